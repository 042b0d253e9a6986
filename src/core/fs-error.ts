import { shareAcrossBuilds } from './brand';
import { isDriverError } from './driver-error';
import { ERROR_CODES, type ErrorCode } from './error-codes';

/** The details of an {@link FsError}. */
export interface FsErrorOptions {
  /** The system call that the message names. Default: `'open'`. */
  readonly syscall?: string | undefined;
  /** The path that the call was about. */
  readonly path?: string | undefined;
  /** The second path, for a call such as `rename`. */
  readonly dest?: string | undefined;
  /** A few words on the cause, added to the message in brackets. */
  readonly detail?: string | undefined;
  /** The error that led to this one. */
  readonly cause?: unknown;
}

/**
 * A failed filesystem call, with the fields and message that Node gives on Linux.
 *
 * @example
 * const error = await new MemMapFs().readFile('/missing').catch((reason) => reason);
 * error instanceof FsError; // => true
 * error.message; // => "ENOENT: no such file or directory, open '/missing'"
 */
export class FsError extends Error {
  /** Linux's number for `code`, negated as in Node. */
  declare readonly errno: number;
  /** What went wrong, such as `'ENOENT'`. */
  declare readonly code: ErrorCode;
  /** The system call that failed, such as `'open'`. */
  declare readonly syscall: string;
  /** The path as the caller gave it. */
  declare readonly path?: string;
  /** The second path of a call that has two, such as `rename`. */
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

shareAcrossBuilds(FsError, 'FsError');
Object.defineProperty(FsError.prototype, 'name', { value: 'FsError', writable: true, configurable: true });

/** The error a caller sees for `error`: an `FsError` if it is a driver error, else the error itself. */
export function toFsError(error: unknown, syscall: string, path?: string, dest?: string): unknown {
  if (!isDriverError(error)) return error;
  return new FsError(error.code, { ...error.options, syscall: error.options.syscall ?? syscall, path, dest });
}
