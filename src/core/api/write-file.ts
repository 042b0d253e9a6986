import { checkData, checkEncoding, checkFlags, checkMode, checkOptions, checkSignal, wrongValue } from '../arguments';
import { type Data, type Encoding, toBytes } from '../bytes';
import { syncDirectory, writeAtomically } from '../driver/atomic-write';
import type { Driver } from '../driver/driver';
import { closing, type Handle, writeFully } from '../driver/handle';
import { hasCode } from '../driver-error';
import { encodeText } from '../encode-text';
import { canWrite, O_APPEND, O_CREAT, O_EXCL, O_TRUNC, type OpenFlags } from '../flags';
import { dirName } from '../paths';
import { quietly, runAsync, type Task, wait } from '../task';
import { withEncoding } from './node-habits';

/** The options of `writeFile` and `appendFile`. */
export interface WriteOptions {
  /** For a new file, before the umask. Default 0o666. */
  readonly mode?: number | undefined;
  /** Default `'w'`; `'a'` for `appendFile`. */
  readonly flag?: OpenFlags | undefined;
  /** Create missing folders on the way. */
  readonly parents?: boolean | undefined;
  /** Write a temp file, fsync it, rename it into place and fsync the folder: nobody ever sees part of the content. */
  readonly atomic?: boolean | undefined;
  /** How text becomes bytes. Default `'utf8'`. */
  readonly encoding?: Encoding | null | undefined;
  /** Stops the write, which then rejects with the signal's reason. Unless it is `atomic`, a stream's first parts stay. */
  readonly signal?: AbortSignal | undefined;
  /** Make the content durable before the call ends. */
  readonly flush?: boolean | undefined;
}

const OPTIONS = ['mode', 'flag', 'parents', 'atomic', 'encoding', 'signal', 'flush'];

/** Content that arrives in parts: a Node stream, a web stream or any async iterable. */
export type DataStream = AsyncIterable<Data> | ReadableStream<Uint8Array>;

export function isStream(content: unknown): content is DataStream {
  return typeof content === 'object' && content !== null && (Symbol.asyncIterator in content || 'getReader' in content);
}

/** Not every browser's streams are async iterable. */
export function chunksOf(stream: DataStream): AsyncIterator<Data> {
  if (Symbol.asyncIterator in stream) return stream[Symbol.asyncIterator]();
  const reader = (stream as ReadableStream<Uint8Array>).getReader();
  return {
    next: () => reader.read() as Promise<IteratorResult<Data>>,
    return: () => reader.cancel().then(() => ({ done: true, value: undefined })),
  };
}

export function writeFile(
  driver: Driver,
  path: string,
  content: Data | DataStream,
  given: WriteOptions | Encoding | undefined,
  defaultFlags: number,
): Task<void> {
  if (given === undefined && (typeof content === 'string' || content instanceof Uint8Array)) {
    return driver.writeFile(path, content, defaultFlags, 0o666);
  }
  const options = checkOptions(withEncoding<WriteOptions>('writeFile', given, OPTIONS));
  const { mode = 0o666, flag, parents = false, atomic = false, flush = false } = options;
  const encoding = checkEncoding(options.encoding ?? 'utf8');
  const signal = checkSignal(options.signal);
  const flags = flag === undefined ? defaultFlags : checkFlags(flag);
  if (!canWrite(flags)) throw wrongValue('flag', 'one that allows writing', flag);
  if (atomic && (flags & O_APPEND || !(flags & O_CREAT) || !(flags & (O_TRUNC | O_EXCL)))) {
    throw wrongValue('flag', '"w" or "wx" for an atomic write', flag ?? 'a');
  }
  const how = { flags, mode: checkMode(mode), parents, atomic, flush, encoding, signal };
  if (!(content instanceof Uint8Array) && isStream(content)) return writeStream(driver, path, content, how);
  const data = encoded(checkData(content), encoding);
  signal?.throwIfAborted();
  if (!parents && !atomic && !flush) return driver.writeFile(path, data, flags, how.mode);
  return driver.limitOpenFiles(() => writeThrough(driver, path, how, (handle) => writeFully(handle, toBytes(data), 0)));
}

