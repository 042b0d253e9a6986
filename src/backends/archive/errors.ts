// The errors that reading either format can give.
import { DriverError } from '../../core/driver-error';

export function damaged(cause: string): DriverError {
  return new DriverError('EIO', { detail: `damaged archive: ${cause}` });
}

/** `reason` is zlib's message. */
export function badCompression(reason: string): DriverError {
  return damaged(`bad compressed data: ${reason}`);
}

export function truncated(): DriverError {
  return new DriverError('EIO', { detail: 'the archive is truncated' });
}

/** `what` was found, and the option named `option` allows only `limit`. */
export function overLimit(what: string, option: string, limit: number): DriverError {
  return new DriverError('EFBIG', { detail: `the archive ${what}; ${option} is ${limit}` });
}
