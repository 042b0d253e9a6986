import type { Fs } from 'stratafs';
import { readIfThere } from '../shared/format';
import { HashNotFoundError, type Store } from './service';

/** The layout below, as README.md describes it. Another layout needs another number. */
export const FORMAT = 'rainbow 1';

/** The first two digits spread the files over 256 folders. */
function pathOf(hash: string): string {
  return `/${hash.slice(0, 2)}/${hash}`;
}

/** A file for each hash. The filesystem decides whether that is in memory, on a disk or in a bucket. */
export class FsStore implements Store {
  constructor(private readonly fs: Fs) {}

  put(blob: string, hash: string): Promise<void> {
    return this.fs.writeFile(pathOf(hash), blob, { parents: true, atomic: true });
  }

  async get(hash: string): Promise<string> {
    const blob = await readIfThere(this.fs, pathOf(hash));
    if (blob === undefined) throw new HashNotFoundError();
    return blob;
  }
}
