// What `opendir` gives.
import type { Dirent } from 'node:fs';
import { realFs } from '../backends/os/real-fs';
import { done } from '../core/task';
import { asFunction } from './arguments';
import { onPath } from './call';
import { coded } from './errors';
import { callAsync, callBack } from './forms';
import { NODE } from './versions';

const CONCURRENT = 'Cannot do synchronous work on directory handle with concurrent asynchronous operations';

/** An open folder. It holds the entries as they were when it was opened. */
export class Dir {
  readonly #path: string | Uint8Array;
  #entries: Iterator<Dirent> | undefined;
  /** How many async reads have not yet given their result. */
  #reading = 0;

  constructor(path: string | Uint8Array, entries: Dirent[]) {
    this.#path = path;
    this.#entries = entries.values();
  }

  get path(): string | Uint8Array {
    return this.#path;
  }

  read(callback?: unknown): Promise<Dirent | null> | undefined {
    if (callback !== undefined || !NODE.closedDirRejectsRead) this.#open();
    const tell = callback === undefined ? undefined : asFunction(callback, 'callback');
    const call = onPath('readdir', undefined, () => done(this.#next()));
    this.#reading++;
    if (!tell) return callAsync(call).finally(() => this.#reading--);
    callBack(call, (...results) => {
      this.#reading--;
      tell(...results);
    });
    return undefined;
  }

  readSync(): Dirent | null {
    this.#demandIdle();
    return this.#next();
  }

  close(callback?: unknown): Promise<void> | undefined {
    const call = onPath('closedir', undefined, () => done(this.#shut()));
    if (callback === undefined) return callAsync(call);
    callBack(call, asFunction(callback, 'callback'));
    return undefined;
  }

  closeSync(): void {
    this.#demandIdle();
    this.#shut();
  }

  async *entries(): AsyncGenerator<Dirent> {
    try {
      for (let entry = await this.read(); entry; entry = await this.read()) yield entry;
    } finally {
      await this.close();
    }
  }

  [Symbol.asyncIterator](): AsyncGenerator<Dirent> {
    return this.entries();
  }

  [Symbol.dispose](): void {
    if (this.#entries) this.closeSync();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#entries) await this.close();
  }

  #open(): Iterator<Dirent> {
    if (!this.#entries) throw coded(Error, 'ERR_DIR_CLOSED', 'Directory handle was closed');
    return this.#entries;
  }

  #demandIdle(): void {
    this.#open();
    if (this.#reading > 0) throw coded(Error, 'ERR_DIR_CONCURRENT_OPERATION', CONCURRENT);
  }

  #next(): Dirent | null {
    return this.#open().next().value ?? null;
  }

  #shut(): void {
    this.#open();
    this.#entries = undefined;
  }
}

Object.setPrototypeOf(Dir.prototype, realFs.Dir.prototype);
Object.defineProperty(Dir.prototype, 'constructor', { value: realFs.Dir });
