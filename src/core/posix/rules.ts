// When Linux refuses each call, and with which code. The order of the checks is the kernel's.
import { Fault } from '../fault';
import { isExclusive, needsWrite, O_ACCMODE, O_CREAT, O_DIRECTORY, O_WRONLY } from '../flags';
import { isDots, isNameTooLong } from '../paths';
import type { Place } from './path-walk';
import { demand, EXECUTE, isStuck, type Owned, owns, permits, READ, SETUID, type User, WRITE } from './permissions';

function isOrdinary({ name }: Place<unknown>): boolean {
  return name !== '' && !isDots(name);
}

export function checkLength(name: string): void {
  if (isNameTooLong(name)) throw new Fault('ENAMETOOLONG');
}

/** What is at `place`, which must exist. */
export function existing<N>(place: Place<N>): N {
  if (place.node) return place.node;
  checkLength(place.name);
  throw new Fault('ENOENT');
}

/** What is at `place`, or undefined for a name that could exist and does not. */
export function optional<N>(place: Place<N>): N | undefined {
  if (!place.node) checkLength(place.name);
  return place.node;
}

function checkFree(place: Place<Owned>, isDirectory: boolean): void {
  if (optional(place)) throw new Fault('EEXIST');
  if (place.slash && !isDirectory) throw new Fault('ENOENT');
}

export function checkCreate(user: User, place: Place<Owned>, isDirectory: boolean): void {
  checkFree(place, isDirectory);
  demand(user, place.parent, WRITE | EXECUTE);
}

export function checkLink(user: User, node: Owned, place: Place<Owned>): void {
  checkFree(place, false);
  // The rule of fs.protected_hardlinks, which distributions turn on.
  const isSafe = node.type === 'file' && (node.mode & SETUID) === 0 && permits(user, node, READ | WRITE);
  if (!isSafe && !owns(user, node)) throw new Fault('EPERM');
  demand(user, place.parent, WRITE | EXECUTE);
  if (node.type === 'directory') throw new Fault('EPERM');
}

/** The entry to open, or undefined if a file is to be created. */
export function checkOpen<N extends Owned>(user: User, place: Place<N>, flags: number): N | undefined {
  if (flags & O_CREAT) {
    if (place.slash && isOrdinary(place)) throw new Fault('EISDIR');
    if (!place.node) {
      checkCreate(user, place, false);
      return undefined;
    }
    if (isExclusive(flags)) throw new Fault('EEXIST');
  }
  const node = existing(place);
  const writes = needsWrite(flags);
  if (node.type === 'directory') {
    if (writes || flags & O_CREAT) throw new Fault('EISDIR');
  } else if (flags & O_DIRECTORY) throw new Fault('ENOTDIR');
  else if (node.type === 'symlink') throw new Fault('ELOOP');
  demand(user, node, ((flags & O_ACCMODE) === O_WRONLY ? 0 : READ) | (writes ? WRITE : 0));
  return node;
}

export function checkList(user: User, node: Owned): void {
  if (node.type !== 'directory') throw new Fault('ENOTDIR');
  demand(user, node, READ);
}

function checkDelete(user: User, dir: Owned, node: Owned, asDirectory: boolean): void {
  demand(user, dir, WRITE | EXECUTE);
  if (isStuck(user, dir, node)) throw new Fault('EPERM');
  if (asDirectory !== (node.type === 'directory')) throw new Fault(asDirectory ? 'ENOTDIR' : 'EISDIR');
}

export function checkUnlink<N extends Owned>(user: User, place: Place<N>): N {
  if (!isOrdinary(place)) throw new Fault('EISDIR');
  const node = existing(place);
  if (place.slash) throw new Fault(node.type === 'directory' ? 'EISDIR' : 'ENOTDIR');
  checkDelete(user, place.parent, node, false);
  return node;
}

/** The folder to remove. The caller still has to see that it is empty. */
export function checkRmdir<N extends Owned>(user: User, place: Place<N>): N {
  if (place.name === '') throw new Fault('EBUSY');
  if (isDots(place.name)) throw new Fault(place.name === '.' ? 'EINVAL' : 'ENOTEMPTY');
  const node = existing(place);
  checkDelete(user, place.parent, node, true);
  return node;
}

export interface Kinship<N> {
  isSame(a: N, b: N): boolean;
  /** Whether the folder `inner` is `outer` or lies below it. */
  holds(outer: N, inner: N): boolean;
}

/**
 * The entry to move, or undefined if both names are one file and there is nothing to do.
 * The caller still has to see that a folder being replaced is empty.
 */
export function checkRename<N extends Owned>(user: User, from: Place<N>, to: Place<N>, kin: Kinship<N>): N | undefined {
  if (!isOrdinary(from) || !isOrdinary(to)) throw new Fault('EBUSY');
  const node = existing(from);
  const replaced = optional(to);
  const isDirectory = node.type === 'directory';
  if (!isDirectory && (from.slash || to.slash)) throw new Fault('ENOTDIR');
  if (isDirectory && kin.holds(node, to.parent)) throw new Fault('EINVAL');
  if (replaced?.type === 'directory' && kin.holds(replaced, from.parent)) throw new Fault('ENOTEMPTY');
  if (replaced && kin.isSame(node, replaced)) return undefined;
  checkDelete(user, from.parent, node, isDirectory);
  if (replaced) checkDelete(user, to.parent, replaced, isDirectory);
  else demand(user, to.parent, WRITE | EXECUTE);
  // A folder that changes parent has its `..` rewritten.
  if (isDirectory && !kin.isSame(from.parent, to.parent)) demand(user, node, WRITE);
  return node;
}
