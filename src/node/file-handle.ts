import { EventEmitter } from 'node:events';
import type { ReadStream, WriteStream } from 'node:fs';
import { createInterface, type Interface } from 'node:readline';
import { ReadableStream } from 'node:stream/web';
import { asBoolean, asObject } from './arguments';
import type { Operation } from './call';
import type { Context } from './context';
import { coded } from './errors';
import { callAsync } from './forms';
import { fchmod, fchown, ftruncate, futimes } from './operations/attributes';
import { close, fdatasync, fsync } from './operations/descriptors';
import { readFile } from './operations/read-file';
import { fstat } from './operations/status';
import { read, readv, write, writev } from './operations/transfers';
import { writeFileOrChunks } from './operations/write-file';
import { HOLD, type Streams } from './streams';

/** What `promises.open` gives. */
export class FileHandle extends EventEmitter {
  readonly #context: Context;
  readonly #streams: Streams;
  readonly #running = new Set<Promise<unknown>>();
  #fd: number;
  #closing: Promise<void> | undefined;
  #hasWebStream = false;

  constructor(context: Context, streams: Streams, fd: number) {
    super();
    this.#context = context;
    this.#streams = streams;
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
    return this.#call('writeFile', writeFileOrChunks, data, options);
  }
  writeFile(data: unknown, options?: unknown): Promise<void> {
    return this.#call('writeFile', writeFileOrChunks, data, options);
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
    return new this.#streams.ReadStream(undefined, { ...options, fd: this });
  }

  createWriteStream(options?: object): WriteStream {
    return new this.#streams.WriteStream(undefined, { ...options, fd: this });
  }

  readLines(options?: object): Interface {
    return createInterface({ input: this.createReadStream(options), crlfDelay: Number.POSITIVE_INFINITY });
  }

  readableWebStream(options?: unknown): ReadableStream<Uint8Array> {
    const state = this.#closing ? 'closed' : this.#hasWebStream && 'locked';
    if (state) throw coded(Error, 'ERR_INVALID_STATE', `Invalid state: The FileHandle is ${state}`);
    const autoClose = asBoolean(asObject(options).autoClose ?? false, 'options.autoClose');
    this.#hasWebStream = true;
    const finish = (): Promise<void> | undefined => (autoClose ? this.close() : undefined);
    return new ReadableStream({
      type: 'bytes',
      autoAllocateChunkSize: 16 * 1024,
      pull: async (controller) => {
        const request = controller.byobRequest as unknown as ReadableStreamBYOBRequest;
        const count = this.#closing ? 0 : await this.#call('read', read, request.view);
        if (count === 0) {
          await finish();
          controller.close();
        }
        request.respond(count);
      },
      cancel: finish,
    });
  }

  [HOLD](): () => void {
    let release = (): void => {};
    const held = new Promise<void>((resolve) => {
      release = resolve;
    });
    this.#running.add(held);
    return release;
  }

  /** Waits for the calls and streams that are under way. Bound, as Node's is. */
  readonly close = (): Promise<void> => {
    if (this.#closing) return this.#closing;
    const closing = close(this.#context, this.#fd);
    const run = (): Promise<void> => {
      this.#fd = -1;
      return callAsync(closing).finally(() => {
        this.#closing = Promise.resolve();
      });
    };
    this.#closing = this.#running.size > 0 ? Promise.allSettled(this.#running).then(run) : run();
    this.emit('close');
    return this.#closing;
  };

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #call<T>(syscall: string, operation: Operation<T>, ...args: unknown[]): Promise<T> {
    if (this.#fd === -1) throw Object.assign(coded(Error, 'EBADF', 'file closed'), { syscall });
    const running = callAsync(operation(this.#context, this.#fd, ...args));
    this.#running.add(running);
    try {
      return await running;
    } finally {
      this.#running.delete(running);
    }
  }

  async #transfer(name: string, operation: Operation<number>, args: unknown[]): Promise<Record<string, unknown>> {
    let buffer: unknown;
    const noting: Operation<number> = (...all) => {
      const call = operation(...all);
      buffer = call.buffer;
      return call;
    };
    const count = await this.#call(name, noting, ...args);
    const counted = name.startsWith('read') ? 'bytesRead' : 'bytesWritten';
    return { __proto__: null, [counted]: count, [name.endsWith('v') ? 'buffers' : 'buffer']: buffer };
  }
}
