// The rules of Node on NTFS: what Windows refuses, with the codes that libuv gives for it.
import { type Capabilities, DISK } from '../../core/capabilities';
import { DriverError } from '../../core/driver-error';
import type { FileType } from '../../core/file-info';
import { canWrite, isExclusive, needsWrite, O_APPEND, O_CREAT, O_DIRECTORY, O_TRUNC } from '../../core/flags';
import type { PathType } from '../../core/path-type';
import type { Location } from '../../core/posix/path-walk';
import { WRITE } from '../../core/posix/permissions';
import { foldWindowsCase, hasReservedCharacter, isDeviceName, MAX_WINDOWS_NAME_LENGTH } from '../../core/windows-names';
import { fromWindowsPath, resolveWindowsPath, toWindowsPath, volumeOf } from '../../core/windows-paths';
import type { Inode } from './inode';
import type { Platform, Rules, TreeQueries } from './platform';

/** The folders above a share. No Windows path names them, but a layer's resolver passes through them. */
const ABOVE_SHARE = /^\/UNC(?:\/(?!\.\.?$)[^/]+)?$/;
const OWNER_WRITE = 0o200;

const RESERVED_CHARACTERS = { detail: 'a name on Windows cannot hold < > : " | ? * or a control character' };

function refuse(detail: string): never {
  throw new DriverError('EPERM', { detail });
}

function existing({ node }: Location<Inode>): Inode {
  if (!node) throw new DriverError('ENOENT');
  return node;
}

function isReadOnly(node: Inode): boolean {
  return node.type === 'file' && (node.mode & OWNER_WRITE) === 0;
}

function checkWritable(node: Inode): void {
  if (isReadOnly(node)) refuse('the file is read-only');
}

function checkNewName(name: string): void {
  if (hasReservedCharacter(name)) throw new DriverError('ENOENT', RESERVED_CHARACTERS);
  if (name.length > MAX_WINDOWS_NAME_LENGTH) throw new DriverError('ENOENT', { detail: 'the name is too long' });
  // Node gets round this rule with a `\\?\` prefix, and leaves a file that few other programs can open or remove.
  if (isDeviceName(name)) throw new DriverError('EINVAL', { detail: 'Windows reserves this name for a device' });
}

function checkFree(location: Location<Inode>): void {
  if (location.node) throw new DriverError('EEXIST');
  checkNewName(location.name);
}

function checkOpen(location: Location<Inode>, flags: number): Inode | undefined {
  if (flags & O_CREAT && (!location.node || isExclusive(flags))) {
    checkFree(location);
    return undefined;
  }
  const node = existing(location);
  // A folder opens even for writing, and only the write fails.
  if (node.folder) {
    if (flags & O_TRUNC) throw new DriverError('EISDIR');
  } else if (flags & O_DIRECTORY) throw new DriverError('ENOTDIR');
  else if (node.type === 'symlink') throw new DriverError('ELOOP');
  if (needsWrite(flags)) checkWritable(node);
  return node;
}

function checkSameVolume(from: Location<Inode>, to: Location<Inode>, tree: TreeQueries): void {
  if (tree.volumeOf(from.parent) !== tree.volumeOf(to.parent)) throw new DriverError('EXDEV');
}

function checkRename(from: Location<Inode>, to: Location<Inode>, tree: TreeQueries): Inode | undefined {
  const node = existing(from);
  const replaced = to.node;
  if (tree.isVolume(node) || (replaced && tree.isVolume(replaced))) refuse('the root of a drive cannot be renamed');
  if (!replaced) checkNewName(to.name);
  checkSameVolume(from, to, tree);
  if (replaced && tree.isSame(node, replaced)) return undefined;
  if (replaced?.folder) refuse('Windows does not replace a folder');
  if (node.folder && tree.holds(node, to.parent)) throw new DriverError('EINVAL');
  if (replaced) checkWritable(replaced);
  if (replaced && tree.store.isOpen(replaced)) refuse('the file to replace is open');
  if (node.folder && tree.holdsOpenEntry(node)) refuse('a file in the folder is open');
  return node;
}

const RULES: Rules = {
  throughFile: 'ENOENT',
  checkMissing() {},
  checkAccess(_user, node, wanted) {
    if (wanted & WRITE) checkWritable(node);
  },
  checkOpen: (_user, location, flags) => checkOpen(location, flags),
  checkCreate: (_user, location) => checkFree(location),
  checkLink(_user, node, to, from, tree) {
    if (!to.node) checkNewName(to.name);
    if (node.folder) throw new DriverError('EPERM');
    if (to.node) throw new DriverError('EEXIST');
    checkSameVolume(from, to, tree);
  },
  // libuv removes a read-only entry, which Windows' own DeleteFile would not.
  checkUnlink(_user, location) {
    if (location.node?.folder) throw new DriverError('EPERM');
    return existing(location);
  },
  checkRmdir(_user, location, tree) {
    if (!location.node?.folder) throw new DriverError('ENOENT');
    if (tree.isVolume(location.node)) refuse('the root of a drive cannot be removed');
    return location.node;
  },
  checkRename: (_user, from, to, tree) => checkRename(from, to, tree),
  checkFolderPath(path, withParents) {
    const whole = treePath(path);
    if (!hasReservedCharacter(whole.slice(volumeOf(whole).length))) return;
    throw new DriverError(withParents ? 'ENOENT' : 'EINVAL', RESERVED_CHARACTERS);
  },
  checkNewPath(path) {
    for (const name of path.slice(volumeOf(path).length).split('/')) checkNewName(name);
  },
  checkHandle(call, flags) {
    if (!canWrite(flags)) refuse('the file is not open for writing');
    if (call === 'truncate' && flags & O_APPEND) refuse('the file is open for appending only');
  },
};

/** `home` is the volume where a path without a drive starts. */
function treePath(path: string, home = '/C:'): string {
  return ABOVE_SHARE.test(path) ? path : resolveWindowsPath(fromWindowsPath(path), home);
}

/** The read-only attribute is all that is kept of a mode, and only a file can be made with it. */
function storedMode(type: FileType, mode: number, isNew: boolean): number {
  return mode & OWNER_WRITE || (isNew && type !== 'file') ? 0o666 : 0o444;
}

const PATHS: PathType = { hasDrives: true, toPortable: fromWindowsPath, toResult: toWindowsPath };

const NTFS: Capabilities = { ...DISK, permissions: false, owners: false, liveHandles: false, posixNames: false };

export function win32(caseInsensitive = true, home?: string): Platform {
  return {
    capabilities: Object.freeze({ ...NTFS, caseSensitive: !caseInsensitive }),
    pathType: PATHS,
    rules: RULES,
    treePath: (path) => treePath(path, home),
    foldName: caseInsensitive ? foldWindowsCase : undefined,
    storedMode,
    folderSize: 0,
    countsDots: false,
  };
}
