// Turns the errors of Amazon's SDK into driver errors.
import type { DriverError } from '../../core/driver-error';
import type { ErrorCode } from '../../core/error-codes';
import { refused, unanswered } from '../object-store/failures';

/** The errors whose HTTP status says too little. */
const BY_REASON: ReadonlyMap<unknown, ErrorCode> = new Map([
  ['NoSuchBucket', 'ENODEV'],
  ['PermanentRedirect', 'ENODEV'],
  ['NoSuchUpload', 'ESTALE'],
  ['AccessDenied', 'EACCES'],
  ['AuthorizationHeaderMalformed', 'EACCES'],
  ['CredentialsProviderError', 'EACCES'],
  ['ExpiredToken', 'EACCES'],
  ['InvalidToken', 'EACCES'],
  ['TokenRefreshRequired', 'EACCES'],
  ['BadDigest', 'EIO'],
  ['EntityTooLarge', 'EFBIG'],
  ['IncompleteBody', 'ECONNRESET'],
  ['KeyTooLongError', 'ENAMETOOLONG'],
  ['QuotaExceeded', 'EDQUOT'],
  ['RequestTimeout', 'ETIMEDOUT'],
  ['SlowDown', 'EAGAIN'],
]);

/** The driver error for an error of the SDK. */
export function faultOf(error: unknown): DriverError {
  const { name, code, $metadata } = Object(error) as {
    name: string;
    code?: unknown;
    $metadata?: { httpStatusCode?: number; requestId?: string };
  };
  const status = $metadata?.httpStatusCode;
  // A connection can also break after the status has come.
  if (!status || code === 'ECONNRESET') return unanswered(error, BY_REASON.get(name));
  return refused({ status, reason: name, requestId: $metadata.requestId }, BY_REASON.get(name));
}

export function rethrow(error: unknown): never {
  throw faultOf(error);
}
