// Node's own stream classes, which take the functions they are to call as an option.
import type { EventEmitter } from 'node:events';
import type { ReadStream, WriteStream } from 'node:fs';
import { realFs } from '../backends/os/real-fs';
import { asOptions } from './arguments';
import type { AnyFunction, Context } from './context';
import { coded } from './errors';
import { callbackForm } from './forms';
import { close, fsync, open } from './operations/descriptors';
import { read, write, writev } from './operations/transfers';

interface Streams {
  ReadStream: ReadStream;
  WriteStream: WriteStream;
}

type FileStream = ReadStream | WriteStream;
type Callback = (error?: unknown, ...results: unknown[]) => void;

export const HOLD: unique symbol = Symbol('hold');

type Transfer = (...args: unknown[]) => Promise<Record<string, unknown>>;

/** What a stream needs of a `FileHandle`. */
interface HandleLike extends EventEmitter, Record<'read' | 'write' | 'writev', Transfer> {
  readonly fd: number;
  /** Keeps the descriptor open, even past `close`, until the function that it returns is called. */
  [HOLD](): () => void;
  sync(): Promise<void>;
  close(): Promise<void>;
}

function isHandle(fd: unknown): fd is HandleLike {
  return typeof fd === 'object' && fd !== null && HOLD in fd;
}

function isUnfinished(stream: FileStream): boolean {
  return 'writableFinished' in stream && !stream.writableFinished;
}

/** The functions for a stream on a path or a descriptor. Each looks for a stub when it is called, as Node's do. */
function descriptorCalls(context: Context, stream: FileStream): object {
  const calls: Record<string, AnyFunction> = {};
  for (const [name, operation] of Object.entries({ open, close, read, write, writev, fsync })) {
    const own = callbackForm(context, operation);
    calls[name] = (...args) => {
      // An upload that was cut short must not replace the object that it was to become.
      if (name === 'close' && isUnfinished(stream)) context.descriptors.abandon(args[0] as number);
      return (context.surroundings.stubOf?.(name) ?? own)(...args);
    };
  }
  return calls;
}

/** The functions for a stream on a `FileHandle`, which call its methods. */
function handleCalls(handle: HandleLike, release: () => void): object {
  const transfer =
    (name: 'read' | 'write' | 'writev') =>
    (_fd: number, data: unknown, ...rest: unknown[]): void => {
      const callback = rest.pop() as Callback;
      handle[name](data, ...rest).then(
        (result) => callback(null, result.bytesRead ?? result.bytesWritten, result.buffer ?? result.buffers),
        (error) => callback(error, 0, data),
      );
    };
  return {
    read: transfer('read'),
    write: transfer('write'),
    writev: transfer('writev'),
    fsync: (_fd: number, callback: Callback) => handle.sync().then(() => callback(), callback),
    close(_fd: number, callback: Callback): void {
      release();
      handle.close().then(() => callback(), callback);
    },
  };
}

/** Has Node's constructor set `stream` up, with functions that lead to the adapter. */
function initialize(context: Context, name: keyof Streams, stream: FileStream, path: unknown, given: unknown): void {
  const options: Record<string, unknown> = {};
  // Inherited options count in Node, and a spread would drop them.
  const source = asOptions(given);
  for (const key in source) options[key] = source[key];
  const handle = options.fd;
  const construct = (): void => Reflect.apply(realFs[name] as never, stream, [path, options]);
  if (!isHandle(handle)) {
    options.fs ||= descriptorCalls(context.in('callback'), stream);
    construct();
    return;
  }
  if (options.fs) throw coded(Error, 'ERR_METHOD_NOT_IMPLEMENTED', 'The FileHandle with fs method is not implemented');
  // Closing the handle ends the stream, and waits until what has been written to it is out.
  const release = handle[HOLD]();
  const letGo = (): void => {
    if (isUnfinished(stream)) context.descriptors.abandon(handle.fd);
    release();
  };
  Object.assign(options, { fd: handle.fd, fs: handleCalls(handle, letGo) });
  try {
    // A signal that is already aborted has the stream close the handle from inside its constructor.
    construct();
  } catch (error) {
    release();
    throw error;
  }
  (stream as EventEmitter).once('close', release);
  handle.once('close', () => (isUnfinished(stream) ? stream.close() : stream.destroy()));
}

/** An instance of Node's own class. */
export function createStream<Name extends keyof Streams>(
  context: Context,
  name: Name,
  path: unknown,
  options: unknown,
): Streams[Name] {
  const stream = Object.create(realFs[name].prototype);
  initialize(context, name, stream, path, options);
  return stream;
}

/** A subclass of Node's. It is no `class`: Node's can be called without `new`, and graceful-fs uses `apply` on it. */
export function streamClass(context: Context, name: keyof Streams): unknown {
  function Stream(this: unknown, path: unknown, options: unknown): unknown {
    const stream = this instanceof Stream ? this : Object.create(Stream.prototype);
    initialize(context, name, stream, path, options);
    return stream;
  }
  Object.setPrototypeOf(Stream.prototype, realFs[name].prototype);
  Object.defineProperty(Stream, 'name', { value: name });
  return Object.setPrototypeOf(Stream, realFs[name]);
}
