// Turns the browser's exceptions into driver errors.
import { DriverError } from '../../core/driver-error';
import type { ErrorCode } from '../../core/error-codes';
import { type Task, wait } from '../../core/task';

const CODES: ReadonlyMap<string, ErrorCode> = new Map([
  ['NotFoundError', 'ENOENT'],
  ['TypeMismatchError', 'ENOTDIR'],
  ['InvalidModificationError', 'ENOTEMPTY'],
  ['NoModificationAllowedError', 'EBUSY'],
  ['NotReadableError', 'ESTALE'],
  ['QuotaExceededError', 'ENOSPC'],
  ['NotAllowedError', 'EACCES'],
  ['SecurityError', 'EACCES'],
  ['NotSupportedError', 'ENOTSUP'],
  // The browser's way to refuse a name.
  ['TypeError', 'EINVAL'],
]);

/** A call into the browser's File System API, with its exceptions as driver errors. */
export function browser<T>(call: () => Promise<T>): Task<T> {
  return wait(async () => {
    try {
      return await call();
    } catch (error) {
      const name = String((error as Error | undefined)?.name);
      throw new DriverError(CODES.get(name) ?? 'EIO', { detail: name });
    }
  });
}
