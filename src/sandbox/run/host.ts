// The real disk, as `run` uses it. Calls block, since small ones cost far less that way, and `Pacer` spaces them out.
import { setImmediate } from 'node:timers/promises';
import { hostPaths } from '../../backends/os/host-paths';
import { OsFs } from '../../backends/os/os-fs';
import { driverOf } from '../../core/api/fs';
import { hasCode, isMissing } from '../../core/driver-error';
import { type DirEntry, type FileInfo, PERMISSION_BITS } from '../../core/file-info';
import { toFsError } from '../../core/fs-error';
import { join } from '../../core/paths';
import { runSync } from '../../core/task';

export const disk = new OsFs();
export const diskDriver = driverOf(disk);
export const { toHost, fromHost } = hostPaths();

export const OWNER_BITS = 0o700;

export const modeOf = (info: FileInfo): number => info.mode & PERMISSION_BITS;

/** Whether a folder's own mode keeps its owner from listing or changing it. */
export const isLocked = (info: FileInfo): boolean => (info.mode & OWNER_BITS) !== OWNER_BITS;

/** `lstat`, or undefined if nothing can be seen there. */
export function lookAt(path: string): FileInfo | undefined {
  try {
    return runSync(diskDriver.probe(path, false));
  } catch (error) {
    if (hasCode(error, 'EACCES', 'ELOOP')) return undefined;
    throw toFsError(error, 'lstat', path);
  }
}

/** A folder's entries: none if it has gone, and undefined if it may not be listed. */
export function listFolder(path: string): DirEntry[] | undefined {
  try {
    return disk.readDirSync(path);
  } catch (error) {
    if (isMissing(error)) return [];
    if (hasCode(error, 'EACCES', 'EPERM')) return undefined;
    throw error;
  }
}

/** Lets the owner into a folder of a temp tree. */
export function unlock(path: string, info: FileInfo): void {
  if (disk.capabilities.permissions && isLocked(info)) disk.chmodSync(path, modeOf(info) | OWNER_BITS);
}

/** Removes an entry of a temp tree, with folders that a program has locked. It pauses after each folder. */
export function* removeSteps(path: string, info = lookAt(path)): Generator<void> {
  if (info?.isDirectory()) {
    unlock(path, info);
    for (const { name, type } of listFolder(path) ?? []) {
      if (type === 'directory') yield* removeSteps(join(path, name));
      else disk.removeSync(join(path, name));
    }
    yield;
  }
  if (info) disk.removeSync(path);
}

/** Whether two looks at a path saw one version of one entry, or both saw nothing. */
export function isSameVersion(a: FileInfo | undefined, b: FileInfo | undefined): boolean {
  if (!a || !b) return a === b;
  const isSameEntry = a.ino === b.ino && a.mode === b.mode && a.size === b.size;
  return isSameEntry && a.mtimeMs === b.mtimeMs && a.ctimeMs === b.ctimeMs && a.version === b.version;
}

/** The step of FAT's clock, the coarsest in use. */
const COARSE_STEP_MS = 2000;

/** Whether an entry may have changed at or after `time`, which `Scratch.tick` gave. */
export function hasChangedSince({ ctimeMs }: FileInfo, time: number): boolean {
  return ctimeMs % 1000 === 0 ? ctimeMs + COARSE_STEP_MS > time : ctimeMs >= time;
}

const SLICE_MS = 10;

/** Lets the event loop turn during long blocking work, and stops the work when `signal` aborts. */
export class Pacer {
  private since = performance.now();

  constructor(private readonly signal?: AbortSignal) {}

  get isDue(): boolean {
    return performance.now() - this.since >= SLICE_MS;
  }

  async rest(): Promise<void> {
    await setImmediate();
    this.signal?.throwIfAborted();
    this.since = performance.now();
  }

  async finish(steps: Iterable<void>): Promise<void> {
    for (const _ of steps) if (this.isDue) await this.rest();
  }
}
