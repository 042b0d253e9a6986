import type { Fs } from 'stratafs';
import { isNotFound, readIfThere } from '../shared/format';
import { batchesOf } from './batches';
import { decodeRecord, encodeRecord, fileNameOf, isRecordName } from './record-format';
import { checkKey, KeyNotFoundError, type Storage } from './storage';

/** A file for each key, in the root of `fs`. It keeps no state, so several processes can share one store. */
export class FsStorage implements Storage {
  constructor(private readonly fs: Fs) {}

  async store(key: string, value: string): Promise<void> {
    await this.fs.writeFile(`/${fileNameOf(checkKey(key))}`, encodeRecord(key, value), { atomic: true });
  }

  async *list(): AsyncGenerator<[key: string, value: string]> {
    const files = (await this.fs.readDir('/')).filter(({ name, type }) => type === 'file' && isRecordName(name));
    for (const batch of batchesOf(files)) {
      const records = await Promise.all(batch.map(({ name }) => this.read(name)));
      yield* records.filter((record) => record !== undefined);
    }
  }

  async get(key: string): Promise<string> {
    const record = await this.read(fileNameOf(checkKey(key)));
    if (!record) throw new KeyNotFoundError();
    return record[1];
  }

  async delete(key: string): Promise<void> {
    try {
      await this.fs.remove(`/${fileNameOf(checkKey(key))}`);
    } catch (error) {
      throw isNotFound(error) ? new KeyNotFoundError() : error;
    }
    // Until its folder is flushed, a power cut could bring the file back.
    if (this.fs.capabilities.fsync) {
      await using folder = await this.fs.open('/');
      await folder.sync();
    }
  }

  private async read(name: string): Promise<[key: string, value: string] | undefined> {
    const content = await readIfThere(this.fs, `/${name}`);
    return content === undefined ? undefined : decodeRecord(name, content);
  }
}
