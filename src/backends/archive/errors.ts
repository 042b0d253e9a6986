// The faults that reading either format can give.
import { Fault } from '../../core/fault';

export function damaged(cause: string): Fault {
  return new Fault('EIO', { detail: `damaged archive: ${cause}` });
}

/** `reason` is zlib's message. */
export function badCompression(reason: string): Fault {
  return damaged(`bad compressed data: ${reason}`);
}

export function truncated(): Fault {
  return new Fault('EIO', { detail: 'the archive is truncated' });
}

/** `what` was found, and the option named `option` allows only `limit`. */
export function overLimit(what: string, option: string, limit: number): Fault {
  return new Fault('EFBIG', { detail: `the archive ${what}; ${option} is ${limit}` });
}