interface How {
  readonly flags: number;
  readonly mode: number;
  readonly parents: boolean;
  readonly atomic: boolean;
  readonly flush: boolean;
  readonly encoding: Encoding;
  readonly signal: AbortSignal | undefined;
}

function encoded(data: Data, encoding: Encoding): Data {
  return typeof data === 'string' && encoding !== 'utf8' ? encodeText(data, encoding) : data;
}

function* writeThrough(driver: Driver, path: string, how: How, write: (handle: Handle) => Task<void>): Task<void> {
  function* fill(handle: Handle): Task<void> {
    yield* write(handle);
    // The last moment at which an atomic write can be given up.
    if (how.atomic) how.signal?.throwIfAborted();
    else if (how.flush) yield* handle.sync();
  }
  if (how.parents && driver.capabilities.atomicWrite)
    return yield* closing(yield* openWithWay(driver, path, how), fill);
  if (how.parents) yield* makeWay(driver, path, how.atomic);
  if (how.atomic) yield* writeAtomically(driver, path, how.flags, how.mode, fill);
  else yield* closing(yield* driver.open(path, how.flags, how.mode), fill);
}

/** For stores where each look is a request: opening finds out by itself whether the folder is there. */
function* openWithWay(driver: Driver, path: string, how: How): Task<Handle> {
  try {
    return yield* driver.open(path, how.flags, how.mode);
  } catch (error) {
    if (!hasCode(error, 'ENOENT')) throw error;
  }
  yield* driver.mkdirAll(dirName(path), 0o777);
  return yield* driver.open(path, how.flags, how.mode);
}

function* makeWay(driver: Driver, path: string, durably: boolean): Task<void> {
  if (!(yield* driver.exists(dirName(path), true))) yield* driver.mkdirAll(dirName(path), 0o777);
  if (!durably || !driver.capabilities.fsync || (yield* driver.exists(path, false))) return;
  // A durable file is of no use in a folder that a power cut takes away. Folders that were there already count too:
  // a write that failed, or one that is still under way, may have just made them.
  for (let dir = yield* driver.realpath(dirName(path)); dir !== '/'; dir = dirName(dir)) {
    yield* syncDirectory(driver, dirName(dir));
  }
}

async function nextUnlessAborted(chunks: AsyncIterator<Data>, signal?: AbortSignal): Promise<IteratorResult<Data>> {
  if (!signal) return chunks.next();
  signal.throwIfAborted();
  let abort = (): void => {};
  try {
    return await new Promise((resolve, reject) => {
      abort = () => reject(signal.reason);
      signal.addEventListener('abort', abort);
      Promise.resolve(chunks.next()).then(resolve, reject);
    });
  } finally {
    signal.removeEventListener('abort', abort);
  }
}

function* writeStream(driver: Driver, path: string, stream: DataStream, how: How): Task<void> {
  // Asking for the first part at once keeps a Node stream's early error from going unhandled, and the old file whole.
  const chunks = yield* wait(() => chunksOf(stream));
  const next = (): Task<IteratorResult<Data>> => wait(() => nextUnlessAborted(chunks, how.signal));
  try {
    let chunk = yield* next();
    if (!chunk.done) checkData(chunk.value, 'chunk');
    yield* writeThrough(driver, path, how, function* (handle) {
      for (let position = 0; !chunk.done; chunk = yield* next()) {
        const bytes = toBytes(encoded(checkData(chunk.value, 'chunk'), how.encoding));
        yield* writeFully(handle, bytes, position);
        position += bytes.length;
      }
    });
  } catch (error) {
    const ending = runAsync(quietly(() => wait(() => chunks.return?.())));
    // A stream that has stalled ends only after its next part, and an abort must not wait for that.
    if (!how.signal?.aborted) yield* wait(() => ending);
    throw error;
  }
}
