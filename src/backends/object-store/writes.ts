// Makes an exclusive write as sure as the store allows: despite retries, and where conditions are ignored or refused.
import { Locks } from '../../core/concurrency';
import { DriverError, hasCode } from '../../core/driver-error';
import { randomName } from '../../core/paths';
import { runAsync, wait } from '../../core/task';
import { answered } from './failures';
import type { ObjectStore, Upload, Write } from './store';

export class Writes {
  private readonly locks = new Locks();
  /** Set once the store has answered a condition with 501. */
  private refusesConditions = false;
  private probing: Promise<void> | undefined;

  /** `honoursConditions` is undefined until it is known. */
  constructor(
    private readonly store: ObjectStore,
    public honoursConditions: boolean | undefined,
  ) {}

  /** `isOneOfMany` says that it is worth a request to find out whether the others need a look first. */
  async put(key: string, data: Uint8Array, write: Write, isOneOfMany: boolean): Promise<void> {
    if (!write.exclusive) return this.store.put(key, data, write);
    const own = { ...write, writeId: randomName() };
    await this.claiming(key, own, async () => {
      if (!this.honoursConditions && !write.isFree) await this.checkFree(key);
      await this.putIfFree(key, data, own);
    });
    if (!isOneOfMany || write.isFree || this.honoursConditions !== undefined || this.probing) return;
    this.probing = this.repeat(key, data, own);
    // The file is stored, and a store that stays unknown is only treated with more care.
    await this.probing.catch(() => {});
  }

  upload(key: string, write: Write): Upload {
    if (!write.exclusive) return this.store.upload(key, write);
    const own = { ...write, writeId: randomName() };
    const upload = this.store.upload(key, own);
    return {
      write: (data) => upload.write(data),
      // Some releases of Ceph honour the condition on a small object only, so there is always a last look.
      finish: () => this.claiming(key, own, () => upload.finish(() => this.checkFree(key))),
      abort: () => upload.abort(),
    };
  }

  /** Sets `honoursConditions` by writing to the unused `key`. It stays unknown if the login may not write. */
  async probe(key: string): Promise<void> {
    if (this.honoursConditions !== undefined) return;
    const [data, write] = [new Uint8Array(0), { exclusive: true, writeId: randomName() }];
    try {
      await this.claiming(key, write, () => this.putIfFree(key, data, write));
      try {
        if (this.honoursConditions === undefined) await this.repeat(key, data, write);
      } finally {
        await this.store.delete([key]);
      }
    } catch (error) {
      if (!hasCode(error, 'EACCES')) throw error;
    }
  }

  /** Sends again a write that has just succeeded, which only a store that ignores the condition will take. */
  private async repeat(key: string, data: Uint8Array, write: Write): Promise<void> {
    try {
      await this.store.put(key, data, write);
      this.honoursConditions = false;
    } catch (error) {
      if (!hasCode(error, 'EEXIST')) throw error;
      this.honoursConditions = true;
    }
  }

  private async putIfFree(key: string, data: Uint8Array, write: Write): Promise<void> {
    try {
      if (!this.refusesConditions) return await this.store.put(key, data, write);
    } catch (error) {
      if (!answered(error, [501])) throw error;
      if (this.honoursConditions && !write.isFree) await this.checkFree(key);
    }
    await this.store.put(key, data, { ...write, exclusive: false });
    this.refusesConditions = true;
    this.honoursConditions = false;
  }

  private async checkFree(key: string): Promise<void> {
    if (await this.store.head(key)) throw new DriverError('EEXIST');
  }

  /** Runs `send` in turn with other claims on `key`. A retry that ran into its own first attempt has succeeded. */
  private claiming(key: string, { writeId }: Write, send: () => Promise<void>): Promise<void> {
    const claim = async (): Promise<void> => {
      try {
        await send();
      } catch (error) {
        // The end of a multipart upload, sent again, finds the upload gone.
        const mayBeOwn = answered(error, [404, 412]);
        if (!mayBeOwn || (await this.store.head(key).catch(() => undefined))?.writeId !== writeId) throw error;
      }
    };
    return runAsync(this.locks.run(key, () => wait(claim)));
  }
}
