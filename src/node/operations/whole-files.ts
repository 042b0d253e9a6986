// readFile, writeFile and appendFile. The plain cases are one call of the driver; the rest go through an open file.
import { Blob } from 'node:buffer';
import { allocate, asBytes, CHUNK_SIZE, concat, type Data, MAX_WHOLE_FILE } from '../../core/bytes';
import { writeFully } from '../../core/driver/handle';
import type { OpenFile } from '../../core/driver/open-file';
import { during, hasCode } from '../../core/fault';
import { canWrite, O_RDONLY } from '../../core/flags';
import { map, quietly, type Task, wait } from '../../core/task';
import {
  asBoolean,
  asContent,
  asFlags,
  asMode,
  asObject,
  asOptions,
  asPath,
  asView,
  type TextOptions,
} from '../arguments';
import { type Call, checkpoint, onFile, onPath } from '../call';
import type { Context } from '../context';
import { coded, invalidType, invalidValue } from '../errors';

type Chunks = Iterable<unknown> | AsyncIterable<unknown>;

function isDescriptor(target: unknown): target is number {
  return typeof target === 'number' && (target | 0) === target;
}

function isUtf8({ encoding }: TextOptions): boolean {
  return encoding === 'utf8' || encoding === 'utf-8';
}

function* marked<T>(syscall: string, work: () => Task<T>): Task<T> {
  try {
    return yield* work();
  } catch (error) {
    throw during(syscall, error);
  }
}

/** Opens `path` for `use` alone. */
function* withFile<T>(
  opening: () => Task<OpenFile>,
  signal: AbortSignal | undefined,
  use: (file: OpenFile) => Task<T>,
) {
  yield* checkpoint(signal);
  const file = yield* opening();
  let result: T;
  try {
    result = yield* use(file);
  } catch (error) {
    yield* quietly(() => file.close(true));
    throw error;
  }
  yield* marked('close', () => file.close());
  return result;
}

function checkSize(size: number): void {
  if (size <= MAX_WHOLE_FILE) return;
  throw coded(RangeError, 'ERR_FS_FILE_TOO_LARGE', `File size (${size}) is greater than 2 GiB`);
}

/** From the file's position to its end. */
function* readRest(file: OpenFile, signal: AbortSignal | undefined): Task<Uint8Array> {
  const { size } = yield* marked('fstat', () => file.use((handle) => handle.stat()));
  checkSize(size);
  const parts: Uint8Array[] = [];
  let buffer = allocate(0);
  for (let total = 0; ; checkSize(total)) {
    yield* checkpoint(signal);
    if (buffer.length === 0) buffer = allocate(Math.min(Math.max(size - total, 4096), CHUNK_SIZE));
    const count = yield* marked('read', () => file.read(buffer));
    if (count === 0) return concat(parts);
    parts.push(buffer.subarray(0, count));
    buffer = buffer.subarray(count);
    total += count;
  }
}

/** The `buffer` option: the caller's own room for the content, or a function that makes room for a size. */
function placeIn(option: unknown, bytes: Uint8Array): Buffer {
  const name = typeof option === 'function' ? 'options.buffer()' : 'options.buffer';
  const room = asBytes(asView(typeof option === 'function' ? option(bytes.length) : option, name));
  if (room.length < bytes.length) {
    throw invalidValue(`${name}.byteLength`, `is smaller than the file size of ${bytes.length} bytes`, room.length);
  }
  room.set(bytes);
  return room.subarray(0, bytes.length);
}

