// Errors in the words of node:fs, which programs and their tests match on.
import { getSystemErrorMap, inspect } from 'node:util';
import type { DriverError } from '../core/driver-error';
import { ERROR_CODES, type ErrorCode } from '../core/error-codes';
import { FsError } from '../core/fs-error';
import { toText } from './names';

/** A function whose caller is to be at the top of a stack. */
export type Callee = (...args: never[]) => unknown;

/** An `FsError` that prints as Node's own errors do. */
class NodeFsError extends FsError {}

Object.defineProperties(NodeFsError.prototype, {
  name: { value: 'Error', writable: true, configurable: true },
  constructor: { value: Error, writable: true, configurable: true },
});

/** Node names no path for the steps of a call that act on a descriptor. */
const PATHLESS = new Set(['read', 'write', 'fsync', 'ftruncate', 'close']);

/** An `FsError` has Linux's numbers, and Node's errors have those of their platform. */
const HOST_ERRNOS =
  process.platform === 'linux'
    ? undefined
    : new Map(Array.from(getSystemErrorMap(), ([errno, [code]]) => [code, errno]));

/** The errors made here that have yet to reach a caller. Any other error, such as a filter's, keeps its stack. */
const unseen = new WeakSet<object>();

function own<E extends Error>(error: E): E {
  unseen.add(error);
  return error;
}

/** `error`, with a stack that starts at the caller of `callee` if the adapter made it. */
export function withStack(error: unknown, callee: Callee): unknown {
  if (!unseen.delete(error as object)) return error;
  const made = error as Error;
  const header = Object.hasOwn(made, 'toString') ? made.toString() : undefined;
  Error.captureStackTrace(made, callee);
  if (header) made.stack = made.stack?.replace(`${made.name}: ${made.message}`, () => header) ?? header;
  return made;
}

/** Node's error for a failed system call. It has no stack until `withStack` gives it one. */
export function systemError(failure: DriverError, call: string, path?: string, dest?: string): FsError {
  // A call with two paths is one step to Node, however many it takes here.
  const syscall = (dest === undefined && failure.options.syscall) || call;
  const paths = PATHLESS.has(syscall) ? undefined : { path: path && toText(path), dest: dest && toText(dest) };
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', 0);
  try {
    const error = new NodeFsError(failure.code, { ...failure.options, syscall, ...paths });
    return own(HOST_ERRNOS ? Object.assign(error, { errno: HOST_ERRNOS.get(error.code) ?? error.errno }) : error);
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

/** The error of the native `rmSync`, which has the C library's words and sign. */
export function nativeRemovalError(failure: DriverError, path: string): FsError {
  const error = systemError(failure, 'rm', path);
  const words = ERROR_CODES[failure.code][1].replace(/^./, (first) => first.toUpperCase());
  const message = `${failure.code}, ${words}: '${toText(path)}'`;
  return Object.assign(error, { message, errno: -error.errno, syscall: 'rm', path: toText(path) });
}

/** An error with a code, as Node's native code makes it. */
export function nativeError(Kind: ErrorConstructor, code: string, message: string): Error {
  return own(Object.assign(new Kind(message), { code }));
}

function showWithCode(this: Error & { code: string }): string {
  return `${this.name} [${this.code}]: ${this.message}`;
}

/** An error with a code, as Node's JavaScript makes it: the code shows when the error is printed. */
export function coded(Kind: ErrorConstructor, code: string, message: string): Error {
  const error = nativeError(Kind, code, message);
  return Object.defineProperty(error, 'toString', { value: showWithCode, writable: true, configurable: true });
}

const warned = new Set<string>();

/** Emits one of Node's warnings, once for the process. One with a `code` is a deprecation. */
export function warnOnce(message: string, code?: string): void {
  if (warned.has(message)) return;
  warned.add(message);
  if (code) process.emitWarning(message, 'DeprecationWarning', code);
  else process.emitWarning(message);
}

function kindOf(name: string): string {
  return name.includes('.') ? 'property' : 'argument';
}

function describeType(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value === 'function') return `function ${value.name}`;
  if (typeof value === 'object') {
    return value.constructor?.name ? `an instance of ${value.constructor.name}` : inspect(value, { depth: -1 });
  }
  if (typeof value !== 'string') return `type ${typeof value} (${inspect(value)})`;
  const text = value.length > 28 ? `${value.slice(0, 25)}...` : value;
  return `type string (${text.includes("'") ? JSON.stringify(text) : `'${text}'`})`;
}

export function invalidType(name: string, wanted: string, value: unknown): Error {
  const message = `The "${name}" ${kindOf(name)} must be ${wanted}. Received ${describeType(value)}`;
  return coded(TypeError, 'ERR_INVALID_ARG_TYPE', message);
}

export function invalidValue(name: string, reason: string, value: unknown): Error {
  const shown = inspect(value);
  const received = shown.length > 128 ? `${shown.slice(0, 128)}...` : shown;
  return coded(TypeError, 'ERR_INVALID_ARG_VALUE', `The ${kindOf(name)} '${name}' ${reason}. Received ${received}`);
}

export function outOfRange(name: string, range: string, value: number | bigint): Error {
  const isLarge = (typeof value === 'bigint' || Number.isInteger(value)) && Math.abs(Number(value)) > 2 ** 32;
  const received = inspect(value, { numericSeparator: isLarge });
  const message = `The value of "${name}" is out of range. It must be ${range}. Received ${received}`;
  return coded(RangeError, 'ERR_OUT_OF_RANGE', message);
}

export function abortError(signal: AbortSignal): Error {
  const error = new Error('The operation was aborted', { cause: signal.reason });
  return own(Object.assign(error, { code: 'ABORT_ERR', name: 'AbortError' }));
}

const REFUSALS = {
  ERR_FS_EISDIR: ['EISDIR', 'Path is a directory'],
  ERR_FS_CP_DIR_TO_NON_DIR: ['EISDIR', 'Cannot overwrite non-directory with directory'],
  ERR_FS_CP_NON_DIR_TO_DIR: ['ENOTDIR', 'Cannot overwrite directory with non-directory'],
  ERR_FS_CP_EEXIST: ['EEXIST', 'Target already exists'],
  ERR_FS_CP_EINVAL: ['EINVAL', 'Invalid src or dest'],
  ERR_FS_CP_FIFO_PIPE: ['EINVAL', 'Cannot copy a FIFO pipe'],
  ERR_FS_CP_SOCKET: ['EINVAL', 'Cannot copy a socket file'],
  ERR_FS_CP_SYMLINK_TO_SUBDIRECTORY: ['EINVAL', 'Cannot overwrite symlink in subdirectory of self'],
} as const satisfies Record<string, readonly [ErrorCode, string]>;

/** What `rm` and `cp` throw when Node itself refuses, not the kernel. */
export function refusal(key: keyof typeof REFUSALS, syscall: string, path: string, message: string): Error {
  const [code, title] = REFUSALS[key];
  const errno = -ERROR_CODES[code][0];
  const error = coded(Error, key, `${title}: ${syscall} returned ${code} (${message}) ${path}`);
  Object.defineProperty(error, 'name', { value: 'SystemError', writable: true, configurable: true });
  return Object.assign(error, { info: { code, message, path, syscall, errno }, errno, syscall, path });
}
