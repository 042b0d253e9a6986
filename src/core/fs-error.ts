import { isDriverError } from './driver-error';
import { ERROR_CODES, type ErrorCode } from './error-codes';

export interface FsErrorOptions {
  readonly syscall?: string | undefined;
  readonly path?: string | undefined;
  readonly dest?: string | undefined;
  /** A few words on the cause, added to the message in brackets. */
  readonly detail?: string | undefined;
  readonly cause?: unknown;
}

/** A failed filesystem call, with the fields and message that Node gives on Linux. */
export class FsError extends Error {
  declare readonly errno: number;
  declare readonly code: ErrorCode;
  declare readonly syscall: string;
  /** The path as the caller gave it. */
  declare readonly path?: string;
  declare readonly dest?: string;

  constructor(code: ErrorCode, { syscall = 'open', path, dest, detail, cause }: FsErrorOptions = {}) {
    const [errno, description] = ERROR_CODES[code] ?? ERROR_CODES.EIO;
    let message = `${code}: ${description}, ${syscall}`;
    if (path !== undefined) message += ` '${path}'`;
    if (dest !== undefined) message += ` -> '${dest}'`;
    if (detail !== undefined) message += ` (${detail})`;
    super(message, cause === undefined ? undefined : { cause });
    this.errno = errno;
    this.code = code;
    this.syscall = syscall;
    if (path !== undefined) this.path = path;
    if (dest !== undefined) this.dest = dest;
  }
}

Object.defineProperty(FsError.prototype, 'name', { value: 'FsError', writable: true, configurable: true });

/** The error a caller sees for `error`: an `FsError` if it is a driver error, else the error itself. */
export function toFsError(error: unknown, syscall: string, path?: string, dest?: string): unknown {
  if (!isDriverError(error)) return error;
  return new FsError(error.code, { ...error.options, syscall: error.options.syscall ?? syscall, path, dest });
}
