// Node's own stream classes, which take the functions they are to call as an option.
import type { EventEmitter } from 'node:events';
import type { ReadStream, WriteStream } from 'node:fs';
import { realFs } from '../backends/os/real-fs';
import { asOptions } from './arguments';
import type { Context } from './context';
import { callbackForm } from './forms';
import { abandon, close, fsync, open } from './operations/descriptors';
import { read, write, writev } from './operations/transfers';

type FileStream = ReadStream | WriteStream;

export type StreamClass<S> = new (path: unknown, options?: unknown) => S;

export const HOLD: unique symbol = Symbol('hold');

/** What a stream needs of a `FileHandle`. */
interface HandleLike extends EventEmitter {
  readonly fd: number;
  /** Keeps the descriptor open, even past `close`, until the function that it returns is called. */
  [HOLD](): () => void;
  close(): Promise<void>;
}

export interface Streams {
  readonly ReadStream: StreamClass<ReadStream>;
  readonly WriteStream: StreamClass<WriteStream>;
}

function isHandle(fd: unknown): fd is HandleLike {
  return typeof fd === 'object' && fd !== null && HOLD in fd;
}

function isUnfinished(stream: FileStream): boolean {
  return 'writableFinished' in stream && !stream.writableFinished;
}

export function streamsOf(context: Context): Streams {
  const operations = Object.entries({ open, close, read, write, writev, fsync });
  const calls = Object.fromEntries(operations.map(([name, operation]) => [name, callbackForm(context, operation)]));

  function initialize(Base: object, stream: FileStream, path: unknown, given: unknown): void {
    const options: Record<string, unknown> = {};
    // Inherited options count in Node, and a spread would drop them.
    const source = asOptions(given);
    for (const name in source) options[name] = source[name];
    const handle = isHandle(options.fd) ? options.fd : undefined;
    let release = (): void => {};
    const finish = (fd: number, callback: (error?: unknown) => void): void => {
      release();
      if (handle) handle.close().then(() => callback(), callback);
      // An upload that was cut short must not replace the object that it was to become.
      else callbackForm(context, isUnfinished(stream) ? abandon : close)(fd, callback);
    };
    const fs = options.fs ?? { ...calls, close: finish };
    Reflect.apply(Base as never, stream, [path, { ...options, fd: handle?.fd ?? options.fd, fs }]);
    if (!handle) return;
    // Closing the handle ends the stream, and waits until what has been written to it is out.
    release = handle[HOLD]();
    (stream as EventEmitter).once('close', release);
    handle.once('close', () => (isUnfinished(stream) ? stream.close() : stream.destroy()));
  }

  // Not a class: Node's can be called without `new`, and graceful-fs extends them with `apply`.
  function extend<S extends FileStream>(Base: { prototype: S }): StreamClass<S> {
    function Stream(this: unknown, path: unknown, options: unknown): unknown {
      const stream = this instanceof Stream ? this : Object.create(Stream.prototype);
      initialize(Base, stream, path, options);
      return stream;
    }
    Object.setPrototypeOf(Stream.prototype, Base.prototype);
    Object.defineProperty(Stream, 'name', { value: Reflect.get(Base, 'name') });
    return Object.setPrototypeOf(Stream, Base);
  }

  return { ReadStream: extend(realFs.ReadStream), WriteStream: extend(realFs.WriteStream) };
}
