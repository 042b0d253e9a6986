import type { Dirent } from 'node:fs';
import { realFs } from '../backends/os/real-fs';
import { done } from '../core/task';
import { asFunction } from './arguments';
import type { Call } from './call';
import { coded } from './errors';
import { callAsync, callBack } from './forms';

/** An open folder, as `opendir` gives it. It holds the entries as they were when it was opened. */
export class Dir {
  readonly #path: string;
  #entries: Iterator<Dirent> | undefined;

  constructor(path: string, entries: Dirent[]) {
    this.#path = path;
    this.#entries = entries.values();
  }

  get path(): string {
    return this.#path;
  }

  read(callback?: unknown): Promise<Dirent | null> | undefined {
    // Node throws this at once when it has a callback, and rejects when it has none.
    if (callback !== undefined) this.#open();
    return later(() => this.readSync(), callback);
  }

  readSync(): Dirent | null {
    return this.#open().next().value ?? null;
  }

  close(callback?: unknown): Promise<void> | undefined {
    return later(() => this.closeSync(), callback);
  }

  closeSync(): void {
    this.#open();
    this.#entries = undefined;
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
    this.#entries = undefined;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#entries = undefined;
  }

  #open(): Iterator<Dirent> {
    if (!this.#entries) throw coded(Error, 'ERR_DIR_CLOSED', 'Directory handle was closed');
    return this.#entries;
  }
}

Object.setPrototypeOf(Dir.prototype, realFs.Dir.prototype);

function later<T>(work: () => T, callback: unknown): Promise<T> | undefined {
  const call: Call<T> = { syscall: 'readdir', run: () => done(work()) };
  if (callback === undefined) return callAsync(call);
  callBack(call, asFunction(callback, 'callback'));
  return undefined;
}
