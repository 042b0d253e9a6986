// Reads and writes through a descriptor, in all the ways that their arguments may be given.
import { Buffer } from 'node:buffer';
import { allocate, asBytes, concat } from '../../core/bytes';
import type { OpenFile } from '../../core/driver/open-file';
import { DriverError } from '../../core/driver-error';
import { done, map, type Task } from '../../core/task';
import { asContent, asDescriptor, asInteger, asObject, asView, MAX_INT32, type Options } from '../arguments';
import type { NodeCall } from '../call';
import type { Context } from '../context';
import { invalidType, invalidValue, outOfRange } from '../errors';
import { NODE } from '../versions';

const DEFAULT_READ_SIZE = 16 * 1024;

type Move = (file: OpenFile) => Task<number>;

/** Without `move` there is nothing to do, and Node does not look the descriptor up. */
function transfer(context: Context, syscall: string, fd: number, buffer: unknown, move?: Move): NodeCall<number> {
  return { syscall, buffer, run: () => (move ? move(context.descriptors.get(fd)) : done(0)) };
}

/** The offset, length and position that follow a buffer, one by one or as an object. Null is an empty object. */
function spanOf([offset, length, position]: unknown[]): Options {
  return typeof offset === 'object' ? ((offset ?? {}) as Options) : { offset, length, position };
}

function slice(view: ArrayBufferView, offset: number, length: number): Uint8Array {
  const room = view.byteLength - offset;
  if (length > room) throw outOfRange('length', `<= ${room}`, length);
  if (length < 0) throw outOfRange('length', '>= 0', length);
  return asBytes(view).subarray(offset, offset + asInteger(length, 'length', 0, MAX_INT32));
}

const MAX_OFFSET = 2n ** 63n - 1n;

/** Undefined stands for the file's own position. */
function readPosition({ form }: Context, position: unknown, length: number): number | undefined {
  if (position === undefined || position === null) return undefined;
  const isStrict = NODE.readChecksPositionStrictly;
  if (form === 'handle' && !isStrict) return laxPosition(position);
  if (typeof position === 'number') return laxPosition(asInteger(position, 'position', -1));
  if (typeof position !== 'bigint') throw invalidType('position', 'of type bigint or integer', position);
  const [min, max] = isStrict ? [-1n, MAX_OFFSET - BigInt(length)] : [-MAX_OFFSET - 1n, MAX_OFFSET];
  if (position < min || position > max) throw outOfRange('position', `>= ${min} && <= ${max}`, position);
  // No file here reaches that far.
  return laxPosition(Math.min(Number(position), Number.MAX_SAFE_INTEGER - Math.max(length, 0)));
}

/** Writes and vectors take anything but a whole, non-negative number to mean the file's own position. */
function laxPosition(position: unknown): number | undefined {
  return Number.isSafeInteger(position) && (position as number) >= 0 ? (position as number) : undefined;
}

function asViews(value: unknown): Uint8Array[] {
  if (Array.isArray(value) && value.every(ArrayBuffer.isView)) return value.map(asBytes);
  throw invalidType('buffers', 'an ArrayBufferView[]', value);
}

/** The buffer, offset, length and position of a read. Each form has its own rules for which argument is which. */
function readArguments({ form }: Context, first: unknown, rest: unknown[]): Options {
  const [second, length, position] = rest;
  const hasOnlyOptions = !ArrayBuffer.isView(first) && (form === 'handle' || (form === 'callback' && !rest.length));
  const hasOptions =
    form === 'handle'
      ? typeof second === 'object' && second !== null
      : rest.length < 2 || (form === 'sync' && typeof second === 'object');
  if (!hasOnlyOptions && !hasOptions) {
    const offset = form === 'sync' ? second : (second ?? 0);
    return { buffer: first, offset, length: form === 'handle' ? (length ?? undefined) : (length ?? 0), position };
  }
  const options = asObject((hasOnlyOptions ? first : second) ?? undefined);
  const { buffer = Buffer.alloc(DEFAULT_READ_SIZE) } = hasOnlyOptions ? options : { buffer: asView(first, 'buffer') };
  return {
    buffer,
    offset: form === 'sync' ? options.offset : (options.offset ?? 0),
    length: form === 'handle' ? (options.length ?? undefined) : options.length,
    position: options.position,
  };
}

export function read(context: Context, givenFd: unknown, first: unknown, ...rest: unknown[]): NodeCall<number> {
  const fd = asDescriptor(givenFd);
  const given = readArguments(context, first, rest);
  const buffer = asView(given.buffer, 'buffer');
  const offset = given.offset === undefined ? 0 : asInteger(given.offset, 'offset', 0);
  const length = given.length === undefined ? buffer.byteLength - offset : (given.length as number) | 0;
  if (NODE.readChecksPositionFirst) readPosition(context, given.position, length);
  if (length === 0) return transfer(context, 'read', fd, buffer);
  if (buffer.byteLength === 0) throw invalidValue('buffer', 'is empty and cannot be written', buffer);
  const target = slice(buffer, offset, length);
  const position = readPosition(context, given.position, length);
  return transfer(context, 'read', fd, buffer, (file) => file.read(target, position));
}

export function write(context: Context, givenFd: unknown, data: unknown, ...rest: unknown[]): NodeCall<number> {
  const fd = asDescriptor(givenFd);
  const isEmpty = ArrayBuffer.isView(data) && data.byteLength === 0;
  if (isEmpty && context.form === 'handle') return transfer(context, 'write', fd, data);
  const [bytes, position] = ArrayBuffer.isView(data) ? partOf(data, spanOf(rest)) : [textOf(data, rest[1]), rest[0]];
  return transfer(context, 'write', fd, data, (file) => file.write(bytes, laxPosition(position)));
}

function partOf(view: ArrayBufferView, span: Options): [Uint8Array, unknown] {
  const offset = asInteger(span.offset ?? 0, 'offset', 0);
  if (offset > view.byteLength) throw outOfRange('offset', `<= ${view.byteLength}`, offset);
  return [slice(view, offset, typeof span.length === 'number' ? span.length : view.byteLength - offset), span.position];
}

function textOf(text: unknown, encoding: unknown): Uint8Array {
  const bytes = asContent(text, 'buffer', Buffer.isEncoding(encoding as string) ? encoding : 'utf8');
  const { length } = text as string;
  if (encoding === 'hex' && length % 2)
    throw invalidValue('encoding', `is invalid for data of length ${length}`, 'hex');
  return bytes;
}

export function readv(context: Context, givenFd: unknown, buffers: unknown, position: unknown): NodeCall<number> {
  const fd = asDescriptor(givenFd);
  const views = asViews(buffers);
  return transfer(context, 'read', fd, buffers, (file) => {
    if (views.length === 0) throw new DriverError('EINVAL');
    // One read, so that no other call can move the position between two buffers.
    const whole = allocate(views.reduce((size, view) => size + view.length, 0));
    return map(file.read(whole, laxPosition(position)), (count) => {
      let copied = 0;
      for (const view of views) copied += whole.copy(view, 0, copied, count);
      return count;
    });
  });
}

export function writev(context: Context, givenFd: unknown, buffers: unknown, position: unknown): NodeCall<number> {
  const fd = asDescriptor(givenFd);
  const views = asViews(buffers);
  if (views.length === 0) return transfer(context, 'write', fd, buffers);
  return transfer(context, 'write', fd, buffers, (file) => file.write(concat(views), laxPosition(position)));
}
