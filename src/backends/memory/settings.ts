import { checkFunction, checkInteger, checkOptions } from '../../core/arguments';
import { processUmask, processUser, type User } from '../../core/posix/permissions';

export interface MemMapFsOptions {
  /** Whom permissions are checked for, and who owns what is made. Default: the process's user. */
  readonly uid?: number | undefined;
  /** Default: the process's group, or `uid` if that names another user. */
  readonly gid?: number | undefined;
  /** Default: the process's. */
  readonly umask?: number | undefined;
  /** The clock, in milliseconds. Default: `Date.now`. */
  readonly now?: (() => number) | undefined;
  /** A write that would take the files' content past this gives ENOSPC and writes nothing. Holes are free. */
  readonly maxBytes?: number | undefined;
  /** Making a name past this many gives ENOSPC. Each file, folder, link and hard link counts, and the root does not. */
  readonly maxEntries?: number | undefined;
  /** As on a Mac: names keep their spelling, and match whatever their case or Unicode form. */
  readonly caseInsensitive?: boolean | undefined;
}

export interface Settings {
  readonly user: User;
  readonly umask: number;
  readonly now: () => number;
  readonly maxBytes: number;
  readonly maxEntries: number;
  readonly caseInsensitive: boolean;
}

// Looked up at each call, so that fake timers installed later still apply.
const systemClock = (): number => Date.now();

function checkLimit(limit: number = Number.POSITIVE_INFINITY, name: string): number {
  return limit === Number.POSITIVE_INFINITY ? limit : checkInteger(limit, name);
}

export function settingsFrom(options: MemMapFsOptions | undefined): Settings {
  const { uid, gid, umask, now = systemClock, maxBytes, maxEntries, caseInsensitive } = checkOptions(options);
  let user = processUser();
  if (uid !== undefined && uid !== user.uid) user = { uid: checkInteger(uid, 'uid'), gid: uid, groups: [] };
  if (gid !== undefined && gid !== user.gid) user = { uid: user.uid, gid: checkInteger(gid, 'gid'), groups: [] };
  return {
    user,
    umask: umask === undefined ? processUmask() : checkInteger(umask, 'umask', 0, 0o777),
    now: checkFunction(now, 'now'),
    maxBytes: checkLimit(maxBytes, 'maxBytes'),
    maxEntries: checkLimit(maxEntries, 'maxEntries'),
    caseInsensitive: caseInsensitive === true,
  };
}
