// What node:fs accepts for each kind of argument. It is laxer than the core, and words its refusals differently.
import { Buffer, isUtf8 } from 'node:buffer';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import { asBytes } from '../core/bytes';
import { PERMISSION_BITS } from '../core/file-info';
import { NAMED_FLAGS } from '../core/flags';
import { coded, invalidType, invalidValue, outOfRange } from './errors';

export const MAX_INT32 = 2 ** 31 - 1;
export const MAX_UINT32 = 2 ** 32 - 1;

export type Options = Readonly<Record<string, unknown>>;

export interface TextOptions extends Options {
  readonly encoding?: BufferEncoding | 'buffer' | null | undefined;
  readonly signal?: AbortSignal | undefined;
}

const NONE: Options = Object.freeze({});

function isUrl(value: unknown): value is URL {
  return Boolean((value as URL | undefined)?.href && (value as URL).protocol);
}

/** A string, a Buffer or a file URL, as a string. */
export function asPath(value: unknown, name = 'path'): string {
  if (typeof value === 'string' && !value.includes('\0')) return value;
  const path = isUrl(value) ? fileURLToPath(value) : value;
  if (typeof path !== 'string' && !types.isUint8Array(path)) {
    throw invalidType(name, 'of type string or an instance of Buffer or URL', path);
  }
  const text = typeof path === 'string' ? path : asBytes(path).toString();
  if (text.includes('\0')) throw invalidValue(name, 'must be a string, Uint8Array, or URL without null bytes', path);
  // Decoding would give different names the same spelling, and one file would overwrite the other.
  if (typeof path !== 'string' && !isUtf8(path)) throw invalidValue(name, 'must be valid UTF-8', path);
  return text;
}

export function asInteger(value: unknown, name: string, min = Number.MIN_SAFE_INTEGER, max = Number.MAX_SAFE_INTEGER) {
  if (typeof value !== 'number') throw invalidType(name, 'of type number', value);
  if (!Number.isInteger(value)) throw outOfRange(name, 'an integer', value);
  if (value < min || value > max) throw outOfRange(name, `>= ${min} && <= ${max}`, value);
  return value;
}

export function asBoolean(value: unknown, name: string): boolean {
  if (typeof value !== 'boolean') throw invalidType(name, 'of type boolean', value);
  return value;
}

export function asFunction(value: unknown, name: string): (...args: unknown[]) => unknown {
  if (typeof value !== 'function') throw invalidType(name, 'of type function', value);
  return value as (...args: unknown[]) => unknown;
}

/** Options that can only be an object. */
export function asObject(value: unknown = NONE, name = 'options'): Options {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw invalidType(name, 'of type object', value);
  }
  return value as Options;
}

/** Options that may be given as the name of an encoding. */
export function asOptions(value: unknown): TextOptions {
  if (value === undefined || value === null) return NONE;
  if (typeof value !== 'string' && typeof value !== 'object') {
    throw invalidType('options', 'one of type string or object', value);
  }
  const options = (typeof value === 'string' ? { encoding: value } : value) as TextOptions;
  const { encoding, signal } = options;
  if (encoding && encoding !== 'buffer' && !Buffer.isEncoding(encoding)) {
    throw invalidValue('encoding', 'is invalid encoding', encoding);
  }
  if (signal !== undefined && (typeof signal !== 'object' || signal === null || !('aborted' in signal))) {
    throw invalidType('options.signal', 'an instance of AbortSignal', signal);
  }
  return options;
}

/** A name or a path as the caller wants it back. */
export function encoded(text: string, { encoding }: TextOptions): string | Buffer {
  if (!encoding || encoding === 'utf8') return text;
  return encoding === 'buffer' ? Buffer.from(text) : Buffer.from(text).toString(encoding);
}

export function asDescriptor(value: unknown): number {
  return asInteger(value, 'fd', 0, MAX_INT32);
}

export function asFlags(value: unknown): number {
  if (typeof value === 'number') return asInteger(value, 'flags', -MAX_INT32 - 1, MAX_INT32);
  const flags = NAMED_FLAGS.get((value ?? 'r') as string);
  if (flags === undefined) throw invalidValue('flags', 'is invalid', value);
  return flags;
}

/** A number or an octal string, as permission bits. */
export function asMode(value: unknown, byDefault?: number): number {
  const mode = value ?? byDefault;
  if (typeof mode === 'string' && !/^[0-7]+$/.test(mode)) {
    throw invalidValue('mode', 'must be a 32-bit unsigned integer or an octal string', mode);
  }
  return asInteger(typeof mode === 'string' ? Number.parseInt(mode, 8) : mode, 'mode', 0, MAX_UINT32) & PERMISSION_BITS;
}

/** The three bits that `access` and `copyFile` take. */
export function asModeBits(value: unknown): number {
  if (value === undefined || value === null) return 0;
  if (typeof value !== 'number') throw coded(TypeError, 'ERR_INVALID_ARG_TYPE', 'mode must be int32 or null/undefined');
  if (!Number.isFinite(value)) throw coded(RangeError, 'ERR_OUT_OF_RANGE', 'mode is out of range');
  const bits = Math.trunc(value);
  if (bits >= 0 && bits <= 7) return bits;
  throw coded(RangeError, 'ERR_OUT_OF_RANGE', 'mode is out of range: >= 0 && <= 7');
}

/** A user or group id; -1 leaves the present one. */
export function asId(value: unknown, name: string): number {
  const id = asInteger(value, name, -1, MAX_UINT32);
  return id === MAX_UINT32 ? -1 : id;
}

/** A Date, or seconds as a number or a string, as milliseconds. A negative number means now. */
export function asTime(value: unknown, name = 'time'): number {
  if (types.isDate(value)) return value.getTime();
  const seconds = typeof value === 'string' ? Number(value) : value;
  if (typeof seconds !== 'number' || !Number.isFinite(seconds)) {
    throw invalidType(name, 'an instance of Date or an Time in seconds', value);
  }
  if (typeof value === 'number' && value < 0) return Date.now();
  // Node cuts to the microsecond. The quarter is for fractions such as .001, which a double holds as a little less.
  const whole = Math.floor(seconds);
  return whole * 1000 + Math.floor((seconds - whole) * 1e6 + 0.25) / 1000;
}

export function asLength(value: unknown = 0): number {
  return Math.max(0, asInteger(value, 'len'));
}

export function asView(value: unknown, name: string): ArrayBufferView {
  if (ArrayBuffer.isView(value)) return value;
  throw invalidType(name, 'an instance of Buffer, TypedArray, or DataView', value);
}

/** Text in `encoding`, or any view, as bytes. A view is not copied. */
export function asContent(value: unknown, name: string, encoding?: unknown): Uint8Array {
  if (typeof value === 'string') return Buffer.from(value, (encoding || 'utf8') as BufferEncoding);
  if (ArrayBuffer.isView(value)) return asBytes(value);
  throw invalidType(name, 'of type string or an instance of Buffer, TypedArray, or DataView', value);
}
