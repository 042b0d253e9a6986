// `readFile`.
import { allocate, asBytes, concat, MAX_WHOLE_FILE } from '../../core/bytes';
import type { Driver } from '../../core/driver/driver';
import type { OpenFile } from '../../core/driver/open-file';
import { hasCode } from '../../core/driver-error';
import { O_RDONLY } from '../../core/flags';
import { map, recover, type Task } from '../../core/task';
import { asFlags, asOptions, asPath, asView, type TextOptions } from '../arguments';
import { checkpoint, type NodeCall, onFile, onPath, throwIfAborted } from '../call';
import type { Context } from '../context';
import { coded, invalidType, invalidValue } from '../errors';
import { NODE } from '../versions';
import { ABORTABLE_CHUNK, isDescriptor, isUtf8, marked, signalOf, withFile } from './whole-files';

function checkSize(size: number): void {
  if (size <= MAX_WHOLE_FILE) return;
  throw coded(RangeError, 'ERR_FS_FILE_TOO_LARGE', `File size (${size}) is greater than 2 GiB`);
}

/** From the file's position to its end. */
function* readRest(file: OpenFile, signal: AbortSignal | undefined): Task<Uint8Array> {
  throwIfAborted(signal);
  const { size } = yield* marked('fstat', () => file.use((handle) => handle.stat()));
  checkSize(size);
  const parts: Uint8Array[] = [];
  let buffer = allocate(0);
  for (let total = 0; ; checkSize(total)) {
    yield* checkpoint(signal);
    if (buffer.length === 0) buffer = allocate(Math.min(Math.max(size - total, 4096), ABORTABLE_CHUNK));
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

function bufferOption({ buffer }: TextOptions): unknown {
  if (buffer === undefined || !NODE.readFileTakesBuffer) return undefined;
  if (typeof buffer === 'function' || ArrayBuffer.isView(buffer)) return buffer;
  throw invalidType('options.buffer', 'of type function or an instance of Buffer, TypedArray, or DataView', buffer);
}

function present(bytes: Uint8Array, { encoding }: TextOptions, buffer?: unknown): string | Buffer {
  const content = buffer === undefined ? asBytes(bytes) : placeIn(buffer, bytes);
  return encoding ? content.toString(encoding as BufferEncoding) : content;
}

function readAtOnce(driver: Driver, path: string, options: TextOptions): Task<string | Buffer> {
  return recover<string | Buffer>(
    () => (isUtf8(options) ? driver.readText(path) : map(driver.readFile(path), (bytes) => present(bytes, options))),
    (error) => blameSize(driver, path, error),
  );
}

/** Node has an error of its own for a file that is too large, which gives the size. */
function* blameSize(driver: Driver, path: string, error: unknown): Task<never> {
  if (hasCode(error, 'EFBIG')) checkSize((yield* driver.stat(path, true)).size);
  throw error;
}

export function readFile(context: Context, target: unknown, givenOptions: unknown): NodeCall<string | Buffer> {
  const options = asOptions(givenOptions);
  const signal = signalOf(context, options);
  const buffer = bufferOption(options);
  const read = (file: OpenFile): Task<string | Buffer> =>
    map(readRest(file, signal), (bytes) => present(bytes, options, buffer));
  if (isDescriptor(context, target)) {
    return onFile(context, isUtf8(options) && context.form === 'sync' ? 'read' : 'fstat', target, read);
  }
  const path = asPath(target);
  const flag = context.form === 'promise' ? options.flag || 'r' : options.flag;
  const flags = asFlags(flag, context.form === 'callback' ? 'options.flag' : 'flags');
  if (flags !== O_RDONLY || signal || buffer) {
    return onPath('open', path, () => withFile(() => context.openFile(path, flags, 0o666), signal, read));
  }
  return onPath('open', path, () => readAtOnce(context.driver, context.locate(path), options));
}
