import { DriverError } from '../driver-error';
import type { FileType } from '../file-info';

export interface User {
  readonly uid: number;
  readonly gid: number;
  readonly groups: readonly number[];
}

/** What permission checks need to know of an entry. */
export interface Owned {
  readonly type: FileType;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
}

export const READ = 4;
export const WRITE = 2;
export const EXECUTE = 1;
export const SETUID = 0o4000;
export const SETGID = 0o2000;
export const STICKY = 0o1000;

/** The user for backends that leave permission checks to their storage, or have none. */
export const ROOT: User = { uid: 0, gid: 0, groups: [] };

/** The process's effective user, or an ordinary user where the host has no such thing. */
export function processUser(): User {
  const host = globalThis.process as NodeJS.Process | undefined;
  try {
    return { uid: host?.geteuid?.() ?? 1000, gid: host?.getegid?.() ?? 1000, groups: host?.getgroups?.() ?? [] };
  } catch {
    // Deno refuses to tell without --allow-sys.
    return { uid: 1000, gid: 1000, groups: [] };
  }
}

export function processUmask(): number {
  try {
    return globalThis.process.umask();
  } catch {
    return 0o022;
  }
}

function inGroup(user: User, gid: number): boolean {
  return user.gid === gid || user.groups.includes(gid);
}

export function owns(user: User, node: Owned): boolean {
  return user.uid === 0 || user.uid === node.uid;
}

export function permits(user: User, node: Owned, wanted: number): boolean {
  if (user.uid === 0) return (wanted & EXECUTE) === 0 || node.type === 'directory' || (node.mode & 0o111) !== 0;
  if (user.uid === node.uid) return ((node.mode >> 6) & wanted) === wanted;
  return ((inGroup(user, node.gid) ? node.mode >> 3 : node.mode) & wanted) === wanted;
}

export function demand(user: User, node: Owned, wanted: number): void {
  if (!permits(user, node, wanted)) throw new DriverError('EACCES');
}

export function demandOwner(user: User, node: Owned): void {
  if (!owns(user, node)) throw new DriverError('EPERM');
}

/** Whether the sticky bit of `dir` stops `user` from removing `node`. */
export function isStuck(user: User, dir: Owned, node: Owned): boolean {
  return (dir.mode & STICKY) !== 0 && !owns(user, node) && !owns(user, dir);
}

export function checkChown(user: User, node: Owned, uid: number, gid: number): void {
  if (user.uid === 0) return;
  if (uid !== -1 || gid !== -1 || withoutPrivileges(node) !== node.mode) demandOwner(user, node);
  if (uid !== -1 && uid !== node.uid) throw new DriverError('EPERM');
  if (gid !== -1 && gid !== node.gid && !inGroup(user, gid)) throw new DriverError('EPERM');
}

/** `mode` as `user` may give it to an entry of group `gid`: an outsider cannot set its setgid bit. */
export function grantable(user: User, gid: number, mode: number): number {
  return user.uid === 0 || inGroup(user, gid) ? mode : mode & ~SETGID;
}

/** The mode left after a change of owner, or after a write by anyone but root. */
export function withoutPrivileges(node: Owned): number {
  if (node.type === 'directory') return node.mode;
  return node.mode & ~(node.mode & 0o010 ? SETUID | SETGID : SETUID);
}
