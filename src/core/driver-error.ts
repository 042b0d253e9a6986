import { type ErrorCode, isErrorCode } from './error-codes';

export interface DriverErrorOptions {
  /** A few words on the cause, for the message. Never a path or a secret. */
  readonly detail?: string | undefined;
  /** The error underneath. Never one that holds a secret. */
  readonly cause?: unknown;
  /** The step that failed, where the call has several. */
  readonly syscall?: string | undefined;
}

const BRAND = Symbol.for('stratafs.fault');

/**
 * What drivers throw. It has no path, so no layer can leak an inner one, and no stack, so it is cheap to make.
 * The public API turns it into an `FsError` that names the caller's own path.
 */
export class DriverError {
  constructor(
    readonly code: ErrorCode,
    readonly options: DriverErrorOptions = {},
  ) {}

  get [BRAND](): true {
    return true;
  }
}

/** True for driver errors of any copy of this package: a process may load both its ESM and its CommonJS build. */
export function isDriverError(error: unknown): error is DriverError {
  return typeof error === 'object' && error !== null && BRAND in error;
}

export function codeOf(error: unknown): unknown {
  return (error as { code?: unknown } | null | undefined)?.code;
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): boolean {
  return codes.includes(codeOf(error) as ErrorCode);
}

/** Whether `error` says that nothing is at the path. */
export function isMissing(error: unknown): boolean {
  return hasCode(error, 'ENOENT', 'ENOTDIR');
}

/** The driver error for a Node-style system error, without its paths. Any other error comes back as it is. */
export function toDriverError(error: unknown): unknown {
  if (isDriverError(error)) return error;
  const code = codeOf(error);
  if (isErrorCode(code)) return new DriverError(code);
  const isSystemError = typeof code === 'string' && typeof (error as { errno?: unknown }).errno === 'number';
  return isSystemError ? new DriverError('EIO', { detail: code }) : error;
}

/** `error` marked as coming from `syscall`, if it is a driver error. */
export function during(syscall: string, error: unknown): unknown {
  return isDriverError(error) ? new DriverError(error.code, { ...error.options, syscall }) : error;
}

export function unsupported(what: string): never {
  throw new DriverError('ENOTSUP', { detail: `this filesystem has no ${what}` });
}
