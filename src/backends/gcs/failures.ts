// Turns the errors of Google's SDK into driver errors.
import { STATUS_CODES } from 'node:http';
import type { DriverError } from '../../core/driver-error';
import { refused, unanswered } from '../object-store/failures';

/** Errors that the SDK has flattened into a message, and its auth library's. */
const RETRIES_SPENT = /^Retry .* exceeded\b(?:.*?\bstatus: (\d{3}))?(?:.*\bcode: (\w+))?/s;
const LOGIN_FAILED = /default credentials|invalid_grant|invalid_client|unauthorized_client|No access, refresh token/;

export function faultOfStatus(status: number): DriverError {
  return refused({ status, reason: STATUS_CODES[status] ?? 'Unknown' });
}

/** The driver error for an error of the SDK, which puts the HTTP status in one of several places. */
export function faultOf(error: unknown): DriverError {
  const { code, status, message = '' } = Object(error) as { code?: unknown; status?: unknown; message?: string };
  const [loginFailure] = LOGIN_FAILED.exec(message) ?? [];
  if (loginFailure) return unanswered({ code: loginFailure, message: `the login failed: ${loginFailure}` }, 'EACCES');
  const spent = RETRIES_SPENT.exec(message);
  const answer = [code, status, spent?.[1]].map(Number).find((value) => value >= 300 && value < 600);
  if (answer === 404 && /bucket does not exist/i.test(message)) return missingBucket();
  if (answer) return faultOfStatus(answer);
  // Early releases give no code, only the words of the network's error.
  const reason = spent?.[2] ?? /\bE[A-Z]{4,}\b/.exec(message)?.[0] ?? (/socket hang up/.test(message) && 'ECONNRESET');
  return unanswered(
    spent ? { code: reason || undefined, message: 'the upload failed, and so did its retries' } : error,
  );
}

export function missingBucket(): DriverError {
  return refused({ status: 404, reason: 'NoSuchBucket' }, 'ENODEV');
}

export function rethrow(error: unknown): never {
  throw faultOf(error);
}

/** For a request that names no object, so that only the bucket can be what is not found. */
export function rethrowForBucket(error: unknown): never {
  const failure = faultOf(error);
  throw failure.code === 'ENOENT' ? missingBucket() : failure;
}
