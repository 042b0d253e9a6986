// When Linux refuses each call, and with which code. The order of the checks is the kernel's.
import { DriverError } from '../driver-error';
import { isExclusive, needsWrite, O_ACCMODE, O_CREAT, O_DIRECTORY, O_WRONLY } from '../flags';
import { isDots, isNameTooLong } from '../paths';
import type { Location } from './path-walk';
import { demand, EXECUTE, isStuck, type Owned, owns, permits, READ, SETUID, type User, WRITE } from './permissions';

function isOrdinary({ name }: Location<unknown>): boolean {
  return name !== '' && !isDots(name);
}

export function checkLength(name: string): void {
  if (isNameTooLong(name)) throw new DriverError('ENAMETOOLONG');
}

/** What is at `location`, which must exist. */
export function existing<N>(location: Location<N>): N {
  if (location.node) return location.node;
  checkLength(location.name);
  throw new DriverError('ENOENT');
}

/** What is at `location`, or undefined for a name that could exist and does not. */
export function optional<N>(location: Location<N>): N | undefined {
  if (!location.node) checkLength(location.name);
  return location.node;
}

function checkFree(location: Location<Owned>, isDirectory: boolean): void {
  if (optional(location)) throw new DriverError('EEXIST');
  if (location.slash && !isDirectory) throw new DriverError('ENOENT');
}

export function checkCreate(user: User, location: Location<Owned>, isDirectory: boolean): void {
  checkFree(location, isDirectory);
  demand(user, location.parent, WRITE | EXECUTE);
}

export function checkLink(user: User, node: Owned, location: Location<Owned>): void {
  checkFree(location, false);
  // The rule of fs.protected_hardlinks, which distributions turn on.
  const isSafe = node.type === 'file' && (node.mode & SETUID) === 0 && permits(user, node, READ | WRITE);
  if (!isSafe && !owns(user, node)) throw new DriverError('EPERM');
  demand(user, location.parent, WRITE | EXECUTE);
  if (node.type === 'directory') throw new DriverError('EPERM');
}

/** The entry to open, or undefined if a file is to be created. */
export function checkOpen<N extends Owned>(user: User, location: Location<N>, flags: number): N | undefined {
  if (flags & O_CREAT) {
    if (location.slash && isOrdinary(location)) throw new DriverError('EISDIR');
    if (!location.node) {
      checkCreate(user, location, false);
      return undefined;
    }
    if (isExclusive(flags)) throw new DriverError('EEXIST');
  }
  const node = existing(location);
  const writes = needsWrite(flags);
  if (node.type === 'directory') {
    if (writes || flags & O_CREAT) throw new DriverError('EISDIR');
  } else if (flags & O_DIRECTORY) throw new DriverError('ENOTDIR');
  else if (node.type === 'symlink') throw new DriverError('ELOOP');
  demand(user, node, ((flags & O_ACCMODE) === O_WRONLY ? 0 : READ) | (writes ? WRITE : 0));
  return node;
}

export function checkList(user: User, node: Owned): void {
  if (node.type !== 'directory') throw new DriverError('ENOTDIR');
  demand(user, node, READ);
}

function checkDelete(user: User, dir: Owned, node: Owned, asDirectory: boolean): void {
  demand(user, dir, WRITE | EXECUTE);
  if (isStuck(user, dir, node)) throw new DriverError('EPERM');
  if (asDirectory !== (node.type === 'directory')) throw new DriverError(asDirectory ? 'ENOTDIR' : 'EISDIR');
}

export function checkUnlink<N extends Owned>(user: User, location: Location<N>): N {
  if (!isOrdinary(location)) throw new DriverError('EISDIR');
  const node = existing(location);
  if (location.slash) throw new DriverError(node.type === 'directory' ? 'EISDIR' : 'ENOTDIR');
  checkDelete(user, location.parent, node, false);
  return node;
}

/** The folder to remove. The caller still has to see that it is empty. */
export function checkRmdir<N extends Owned>(user: User, location: Location<N>): N {
  if (location.name === '') throw new DriverError('EBUSY');
  if (isDots(location.name)) throw new DriverError(location.name === '.' ? 'EINVAL' : 'ENOTEMPTY');
  const node = existing(location);
  checkDelete(user, location.parent, node, true);
  return node;
}

export interface Ancestry<N> {
  isSame(a: N, b: N): boolean;
  /** Whether the folder `inner` is `outer` or lies below it. */
  holds(outer: N, inner: N): boolean;
}

/**
 * The entry to move, or undefined if both names are one file and there is nothing to do.
 * The caller still has to see that a folder being replaced is empty.
 */
export function checkRename<N extends Owned>(
  user: User,
  from: Location<N>,
  to: Location<N>,
  ancestry: Ancestry<N>,
): N | undefined {
  if (!isOrdinary(from) || !isOrdinary(to)) throw new DriverError('EBUSY');
  const node = existing(from);
  const replaced = optional(to);
  const isDirectory = node.type === 'directory';
  if (!isDirectory && (from.slash || to.slash)) throw new DriverError('ENOTDIR');
  if (isDirectory && ancestry.holds(node, to.parent)) throw new DriverError('EINVAL');
  if (replaced?.type === 'directory' && ancestry.holds(replaced, from.parent)) throw new DriverError('ENOTEMPTY');
  if (replaced && ancestry.isSame(node, replaced)) return undefined;
  checkDelete(user, from.parent, node, isDirectory);
  if (replaced) checkDelete(user, to.parent, replaced, isDirectory);
  else demand(user, to.parent, WRITE | EXECUTE);
  // A folder that changes parent has its `..` rewritten.
  if (isDirectory && !ancestry.isSame(from.parent, to.parent)) demand(user, node, WRITE);
  return node;
}
