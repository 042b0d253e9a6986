// Reads and writes through a descriptor, in all the ways that their arguments may be given.
import { Buffer } from 'node:buffer';
import { allocate, asBytes, concat } from '../../core/bytes';
import type { OpenFile } from '../../core/driver/open-file';
import { done, map, type Task } from '../../core/task';
import { asContent, asDescriptor, asInteger, asObject, asView, type Options } from '../arguments';
import type { Call } from '../call';
import type { Context } from '../context';
import { invalidType, invalidValue, outOfRange } from '../errors';

const DEFAULT_READ_SIZE = 16 * 1024;

type Move = (file: OpenFile) => Task<number>;

/** Without `move` there is nothing to do, and Node does not look the descriptor up. */
function transfer(context: Context, syscall: string, fd: number, buffer: unknown, move?: Move): Call<number> {
  return { syscall, buffer, run: () => (move ? move(context.file(fd)) : done(0)) };
}

/** The offset, length and position that follow a buffer, one by one or as an object. */
function spanOf([offset, length, position]: unknown[]): Options {
  return typeof offset === 'object' && offset !== null ? asObject(offset) : { offset, length, position };
}

function slice(view: ArrayBufferView, offset: number, length: number): Uint8Array {
  const room = view.byteLength - offset;
  if (length > room) throw outOfRange('length', `<= ${room}`, length);
  if (length < 0) throw outOfRange('length', '>= 0', length);
  return asBytes(view).subarray(offset, offset + asInteger(length, 'length'));
}

/** Undefined stands for the file's own position. */
function readPosition(position: unknown): number | undefined {
  if (position === undefined || position === null) return undefined;
  if (typeof position !== 'number' && typeof position !== 'bigint') {
    throw invalidType('position', 'of type bigint or integer', position);
  }
  const at = asInteger(Number(position), 'position', -1);
  return at < 0 ? undefined : at;
}

/** Writes and vectors take anything but a whole, non-negative number to mean the file's own position. */
function laxPosition(position: unknown): number | undefined {
  const at = typeof position === 'bigint' ? Number(position) : position;
  return Number.isSafeInteger(at) && (at as number) >= 0 ? (at as number) : undefined;
}

function asViews(value: unknown): Uint8Array[] {
  if (Array.isArray(value) && value.every(ArrayBuffer.isView)) return value.map(asBytes);
  throw invalidType('buffers', 'an ArrayBufferView[]', value);
}

export function read(context: Context, givenFd: unknown, first: unknown, ...rest: unknown[]): Call<number> {
  const fd = asDescriptor(givenFd);
  const hasOnlyOptions = !ArrayBuffer.isView(first) && rest.length === 0;
  const span = hasOnlyOptions ? asObject(first ?? undefined) : spanOf(rest);
  const buffer = asView(hasOnlyOptions ? (span.buffer ?? Buffer.alloc(DEFAULT_READ_SIZE)) : first, 'buffer');
  const offset = asInteger(span.offset ?? 0, 'offset', 0);
  const length = Math.trunc(Number(span.length ?? buffer.byteLength - offset)) || 0;
  if (length === 0) return transfer(context, 'read', fd, buffer);
  if (buffer.byteLength === 0) throw invalidValue('buffer', 'is empty and cannot be written', buffer);
  const target = slice(buffer, offset, length);
  const position = readPosition(span.position);
  return transfer(context, 'read', fd, buffer, (file) => file.read(target, position));
}

export function write(context: Context, givenFd: unknown, data: unknown, ...rest: unknown[]): Call<number> {
  const fd = asDescriptor(givenFd);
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

export function readv(context: Context, givenFd: unknown, buffers: unknown, position: unknown): Call<number> {
  const fd = asDescriptor(givenFd);
  const views = asViews(buffers);
  return transfer(context, 'read', fd, buffers, (file) => {
    // One read, so that no other call can move the position between two buffers.
    const whole = allocate(views.reduce((size, view) => size + view.length, 0));
    return map(file.read(whole, laxPosition(position)), (count) => {
      let copied = 0;
      for (const view of views) copied += whole.copy(view, 0, copied, count);
      return count;
    });
  });
}

export function writev(context: Context, givenFd: unknown, buffers: unknown, position: unknown): Call<number> {
  const fd = asDescriptor(givenFd);
  const views = asViews(buffers);
  if (views.length === 0) return transfer(context, 'write', fd, buffers);
  return transfer(context, 'write', fd, buffers, (file) => file.write(concat(views), laxPosition(position)));
}
