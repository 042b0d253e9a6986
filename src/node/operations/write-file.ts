// `writeFile` and `appendFile`.
import { Buffer } from 'node:buffer';
import { asBytes, type Data, toBytes } from '../../core/bytes';
import { writeFully } from '../../core/driver/handle';
import type { OpenFile } from '../../core/driver/open-file';
import { canWrite } from '../../core/flags';
import { io, quietly, type Task, wait } from '../../core/task';
import { asBoolean, asContent, asFlags, asMode, asOptions, asPath, type TextOptions } from '../arguments';
import { checkpoint, type NodeCall, onFile, onPath, throwIfAborted } from '../call';
import type { Context } from '../context';
import { NODE } from '../versions';
import { ABORTABLE_CHUNK, isDescriptor, isUtf8, marked, signalOf, withFile } from './whole-files';

/** Strings and views are iterable too; the missing `length` tells the compiler that they are not meant. */
type Chunks = (Iterable<unknown> | AsyncIterable<unknown>) & { readonly length?: never };

/** The caller gets a turn in which to abort between two chunks. */
function* writeBytes(file: OpenFile, bytes: Uint8Array, signal?: AbortSignal): Task<void> {
  const size = signal ? ABORTABLE_CHUNK : bytes.length;
  for (let at = 0; at < bytes.length; at += size) {
    if (at > 0) yield* checkpoint(signal);
    yield* marked('write', () => writeFully({ write: (rest) => file.write(rest) }, bytes.subarray(at, at + size), 0));
  }
}

function* writeChunks(file: OpenFile, chunks: Chunks, { encoding, signal }: TextOptions): Task<void> {
  const iterator = (async function* () {
    yield* chunks;
  })();
  try {
    for (let chunk = yield* wait(() => iterator.next()); !chunk.done; chunk = yield* wait(() => iterator.next())) {
      throwIfAborted(signal);
      const { value } = chunk;
      // As in Node, a chunk may be anything that Buffer.from takes.
      const bytes = ArrayBuffer.isView(value)
        ? asBytes(value)
        : Buffer.from(value as string, (encoding || 'utf8') as BufferEncoding);
      yield* writeBytes(file, bytes, signal);
      yield* checkpoint(signal);
    }
  } finally {
    yield* quietly(() => wait(() => iterator.return()));
  }
}

function isChunks(data: unknown): data is Chunks {
  if (typeof data !== 'object' || data === null || ArrayBuffer.isView(data)) return false;
  return Symbol.asyncIterator in data || Symbol.iterator in data;
}

/** Node's blocking and callback forms flush through the public `fsync`, where a test can spy on it. */
function* flushFile({ form, surroundings, descriptors }: Context, file: OpenFile, given: unknown): Task<void> {
  const name = form === 'sync' ? 'fsyncSync' : 'fsync';
  const fsync = form === 'sync' || form === 'callback' ? surroundings.stubOf?.(name) : undefined;
  if (!fsync) return yield* marked('fsync', () => file.sync());
  const fd = typeof given === 'number' ? given : descriptors.add(file);
  try {
    yield* io(
      () => fsync(fd),
      () => new Promise((resolve, reject) => fsync(fd, (error: unknown) => (error ? reject(error) : resolve(null)))),
    );
  } finally {
    if (fd !== given) descriptors.delete(fd);
  }
}

/** Whether Node opens, writes and closes in one go, so that an abort is reported and stops nothing. */
function takesOneStep({ form }: Context, content: Data | Chunks): boolean {
  if (!NODE.wholeFilesTakeOneStep || isChunks(content)) return false;
  return form === 'callback' || Buffer.byteLength(content) <= ABORTABLE_CHUNK;
}

function* writeContent(
  context: Context,
  file: OpenFile,
  target: unknown,
  content: Data | Chunks,
  options: TextOptions,
): Task<void> {
  const { signal } = options;
  // Opening takes a turn, so an abort that follows the call finds the file made or emptied, and nothing written.
  if (typeof target === 'number') throwIfAborted(signal);
  else yield* checkpoint(signal);
  if (isChunks(content)) yield* writeChunks(file, content, options);
  else yield* writeBytes(file, toBytes(content), context.form === 'callback' ? undefined : signal);
  if (options.flush) yield* flushFile(context, file, target);
}

function writing(defaultFlag: string) {
  return (context: Context, target: unknown, data: unknown, givenOptions: unknown): NodeCall<void> => {
    const options = asOptions(givenOptions);
    const { encoding } = options;
    const signal = signalOf(context, options);
    const flush = asBoolean(options.flush ?? false, 'options.flush');
    const isText = typeof data === 'string' && (!encoding || isUtf8(options));
    const takesChunks = context.form === 'promise' || context.form === 'handle';
    const content = isText || (takesChunks && isChunks(data)) ? data : asContent(data, 'data', encoding);
    const write = (file: OpenFile): Task<void> =>
      writeContent(context, file, target, content, { encoding, signal, flush });
    if (isDescriptor(context, target)) return onFile(context, 'write', target, write);
    const path = asPath(target);
    const namesOption = NODE.wholeFilesTakeOneStep && context.form !== 'sync';
    const flags = asFlags(options.flag || defaultFlag, namesOption ? 'options.flag' : 'flags');
    const mode = asMode(options.mode, 0o666);
    if (isChunks(content) || flush || !canWrite(flags) || (signal && !takesOneStep(context, content))) {
      return onPath('open', path, () => withFile(() => context.openFile(path, flags, mode), signal, write));
    }
    const writeWhole = (): Task<void> => context.driver.writeFile(context.locate(path), content, flags, mode);
    return onPath('open', path, signal ? () => thenHeed(signal, writeWhole) : writeWhole);
  };
}

function* thenHeed(signal: AbortSignal, work: () => Task<void>): Task<void> {
  throwIfAborted(signal);
  yield* work();
  yield* checkpoint(signal);
}

export const writeFile = writing('w');
export const appendFile = writing('a');
