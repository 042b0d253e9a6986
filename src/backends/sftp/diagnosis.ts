// Finds Linux's error code for a request that the server refused.
import { DriverError, isDriverError } from '../../core/driver-error';
import { dirName } from '../../core/paths';
import { STICKY } from '../../core/posix/permissions';
import type { Task } from '../../core/task';
import { probe } from './plain-calls';
import { isRefusal, type Session, STATUS, statusOf } from './session';

/** A folder such as /tmp, where all may write and only owners may remove. */
const SHARED = STICKY | 0o333;

/** Runs `attempt`. If the server refuses it, the code is the one that `dryRun` gives, if that gives one. */
export function* diagnosed<T>(attempt: () => Task<T>, dryRun: () => Task<unknown>): Task<T> {
  try {
    return yield* attempt();
  } catch (error) {
    const status = statusOf(error);
    // A dry run knows nothing of the user's rights, so it has nothing to add to a denial.
    if (status === undefined || isRefusal(error)) throw error;
    try {
      yield* dryRun();
    } catch (found) {
      if (isDriverError(found) && statusOf(found) === undefined) throw found;
    }
    throw error;
  }
}

/** Runs `attempt`, which takes away the name `path`. A denial by a sticky folder is EPERM. */
export function* unlinking(session: Session, path: string, attempt: () => Task<void>): Task<void> {
  try {
    yield* attempt();
  } catch (error) {
    if (statusOf(error) !== STATUS.DENIED) throw error;
    const folder = yield* probe(session, dirName(path), true);
    throw folder && (folder.mode & SHARED) === SHARED
      ? new DriverError('EPERM', (error as DriverError).options)
      : error;
  }
}
