import { CHUNK_SIZE, type Data, toBytes } from '../../core/bytes';
import { writeFully } from '../../core/driver/handle';
import type { OpenFile } from '../../core/driver/open-file';
import { canWrite } from '../../core/flags';
import { quietly, type Task, wait } from '../../core/task';
import { asBoolean, asContent, asFlags, asMode, asOptions, asPath, type TextOptions } from '../arguments';
import { type Call, checkpoint, onFile, onPath } from '../call';
import type { Context } from '../context';
import { isDescriptor, isUtf8, marked, withFile } from './whole-files';

/** Strings and views are iterable too; the missing `length` tells the compiler that they are not meant. */
type Chunks = (Iterable<unknown> | AsyncIterable<unknown>) & { readonly length?: never };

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

function* writeContent(file: OpenFile, content: Data | Chunks, options: TextOptions): Task<void> {
  if (isChunks(content)) yield* writeChunks(file, content, options);
  else yield* writeBytes(file, toBytes(content), options.signal);
  if (options.flush) yield* marked('fsync', () => file.sync());
}

/** Only the promise forms take an iterable or a stream. */
function writing(defaultFlag: string, takesChunks: boolean) {
  return (context: Context, target: unknown, data: unknown, givenOptions: unknown): Call<void> => {
    const options = asOptions(givenOptions);
    const { encoding, signal } = options;
    const flush = asBoolean(options.flush ?? false, 'options.flush');
    const isText = typeof data === 'string' && (!encoding || isUtf8(options));
    const content = isText || (takesChunks && isChunks(data)) ? data : asContent(data, 'data', encoding);
    const write = (file: OpenFile): Task<void> => writeContent(file, content, options);
    if (isDescriptor(target)) return onFile(context, 'write', target, write);
    const path = asPath(target);
    const flags = asFlags(options.flag || defaultFlag);
    const mode = asMode(options.mode, 0o666);
    if (isChunks(content) || flush || signal || !canWrite(flags)) {
      return onPath('open', path, () => withFile(() => context.openFile(path, flags, mode), signal, write));
    }
    return onPath('open', path, () => context.driver.writeFile(context.locate(path), content, flags, mode));
  };
}

export const writeFile = writing('w', false);
export const appendFile = writing('a', false);
export const writeFileOrChunks = writing('w', true);
export const appendFileOrChunks = writing('a', true);
