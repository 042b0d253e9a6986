// The errors that all object stores share.
import { codeOf, DriverError, isDriverError } from '../../core/driver-error';
import { type ErrorCode, isErrorCode } from '../../core/error-codes';

const BY_STATUS: Readonly<Record<number, ErrorCode>> = {
  400: 'EINVAL',
  401: 'EACCES',
  403: 'EACCES',
  404: 'ENOENT',
  408: 'ETIMEDOUT',
  409: 'EAGAIN',
  412: 'ESTALE',
  413: 'EFBIG',
  429: 'EAGAIN',
  501: 'ENOTSUP',
  503: 'EAGAIN',
  504: 'ETIMEDOUT',
  507: 'ENOSPC',
};

const BY_NETWORK_ERROR: ReadonlyMap<unknown, ErrorCode> = new Map([
  ['ENOTFOUND', 'EHOSTUNREACH'],
  ['EAI_AGAIN', 'EHOSTUNREACH'],
  ['EPIPE', 'ECONNRESET'],
  ['ERR_STREAM_PREMATURE_CLOSE', 'ECONNRESET'],
  ['TimeoutError', 'ETIMEDOUT'],
  ['request-timeout', 'ETIMEDOUT'],
]);

/** What a store answered, in place of what was asked. */
export interface Refusal {
  readonly status: number;
  /** The store's own word for it, such as `NoSuchBucket`. */
  readonly reason: string;
  readonly requestId?: string | undefined;
}

// The SDKs' own errors hold signed requests, tokens, upload addresses and keys, so a cause is always a fresh error.

export function refused({ status, reason, requestId }: Refusal, code = BY_STATUS[status] ?? 'EIO'): DriverError {
  const detail = `the store answered ${status} ${reason}`;
  return new DriverError(code, {
    detail,
    cause: Object.assign(new Error(detail), { code: reason, status, requestId }),
  });
}

/** The driver error for a request that got no answer, or only a part of one. */
export function unanswered(error: unknown, code?: ErrorCode): DriverError {
  if (isDriverError(error)) return error;
  const { name, type, message } = Object(error) as { name?: string; type?: string; message?: string };
  const reason = codeOf(error) ?? type ?? name;
  const fitting = BY_NETWORK_ERROR.get(reason) ?? (isErrorCode(reason) ? reason : 'EIO');
  const detail = String(message ?? reason).replace(/https?:\/\/\S+/g, 'the store');
  return new DriverError(code ?? fitting, { detail, cause: Object.assign(new Error(detail), { code: reason }) });
}

export function replaced(): DriverError {
  return new DriverError('ESTALE', { detail: 'the object was replaced or removed while in use' });
}

/** `request`'s result, or undefined if it fails with one of these HTTP statuses. A missing bucket still fails. */
export async function unless<T>(request: Promise<T>, ...statuses: number[]): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (answered(error, statuses)) return undefined;
    throw error;
  }
}

/** A write whose only condition is that the key be free. */
export async function creating(request: Promise<unknown>): Promise<void> {
  try {
    await request;
  } catch (error) {
    throw answered(error, [412]) ? new DriverError('EEXIST', { cause: error.options.cause }) : error;
  }
}

/** Whether `error` is a refusal with one of these HTTP statuses, for a reason other than a missing bucket. */
export function answered(error: unknown, statuses: number[]): error is DriverError {
  if (!isDriverError(error) || error.code === 'ENODEV') return false;
  return statuses.includes((error.options.cause as Refusal | undefined)?.status ?? 0);
}
