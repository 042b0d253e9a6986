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
type Callback = (error?: unknown) => void;

export type StreamClass<S> = new (path: unknown, options?: unknown) => S;

/** A `FileHandle`, of this adapter or any other. */
interface HandleLike extends EventEmitter {
  readonly fd: number;
  close(): Promise<void>;
}

export interface Streams {
  readonly ReadStream: StreamClass<ReadStream>;
  readonly WriteStream: StreamClass<WriteStream>;
}

function isHandle(fd: unknown): fd is HandleLike {
  return typeof (fd as HandleLike | undefined)?.close === 'function';
}

export function streamsOf(context: Context): Streams {
  const operations = Object.entries({ open, close, read, write, writev, fsync });
  const calls = Object.fromEntries(operations.map(([name, operation]) => [name, callbackForm(context, operation)]));

  function optionsFor(stream: FileStream, given: unknown): object {
    const options: Record<string, unknown> = {};
    // Inherited options count in Node, and a spread would drop them.
    const source = asOptions(given);
    for (const name in source) options[name] = source[name];
    const handle = isHandle(options.fd) ? options.fd : undefined;
    const finish = (fd: number, callback: Callback): void => {
      // An upload that was cut short must not replace the object that it was to become.
      const isCutShort = 'writableFinished' in stream && !stream.writableFinished;
      if (handle) handle.close().then(() => callback(), callback);
      else callbackForm(context, isCutShort ? abandon : close)(fd, callback);
    };
    handle?.once('close', () => stream.close());
    return { ...options, fd: handle?.fd ?? options.fd, fs: options.fs ?? { ...calls, close: finish } };
  }

  // Not a class: Node's can be called without `new`, and graceful-fs extends them with `apply`.
  function extend<S extends FileStream>(Base: { prototype: S }): StreamClass<S> {
    function Stream(this: unknown, path: unknown, options: unknown): unknown {
      const stream = this instanceof Stream ? this : Object.create(Stream.prototype);
      Reflect.apply(Base as never, stream, [path, optionsFor(stream, options)]);
      return stream;
    }
    Object.setPrototypeOf(Stream.prototype, Base.prototype);
    Object.defineProperty(Stream, 'name', { value: Reflect.get(Base, 'name') });
    return Object.setPrototypeOf(Stream, Base);
  }

  return { ReadStream: extend(realFs.ReadStream), WriteStream: extend(realFs.WriteStream) };
}
