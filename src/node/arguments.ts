// What node:fs accepts for each kind of argument. It is laxer than the core, and words its refusals differently.
import { Buffer } from 'node:buffer';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import { asBytes } from '../core/bytes';
import { PERMISSION_BITS } from '../core/file-info';
import { NAMED_FLAGS } from '../core/flags';
import { decodeName } from '../core/name-codec';
import { invalidType, invalidValue, nativeError, outOfRange } from './errors';
import { fromText } from './names';

export const MAX_INT32 = 2 ** 31 - 1;
export const MAX_UINT32 = 2 ** 32 - 1;

export type Options = Readonly<Record<string, unknown>>;

export interface TextOptions extends Options {
  readonly encoding?: BufferEncoding | 'buffer' | null | undefined;
  readonly signal?: AbortSignal | undefined;
}

const NONE: Options = Object.freeze({});
const UTF8: TextOptions = Object.freeze({ encoding: 'utf8' });

/** The results of the old `url.parse` have `auth` and `path`, and do not count. */
export function isUrl(value: unknown): value is URL {
  const url = value as Options | null | undefined;
  return Boolean(url?.href && url.protocol && url.auth === undefined && url.path === undefined);
}

/** A string, a Buffer or a file URL, as a string. */
export function asPath(value: unknown, name = 'path'): string {
  if (typeof value === 'string' && !value.includes('\0')) return fromText(value);
  const path = isUrl(value) ? fileURLToPath(value) : value;
  if (typeof path !== 'string' && !types.isUint8Array(path)) {
    throw invalidType(name, 'of type string or an instance of Buffer or URL', path);
  }
  const text = typeof path === 'string' ? path : decodeName(path);
  if (text.includes('\0')) throw invalidValue(name, 'must be a string, Uint8Array, or URL without null bytes', path);
  return text;
}

export function asString(value: unknown, name: string): string {
  if (typeof value !== 'string') throw invalidType(name, 'of type string', value);
  return value;
}

export function asOneOf<T>(value: unknown, name: string, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  const listed = choices.map((choice) => (typeof choice === 'string' ? `'${choice}'` : String(choice)));
  throw invalidValue(name, `must be one of: ${listed.join(', ')}`, value);
}

export function asSignal(value: unknown): AbortSignal | undefined {
  if (value === undefined || (typeof value === 'object' && value !== null && 'aborted' in value)) {
    return value as AbortSignal | undefined;
  }
  throw invalidType('options.signal', 'an instance of AbortSignal', value);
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
  if (value === undefined || value === null || typeof value === 'function') return NONE;
  if (value === 'utf8') return UTF8;
  if (typeof value !== 'string' && typeof value !== 'object') {
    throw invalidType('options', 'one of type string or object', value);
  }
  const options = (typeof value === 'string' ? { encoding: value } : value) as TextOptions;
  const { encoding, signal } = options;
  if (encoding && encoding !== 'buffer' && !Buffer.isEncoding(encoding)) {
    throw invalidValue('encoding', 'is invalid encoding', encoding);
  }
  asSignal(signal);
  return options;
}

export function asDescriptor(value: unknown): number {
  return asInteger(value, 'fd', 0, MAX_INT32);
}

export function asFlags(value: unknown, name = 'flags'): number {
  if (typeof value === 'number') return asInteger(value, name, -MAX_INT32 - 1, MAX_INT32);
  const flags = NAMED_FLAGS.get((value ?? 'r') as string);
  if (flags === undefined) throw invalidValue('flags', 'is invalid', value);
  return flags;
}

/** A number or an octal string, as permission bits. */
export function asMode(value: unknown, byDefault?: number, name = 'mode'): number {
  const mode = value ?? byDefault;
  if (typeof mode === 'string' && !/^[0-7]+$/.test(mode)) {
    throw invalidValue(name, 'must be a 32-bit unsigned integer or an octal string', mode);
  }
  return asInteger(typeof mode === 'string' ? Number.parseInt(mode, 8) : mode, name, 0, MAX_UINT32) & PERMISSION_BITS;
}

/** The three bits that `access` and `copyFile` take. */
export function asModeBits(value: unknown): number {
  if (value === undefined || value === null) return 0;
  if (typeof value !== 'number')
    throw nativeError(TypeError, 'ERR_INVALID_ARG_TYPE', 'mode must be int32 or null/undefined');
  if (!Number.isFinite(value)) throw nativeError(RangeError, 'ERR_OUT_OF_RANGE', 'mode is out of range');
  const bits = Math.trunc(value);
  if (bits >= 0 && bits <= 7) return bits;
  throw nativeError(RangeError, 'ERR_OUT_OF_RANGE', 'mode is out of range: >= 0 && <= 7');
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