export function readFile(context: Context, target: unknown, givenOptions: unknown): Call<string | Buffer> {
  const options = asOptions(givenOptions);
  const { encoding, signal } = options;
  const decode = (bytes: Uint8Array): string | Buffer => {
    const content = options.buffer === undefined ? asBytes(bytes) : placeIn(options.buffer, bytes);
    return encoding ? content.toString(encoding as BufferEncoding) : content;
  };
  const read = (file: OpenFile): Task<string | Buffer> => map(readRest(file, signal), decode);
  if (isDescriptor(target)) return onFile(context, isUtf8(options) ? 'read' : 'fstat', target, read);
  const path = asPath(target);
  const flags = asFlags(options.flag);
  const inParts = (): Task<string | Buffer> => withFile(() => context.openFile(path, flags, 0o666), signal, read);
  if (flags !== O_RDONLY || signal || options.buffer) return onPath('open', path, inParts);
  return onPath('open', path, function* () {
    const located = context.locate(path);
    try {
      return isUtf8(options)
        ? yield* context.driver.readText(located)
        : decode(yield* context.driver.readFile(located));
    } catch (error) {
      // Node has an error of its own for this, which gives the size.
      if (hasCode(error, 'EFBIG')) checkSize((yield* context.driver.stat(located, true)).size);
      throw error;
    }
  });
}

function* writeBytes(file: OpenFile, bytes: Uint8Array, signal: AbortSignal | undefined): Task<void> {
  const size = signal ? CHUNK_SIZE : bytes.length;
  for (let at = 0; at < bytes.length; at += size) {
    yield* checkpoint(signal);
    yield* marked('write', () => writeFully({ write: (rest) => file.write(rest) }, bytes.subarray(at, at + size), 0));
  }
}

function* writeChunks(file: OpenFile, chunks: Chunks, { encoding, signal }: TextOptions): Task<void> {
  const iterator = (async function* () {
    yield* chunks;
  })();
  try {
    for (let chunk = yield* wait(() => iterator.next()); !chunk.done; chunk = yield* wait(() => iterator.next())) {
      yield* writeBytes(file, asContent(chunk.value, 'chunk', encoding), signal);
    }
  } finally {
    yield* quietly(() => wait(() => iterator.return()));
  }
}

function isChunks(data: unknown): data is Chunks {
  if (typeof data !== 'object' || data === null || ArrayBuffer.isView(data)) return false;
  return Symbol.asyncIterator in data || Symbol.iterator in data;
}

/** Only the promise forms take an iterable or a stream. */
function writing(defaultFlag: string, takesChunks: boolean) {
  return (context: Context, target: unknown, data: unknown, givenOptions: unknown): Call<void> => {
    const options = asOptions(givenOptions);
    const { encoding, signal } = options;
    const flush = asBoolean(options.flush ?? false, 'options.flush');
    const chunks = takesChunks && isChunks(data) ? data : undefined;
    const isText = typeof data === 'string' && (!encoding || isUtf8(options));
    const content: Data = chunks ? '' : isText ? data : asContent(data, 'data', encoding);
    function* write(file: OpenFile): Task<void> {
      yield* chunks ? writeChunks(file, chunks, options) : writeBytes(file, asContent(content, 'data'), signal);
      if (flush) yield* marked('fsync', () => file.sync());
    }
    if (isDescriptor(target)) return onFile(context, 'write', target, write);
    const path = asPath(target);
    const flags = asFlags(options.flag || defaultFlag);
    const mode = asMode(options.mode, 0o666);
    if (chunks || flush || signal || !canWrite(flags)) {
      return onPath('open', path, () => withFile(() => context.openFile(path, flags, mode), signal, write));
    }
    return onPath('open', path, () => context.driver.writeFile(context.locate(path), content, flags, mode));
  };
}

export const writeFile = writing('w', false);
export const appendFile = writing('a', false);
export const writeFileOrChunks = writing('w', true);
export const appendFileOrChunks = writing('a', true);

/** The Blob holds the content as it is now. Node's reads it later, and fails if the file has changed by then. */
export function openAsBlob(context: Context, path: unknown, options: unknown): Call<Blob> {
  const type = asObject(options).type || '';
  if (typeof type !== 'string') throw invalidType('options.type', 'of type string', type);
  const reading = readFile(context, asPath(path), undefined);
  return { ...reading, run: () => map(reading.run(), (bytes) => new Blob([bytes], { type })) };
}
