import { asBytes, type Data, type Encoding, isEncoding } from './bytes';
import { DriverError } from './driver-error';
import { PERMISSION_BITS } from './file-info';
import { NAMED_FLAGS } from './flags';
import { isPathTooLong } from './paths';

function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}...` : value);
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

function refusal(Kind: ErrorConstructor, code: string, name: string, wanted: string, value: unknown): Error {
  return Object.assign(new Kind(`The "${name}" argument must be ${wanted}. Received ${show(value)}`), { code });
}

export function wrongType(name: string, wanted: string, value: unknown): Error {
  return refusal(TypeError, 'ERR_INVALID_ARG_TYPE', name, wanted, value);
}

export function wrongValue(name: string, wanted: string, value: unknown): Error {
  return refusal(TypeError, 'ERR_INVALID_ARG_VALUE', name, wanted, value);
}

/** A path fit to hand to a driver: a string, not empty, without NUL, and within the length limit. */
export function checkPath(path: unknown, name = 'path'): string {
  if (typeof path !== 'string') throw wrongType(name, 'a string', path);
  if (path.includes('\0')) throw wrongValue(name, 'a string without null bytes', path);
  if (path === '') throw new DriverError('ENOENT');
  if (isPathTooLong(path)) throw new DriverError('ENAMETOOLONG');
  return path;
}

export function checkInteger(value: unknown, name: string, min = 0, max = Number.MAX_SAFE_INTEGER): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  throw refusal(RangeError, 'ERR_OUT_OF_RANGE', name, min < -1 ? 'an integer' : `an integer ${range}`, value);
}

/** A position or a size. A negative one gives EINVAL, as it does from the kernel. */
export function checkOffset(value: unknown, name: string): number {
  const offset = checkInteger(value, name, Number.MIN_SAFE_INTEGER);
  if (offset < 0) throw new DriverError('EINVAL', { detail: `the ${name} is negative` });
  return offset;
}

export function checkMode(mode: unknown, name = 'mode'): number {
  return checkInteger(mode, name, 0, 2 ** 32 - 1) & PERMISSION_BITS;
}

/** A user or group id; -1 leaves the present one. */
export function checkId(id: unknown, name: string): number {
  const checked = checkInteger(id, name, -1, 2 ** 32 - 1);
  return checked === 2 ** 32 - 1 ? -1 : checked;
}

export function checkFlags(flags: unknown): number {
  if (typeof flags === 'number') return checkInteger(flags, 'flags', 0, 2 ** 31 - 1);
  const parsed = NAMED_FLAGS.get(flags as string);
  if (parsed === undefined) throw wrongValue('flags', `a number or one of ${[...NAMED_FLAGS.keys()].join(' ')}`, flags);
  return parsed;
}

/** A Date or milliseconds since the epoch, as milliseconds. */
export function checkTime(time: unknown, name: string): number {
  const ms = typeof (time as Date | undefined)?.getTime === 'function' ? (time as Date).getTime() : time;
  if (typeof ms !== 'number') throw wrongType(name, 'a Date or a number of milliseconds', time);
  if (!(Math.abs(ms) <= 8.64e15)) throw wrongValue(name, 'a valid time', ms);
  return ms;
}

export function checkBuffer(buffer: unknown, name = 'buffer', wanted = 'a Uint8Array'): Uint8Array {
  if (buffer instanceof Uint8Array) return buffer;
  // Test runners make arrays in another realm, where `instanceof` fails.
  if (ArrayBuffer.isView(buffer)) return asBytes(buffer);
  throw wrongType(name, wanted, buffer);
}

export function checkData(data: unknown, name = 'data'): Data {
  return typeof data === 'string' ? data : checkBuffer(data, name, 'a string or a Uint8Array');
}

export function checkEncoding(encoding: unknown): Encoding {
  if (encoding === 'utf8' || (typeof encoding === 'string' && isEncoding(encoding))) return encoding as Encoding;
  throw wrongValue('encoding', 'the name of an encoding, such as "utf8"', encoding);
}

export function checkFunction<F>(value: F, name: string): F {
  if (typeof value !== 'function') throw wrongType(name, 'a function', value);
  return value;
}

export function checkSignal(signal: AbortSignal | undefined): AbortSignal | undefined {
  if (signal === undefined || typeof signal?.throwIfAborted === 'function') return signal;
  throw wrongType('options.signal', 'an AbortSignal', signal);
}

const NO_OPTIONS = Object.freeze({});

export function checkOptions<T extends object>(options: T | undefined, name = 'options'): Partial<T> {
  if (options === undefined) return NO_OPTIONS;
  if (typeof options !== 'object' || options === null) throw wrongType(name, 'an object', options);
  return options;
}
