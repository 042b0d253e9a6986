// What `promises.open` gives.
import { EventEmitter } from 'node:events';
import type { ReadStream, WriteStream } from 'node:fs';
import { createInterface, type Interface } from 'node:readline';
import type { ReadableStream } from 'node:stream/web';
import type { NodeCall, Operation } from './call';
import type { Context } from './context';
import { coded, nativeError } from './errors';
import { callAsync } from './forms';
import { fchmod, fchown, ftruncate, futimes } from './operations/attributes';
import { close, fdatasync, fsync } from './operations/descriptors';
import { readFile } from './operations/read-file';
import { fstat } from './operations/status';
import { read, readv, write, writev } from './operations/transfers';
import { writeFile } from './operations/write-file';
import { createStream, HOLD } from './streams';
import { webStreamOf } from './web-stream';

/** An open descriptor with methods. Closing it waits for the calls and streams that use it. */
export class FileHandle extends EventEmitter {
  readonly #context: Context;
  /** How many calls and streams are using the descriptor. */
  #users = 0;
  #whenUnused: (() => void) | undefined;
  #fd: number;
  #closing: Promise<void> | undefined;
  #hasWebStream = false;

  constructor(context: Context, fd: number) {
    super();
    this.#context = context.in('handle');
    this.#fd = fd;
  }

  /** -1 once it is closed. */
  get fd(): number {
    return this.#fd;
  }

  getAsyncId(): number {
    return this.#fd;
  }

  appendFile(data: unknown, options?: unknown): Promise<void> {
    return this.#call('writeFile', writeFile, data, options);
  }
  writeFile(data: unknown, options?: unknown): Promise<void> {
    return this.#call('writeFile', writeFile, data, options);
  }
  readFile(options?: unknown): Promise<string | Buffer> {
    return this.#call('readFile', readFile, options);
  }
  chmod(mode: unknown): Promise<void> {
    return this.#call('fchmod', fchmod, mode);
  }
  chown(uid: unknown, gid: unknown): Promise<void> {
    return this.#call('fchown', fchown, uid, gid);
  }
  utimes(atime: unknown, mtime: unknown): Promise<void> {
    return this.#call('futimes', futimes, atime, mtime);
  }
  truncate(length?: unknown): Promise<void> {
    return this.#call('ftruncate', ftruncate, length);
  }
  stat(options?: unknown): Promise<object> {
    return this.#call('fstat', fstat, options);
  }
  sync(): Promise<void> {
    return this.#call('fsync', fsync);
  }
  datasync(): Promise<void> {
    return this.#call('fdatasync', fdatasync);
  }
  read(...args: unknown[]): Promise<Record<string, unknown>> {
    return this.#transfer('read', read, args);
  }
  readv(...args: unknown[]): Promise<Record<string, unknown>> {
    return this.#transfer('readv', readv, args);
  }
  write(...args: unknown[]): Promise<Record<string, unknown>> {
    return this.#transfer('write', write, args);
  }
  writev(...args: unknown[]): Promise<Record<string, unknown>> {
    return this.#transfer('writev', writev, args);
  }

  createReadStream(options?: object): ReadStream {
    return createStream(this.#context, 'ReadStream', undefined, { ...options, fd: this });
  }

  createWriteStream(options?: object): WriteStream {
    return createStream(this.#context, 'WriteStream', undefined, { ...options, fd: this });
  }

  readLines(options?: object): Interface {
    return createInterface({ input: this.createReadStream(options), crlfDelay: Number.POSITIVE_INFINITY });
  }

  readableWebStream(options?: unknown): ReadableStream {
    const state = this.#fd === -1 ? 'closed' : this.#closing ? 'closing' : this.#hasWebStream && 'locked';
    if (state) throw coded(Error, 'ERR_INVALID_STATE', `Invalid state: The FileHandle is ${state}`);
    this.#hasWebStream = true;
    return webStreamOf(this, options);
  }

  [HOLD](): () => void {
    let isHeld = true;
    this.#users++;
    return () => {
      if (isHeld) this.#release();
      isHeld = false;
    };
  }

  /** Bound, as Node's is. */
  readonly close = (): Promise<void> => {
    if (this.#closing) return this.#closing;
    const call = close(this.#context, this.#fd);
    const closing = new Promise<void>((resolve) => {
      this.#whenUnused = () => {
        this.#fd = -1;
        // Only the first caller hears of a failure.
        this.#closing = closing.catch(() => {});
        resolve(callAsync(call));
      };
    });
    this.#closing = closing;
    if (this.#users === 0) this.#whenUnused?.();
    this.emit('close');
    return closing;
  };

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #release(): void {
    if (--this.#users === 0 && this.#fd !== -1) this.#whenUnused?.();
  }

  #prepare<T>(syscall: string, operation: Operation<T>, args: unknown[]): NodeCall<T> {
    if (this.#fd === -1) throw Object.assign(nativeError(Error, 'EBADF', 'file closed'), { syscall });
    return operation(this.#context, this.#fd, ...args);
  }

  async #run<T>(call: NodeCall<T>): Promise<T> {
    this.#users++;
    try {
      return await callAsync(call);
    } finally {
      this.#release();
    }
  }

  async #call<T>(syscall: string, operation: Operation<T>, ...args: unknown[]): Promise<T> {
    return await this.#run(this.#prepare(syscall, operation, args));
  }

  async #transfer(name: string, operation: Operation<number>, args: unknown[]): Promise<Record<string, unknown>> {
    const call = this.#prepare(name, operation, args);
    const counted = name.startsWith('read') ? 'bytesRead' : 'bytesWritten';
    return {
      __proto__: null,
      [counted]: await this.#run(call),
      [name.endsWith('v') ? 'buffers' : 'buffer']: call.buffer,
    };
  }
}
