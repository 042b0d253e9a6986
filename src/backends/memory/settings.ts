// The options of a MemMapFs, and what they come to once checked.
import { checkFunction, checkInteger, checkOptions, wrongValue } from '../../core/arguments';
import { processUmask, processUser, ROOT, type User } from '../../core/posix/permissions';
import { warnOfUnknown, warnOnce } from '../../core/warnings';
import { darwin, linux, linuxOnWindows, type Platform } from './platform';
import { win32 } from './windows';

/** The options of {@link MemMapFs}. */
export interface MemMapFsOptions {
  /**
   * Whose rules to follow, on any host. `'win32'` is Node on NTFS, and `'darwin'` ignores case and Unicode form.
   * Default: Linux's rules. On Windows the default also takes that host's spellings of a path, and `'linux'` does not.
   */
  readonly platform?: 'linux' | 'darwin' | 'win32' | undefined;
  /** Whom permissions are checked for, and who owns what is made. Default: the process's user. */
  readonly uid?: number | undefined;
  /** The user's group. Default: the process's group, or `uid` if that names another user. */
  readonly gid?: number | undefined;
  /** The bits that are cleared from the mode of new entries. Default: the process's, or 0 for `'win32'`. */
  readonly umask?: number | undefined;
  /** The clock, in milliseconds. Default: `Date.now`. */
  readonly now?: (() => number) | undefined;
  /** A write that would take the files' content past this gives ENOSPC and writes nothing. Holes are free. */
  readonly maxBytes?: number | undefined;
  /** Making a name past this many gives ENOSPC. Each file, folder, link and hard link counts, and the root does not. */
  readonly maxEntries?: number | undefined;
  /** Names keep their spelling, and match whatever their case. Default: true for `'darwin'` and `'win32'`. */
  readonly caseInsensitive?: boolean | undefined;
}

const OPTIONS = ['platform', 'uid', 'gid', 'umask', 'now', 'maxBytes', 'maxEntries', 'caseInsensitive'];

export interface Settings {
  readonly platform: Platform;
  readonly user: User;
  readonly umask: number;
  readonly now: () => number;
  readonly maxBytes: number;
  readonly maxEntries: number;
}

// Looked up at each call, so that fake timers installed later still apply.
const systemClock = (): number => Date.now();

// Read now, because tests of Windows code often overwrite it, and `node:path` does not follow.
const isOnWindows = (globalThis.process as NodeJS.Process | undefined)?.platform === 'win32';

function platformFrom(options: MemMapFsOptions): Platform {
  const { platform } = options;
  const caseInsensitive = options.caseInsensitive === undefined ? undefined : Boolean(options.caseInsensitive);
  if (platform === undefined && isOnWindows) return linuxOnWindows(process.cwd(), caseInsensitive);
  if (platform === undefined || platform === 'linux') return linux(caseInsensitive);
  if (platform === 'darwin') return darwin(caseInsensitive);
  if (platform === 'win32') return win32(caseInsensitive);
  throw wrongValue('platform', '"linux", "darwin" or "win32"', platform);
}

function userFrom({ uid, gid }: MemMapFsOptions, platform: Platform): User {
  if (!platform.capabilities.owners) {
    if (uid || gid) warnOnce('MemMapFs ignores uid and gid with platform "win32", where Node reports no owners.');
    return ROOT;
  }
  let user = processUser();
  if (uid !== undefined && uid !== user.uid) user = { uid: checkInteger(uid, 'uid'), gid: uid, groups: [] };
  if (gid !== undefined && gid !== user.gid) user = { uid: user.uid, gid: checkInteger(gid, 'gid'), groups: [] };
  return user;
}

function umaskFrom({ umask }: MemMapFsOptions, platform: Platform): number {
  if (umask !== undefined) return checkInteger(umask, 'umask', 0, 0o777);
  if (!platform.capabilities.permissions) return 0;
  // The umask of a Windows process is 0, which no Linux user has.
  return isOnWindows ? 0o022 : processUmask();
}

function checkLimit(limit: number | undefined, name: string): number {
  return limit === undefined || limit === Number.POSITIVE_INFINITY
    ? Number.POSITIVE_INFINITY
    : checkInteger(limit, name);
}

export function settingsFrom(given: MemMapFsOptions | undefined): Settings {
  const options = checkOptions(given);
  warnOfUnknown('MemMapFs', options, OPTIONS, () => 'To start with files, use MemMapFs.from(files, options).');
  const platform = platformFrom(options);
  return {
    platform,
    user: userFrom(options, platform),
    umask: umaskFrom(options, platform),
    now: options.now === undefined ? systemClock : checkFunction(options.now, 'now'),
    maxBytes: checkLimit(options.maxBytes, 'maxBytes'),
    maxEntries: checkLimit(options.maxEntries, 'maxEntries'),
  };
}
