// What differs between operating systems, as a set of rules that is given to the memory tree.
import { type Capabilities, DISK } from '../../core/capabilities';
import type { FileType } from '../../core/file-info';
import { type PathType, POSIX_PATHS } from '../../core/path-type';
import { foldCase } from '../../core/paths';
import type { Location } from '../../core/posix/path-walk';
import { demand, type User } from '../../core/posix/permissions';
import * as posix from '../../core/posix/rules';
import { fromWindowsPath, volumeOf } from '../../core/windows-paths';
import type { Inode } from './inode';

/** What the rules may ask about the tree. */
export interface TreeQueries extends posix.Ancestry<Inode> {
  readonly store: { isOpen(node: Inode): boolean };
  volumeOf(dir: Inode): string;
  isVolume(node: Inode): boolean;
  holdsOpenEntry(dir: Inode): boolean;
}

/** When each call is refused, and with which code. A check returns what its namesake in `posix/rules.ts` does. */
export interface Rules {
  /** The code for a path that leads through a file. */
  readonly throughFile: 'ENOTDIR' | 'ENOENT';
  /** Looks at a name that was not found, and throws if it could never be there. */
  checkMissing(name: string): void;
  checkAccess(user: User, node: Inode, wanted: number): void;
  checkOpen(user: User, location: Location<Inode>, flags: number): Inode | undefined;
  checkCreate(user: User, location: Location<Inode>, isDirectory: boolean): void;
  checkLink(user: User, node: Inode, to: Location<Inode>, from: Location<Inode>, tree: TreeQueries): void;
  checkUnlink(user: User, location: Location<Inode>): Inode;
  checkRmdir(user: User, location: Location<Inode>, tree: TreeQueries): Inode;
  checkRename(user: User, from: Location<Inode>, to: Location<Inode>, tree: TreeQueries): Inode | undefined;
  /** Looks at the text of the path, before anything is looked up. */
  checkFolderPath?(path: string, withParents: boolean): void;
  /** Throws if no entry can ever be put at the real path `path`. */
  checkNewPath?(path: string): void;
  /** `flags` are those that the file was opened with. */
  checkHandle?(call: 'sync' | 'truncate', flags: number): void;
}

/** A set of rules. What is optional is left out for Linux, which so pays nothing for it. */
export interface Platform {
  readonly capabilities: Capabilities;
  readonly pathType: PathType;
  readonly rules: Rules;
  /** The path in the tree for one that a caller or a layer gives. With drives, the tree's root holds the drives. */
  readonly treePath: ((path: string) => string) | undefined;
  /** The form under which two names are the same. */
  readonly foldName: ((name: string) => string) | undefined;
  /** The permissions that an entry gets when `mode` is asked for. */
  readonly storedMode: ((type: FileType, mode: number, isNew: boolean) => number) | undefined;
  readonly folderSize: number;
  /** Whether a folder's `nlink` counts its own `.` and the `..` of each folder in it. */
  readonly countsDots: boolean;
}

const LINUX_RULES: Rules = {
  throughFile: 'ENOTDIR',
  checkMissing: posix.checkLength,
  checkAccess: demand,
  checkOpen: posix.checkOpen,
  checkCreate: posix.checkCreate,
  checkLink: posix.checkLink,
  checkUnlink: posix.checkUnlink,
  checkRmdir: posix.checkRmdir,
  checkRename: posix.checkRename,
};

const CASE_INSENSITIVE: Capabilities = Object.freeze({ ...DISK, caseSensitive: false });

export function linux(caseInsensitive = false): Platform {
  return {
    capabilities: caseInsensitive ? CASE_INSENSITIVE : DISK,
    pathType: POSIX_PATHS,
    rules: LINUX_RULES,
    treePath: undefined,
    foldName: caseInsensitive ? foldCase : undefined,
    storedMode: undefined,
    folderSize: 4096,
    countsDots: true,
  };
}

/** APFS ignores Unicode composition even where it is set up to mind case. */
export function darwin(caseInsensitive = true): Platform {
  return caseInsensitive ? linux(true) : { ...linux(), foldName: (name) => name.normalize('NFD') };
}

const WINDOWS_SPELLING = /\\|^[a-z]:\//i;

/**
 * Linux's rules, for a program on Windows that builds its paths with `node:path`. There `path.resolve('/a')` puts the
 * drive of `cwd` in front, so that drive's root is `/`. Any other drive is an ordinary folder, such as `/D:`.
 */
export function linuxOnWindows(cwd: string, caseInsensitive?: boolean): Platform {
  const home = volumeOf(fromWindowsPath(cwd)).toLowerCase();
  const toPortable = (path: string): string => {
    if (!WINDOWS_SPELLING.test(path)) return path;
    const portable = fromWindowsPath(path);
    const volume = volumeOf(portable);
    return volume.toLowerCase() === home ? portable.slice(volume.length) || '/' : portable;
  };
  return { ...linux(caseInsensitive), pathType: { ...POSIX_PATHS, toPortable }, treePath: toPortable };
}
