// The one path resolver: it follows names, dots and links as the kernel does, over any tree.
import { DriverError, hasCode } from '../driver-error';
import type { FileInfo, FileType } from '../file-info';
import { dirName, isAbsolute, isDots, isNameTooLong, isPlain, join } from '../paths';
import type { Task } from '../task';
import { type FollowMode, type Location, PathWalk } from './path-walk';
import type { Owned } from './permissions';

/** Something found in a namespace. `path` is real: absolute, and free of links and dots. */
export class Entry implements Owned {
  constructor(
    readonly path: string,
    readonly info: FileInfo,
  ) {}

  get type(): FileType {
    return this.info.type;
  }
  get mode(): number {
    return this.info.mode;
  }
  get uid(): number {
    return this.info.uid;
  }
  get gid(): number {
    return this.info.gid;
  }
}

/** A tree that can be looked into one name at a time. */
export interface Namespace<E extends Entry> {
  /** Whether `..` at the root gives EACCES. Otherwise it stays at the root. */
  readonly confined: boolean;
  /** The folder at a real path: the root, or one that this resolution has come through. */
  directory(path: string): Task<E>;
  /** What `dir` holds under an ordinary name, links not followed. Gives EACCES if `dir` may not be searched. */
  child(dir: E, name: string): Task<E | undefined>;
  /** Gives EACCES if `dir` may not be searched. Called for the names that `child` never sees. */
  checkSearch(dir: E): Task<unknown>;
  readTarget(link: E): Task<string>;
  /** The folder at `path` or on the way to it, if it can be told at once that the way there is open and has no link. */
  shortcut?(path: string): Task<E | undefined>;
}

/**
 * Resolves the absolute path `path` as the kernel does. Only the last name may be missing.
 * Every layer that confines, merges or hides goes through here, so none of them ever lets its source follow a link.
 */
export function* resolve<E extends Entry>(
  space: Namespace<E>,
  path: string,
  followMode: FollowMode,
): Task<Location<E>> {
  const near = space.shortcut && isPlain(path) ? yield* space.shortcut(dirName(path)) : undefined;
  const walk = new PathWalk(path, near ? near.path.length : 0);
  let dir = near ?? (yield* space.directory('/'));
  for (;;) {
    const name = walk.next();
    let node: E | undefined;
    if (name === '') node = dir;
    else if (isDots(name) || isNameTooLong(name)) node = yield* lookUpUnusual(space, dir, name);
    else node = yield* space.child(dir, name);

    // A link to `.` can end at the shortcut's folder, of which only the place may be known.
    if (near && node === near) node = yield* space.directory(near.path);

    if (node?.type === 'symlink' && walk.follows(followMode)) {
      const target = yield* space.readTarget(node);
      walk.follow(target);
      if (isAbsolute(target)) dir = yield* space.directory('/');
      continue;
    }
    if (node && node.type !== 'directory' && walk.needsDirectory(followMode)) throw new DriverError('ENOTDIR');
    if (walk.last) return { parent: dir, name, node, slash: walk.slash };
    if (!node) throw new DriverError(isNameTooLong(name) ? 'ENAMETOOLONG' : 'ENOENT');
    dir = node;
  }
}

function* lookUpUnusual<E extends Entry>(space: Namespace<E>, dir: E, name: string): Task<E | undefined> {
  yield* space.checkSearch(dir);
  if (name === '.') return dir;
  if (name !== '..') return yield* lookUpLongName(space, dir, name);
  if (dir.path !== '/') return yield* space.directory(dirName(dir.path));
  if (space.confined) throw new DriverError('EACCES');
  return dir;
}

/** An archive or a Windows disk may hold a name that is too long for Linux. */
function* lookUpLongName<E extends Entry>(space: Namespace<E>, dir: E, name: string): Task<E | undefined> {
  try {
    return yield* space.child(dir, name);
  } catch (error) {
    if (hasCode(error, 'ENAMETOOLONG')) return undefined;
    throw error;
  }
}

/** The real path of what is, or would be, at `location`. */
export function realPathOf(location: Location<Entry>): string {
  return location.node?.path ?? join(location.parent.path, location.name);
}
