import type { Capabilities } from '../capabilities';
import { CALLS_AT_ONCE, forEachLimited } from '../concurrency';
import { DriverError, hasCode } from '../driver-error';
import type { DirEntry, FileInfo, ScannedEntry } from '../file-info';
import { baseName, dirName, isDots, join } from '../paths';
import type { Task } from '../task';
import { type Batching, inBatch } from './batch';

/** The part of a driver from which its operations on whole trees are derived. */
interface TreeSteps extends Batching<TreeSteps> {
  readonly capabilities: Capabilities;
  readonly isHostRoot: boolean;
  stat(path: string, follow: boolean): Task<FileInfo>;
  exists(path: string, follow: boolean): Task<boolean>;
  realpath(path: string): Task<string>;
  readDir(path: string): Task<DirEntry[]>;
  scan(path: string): Task<readonly ScannedEntry[]>;
  mkdir(path: string, mode: number): Task<void>;
  unlink(path: string): Task<void>;
  rmdir(path: string): Task<void>;
  remove(path: string): Task<void>;
}

/** Up to this many missing folders are found by failing to make each. */
const SHORT_CLIMB = 8;

/** The parent of `path`, and each folder above it that is missing, nearest first. It bisects: each look may be long. */
function* missingAbove(driver: TreeSteps, path: string): Task<string[]> {
  const above = [dirName(path)];
  for (let dir = dirName(path); dirName(dir) !== dir; dir = dirName(dir)) above.push(dirName(dir));
  let [missing, present] = [0, above.length];
  while (present - missing > 1) {
    const middle = (missing + present) >> 1;
    if (yield* driver.exists(above[middle] as string, true)) present = middle;
    else missing = middle;
  }
  return above.slice(0, present);
}

/** `mkdir -p`, with the codes of Node's recursive mkdir. Returns the first folder made. */
export function* makeDirectories(driver: TreeSteps, path: string, mode: number): Task<string | undefined> {
  const pending = [path];
  let climbing = true;
  let first: string | undefined;
  for (let dir = pending.pop(); dir !== undefined; dir = pending.pop()) {
    try {
      yield* driver.mkdir(dir, mode);
      first ??= dir;
    } catch (error) {
      if (climbing && hasCode(error, 'ENOENT') && dirName(dir) !== dir) {
        pending.push(dir, ...(pending.length < SHORT_CLIMB ? [dirName(dir)] : yield* missingAbove(driver, dir)));
        continue;
      }
      if (!hasCode(error, 'EEXIST')) throw error;
      if ((yield* driver.stat(dir, true)).type !== 'directory')
        throw new DriverError(pending.length ? 'ENOTDIR' : 'EEXIST');
    }
    climbing = false;
  }
  return first;
}

/**
 * The first step of `removeAll`. Removes `path` if that takes one call, and otherwise returns the real path of the
 * folder to empty: `path` itself may lead through what is about to go.
 */
export function* removeOrLocate(driver: TreeSteps, path: string): Task<string | undefined> {
  const name = baseName(path);
  if (isDots(name)) throw new DriverError('EINVAL', { detail: 'refusing to remove "." or ".."' });
  if (name === '/' && driver.isHostRoot)
    throw new DriverError('EPERM', { detail: "refusing to empty the host's root" });
  if (name === '/') return name;
  try {
    yield* driver.remove(path);
  } catch (error) {
    if (hasCode(error, 'ENOTEMPTY')) return yield* driver.realpath(path);
    if (!hasCode(error, 'ENOENT')) throw error;
  }
  return undefined;
}

/** `rm -rf`, stopping at the first refusal. The root is emptied and stays. */
export function* removeTree(driver: TreeSteps, path: string): Task<void> {
  const top = yield* removeOrLocate(driver, path);
  if (top !== undefined) yield* removeDirectory(driver, top);
}

/**
 * Removes the folder at the real path `top`, and all below it.
 * With `keepUnlisted`, a folder that holds more than `driver` lists stays, and is no error.
 */
export function removeDirectory(driver: TreeSteps, top: string, keepUnlisted = false): Task<void> {
  if (driver.capabilities.sync) return removeInOrder(driver, top, keepUnlisted);
  return inBatch(driver, (batch) => removeSideBySide(batch, top, keepUnlisted));
}

/** For a store where each call is a round trip: a level of the tree at a time, with several calls in flight. */
function* removeSideBySide(driver: TreeSteps, top: string, keepUnlisted: boolean): Task<void> {
  type Folder = { readonly path: string; readonly entries?: readonly ScannedEntry[] | undefined };
  const each = <T>(items: readonly T[], work: (item: T) => Task<void>): Task<void> =>
    forEachLimited(items, CALLS_AT_ONCE, function* (item) {
      try {
        yield* work(item);
      } catch (error) {
        if (!hasCode(error, 'ENOENT') && !(keepUnlisted && hasCode(error, 'ENOTEMPTY'))) throw error;
      }
    });
  const levels: Folder[][] = [[{ path: top }]];
  for (const level of levels) {
    const [files, folders]: [string[], Folder[]] = [[], []];
    yield* each(level, function* (folder) {
      for (const { name, type, entries } of folder.entries ?? (yield* scanToRemove(driver, folder.path))) {
        if (type === 'directory') folders.push({ path: join(folder.path, name), entries });
        else files.push(join(folder.path, name));
      }
    });
    yield* each(files, (path) => driver.unlink(path));
    if (folders.length > 0) levels.push(folders);
  }
  for (const level of levels.slice(top === '/' ? 1 : 0).reverse()) yield* each(level, ({ path }) => driver.rmdir(path));
}

/** A folder that may not be read can still be removed, if it is empty. */
function* scanToRemove(driver: TreeSteps, path: string): Task<readonly ScannedEntry[]> {
  try {
    return yield* driver.scan(path);
  } catch (error) {
    if (!hasCode(error, 'EACCES')) throw error;
    try {
      yield* driver.rmdir(path);
    } catch {
      throw error;
    }
    return [];
  }
}

/** In order of name, so that a refusal always leaves the same tree. */
function* removeInOrder(driver: TreeSteps, top: string, keepUnlisted: boolean): Task<void> {
  const open: { path: string; left: DirEntry[] }[] = [{ path: top, left: (yield* driver.readDir(top)).reverse() }];
  for (let dir = open.at(-1); dir; dir = open.at(-1)) {
    const entry = dir.left.pop();
    const path = entry ? join(dir.path, entry.name) : dir.path;
    if (!entry) open.pop();
    try {
      if (entry && entry.type !== 'directory') yield* driver.unlink(path);
      else if (path !== '/') yield* driver.rmdir(path);
    } catch (error) {
      if (entry && hasCode(error, 'ENOTEMPTY')) open.push({ path, left: (yield* driver.readDir(path)).reverse() });
      else if (!hasCode(error, 'ENOENT') && !(keepUnlisted && hasCode(error, 'ENOTEMPTY'))) throw error;
    }
  }
}
