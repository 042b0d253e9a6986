// The filesystem that backs a mock: memory alone, an overlay on the disk or on another mock, or one that was given.
import { tmpdir } from 'node:os';
import { sep } from 'node:path';
import { MemoryDriver } from '../backends/memory/driver';
import { MemMapFs } from '../backends/memory/mem-map-fs';
import { settingsFrom } from '../backends/memory/settings';
import { MemoryTree } from '../backends/memory/tree';
import { win32 } from '../backends/memory/windows';
import { OsFs } from '../backends/os/os-fs';
import { realFs } from '../backends/os/real-fs';
import { naming } from '../core/api/boundary';
import { driverOf, type Fs } from '../core/api/fs';
import type { Driver } from '../core/driver/driver';
import type { FlatEntry } from '../core/file-tree/flatten';
import { writeEntries } from '../core/file-tree/write';
import { dirName } from '../core/paths';
import { processUser } from '../core/posix/permissions';
import { runSync, type Task } from '../core/task';
import { fromWindowsPath, volumeOf } from '../core/windows-paths';
import { CopyOnWriteFs } from '../layers/copy-on-write/copy-on-write-fs';
import { ReadOnlyFs } from '../layers/read-only';
import { withoutFaults } from '../testing/fault/driver';
import { LazyOverlay, PRIVATE_LAYER } from './overlay/lazy-overlay';
import { DriverPaths } from './paths';

/** `entries` by the paths that `driver` knows them by. Relative keys start at `cwd`. */
function located(entries: readonly FlatEntry[], driver: Driver, cwd: string): FlatEntry[] {
  const paths = new DriverPaths(driver, cwd);
  // An empty key is left for `writeEntries` to refuse.
  return entries.map((entry) => {
    const path = entry.path && paths.resolve(entry.path);
    return path === entry.path ? entry : { ...entry, path };
  });
}

/** Makes `cwd` and the temp folder in `fs`, where that can be done. */
export function makeUsualFolders(fs: Fs, cwd: string): void {
  const driver = withoutFaults(driverOf(fs));
  if (!driver.capabilities.writable || !driver.capabilities.sync) return;
  const paths = new DriverPaths(driver);
  for (const dir of [cwd, tmpdir()]) runSync(naming('mkdir', dir, () => driver.mkdirAll(paths.resolve(dir), 0o777)));
}

/** Empty memory with the host's rules. On Windows a path without a drive is on that of `cwd`, as it is on the disk. */
function emptyMemory(cwd: string): MemMapFs {
  if (sep === '/') return new MemMapFs();
  const platform = win32(true, volumeOf(fromWindowsPath(cwd)));
  return new MemMapFs(new MemoryDriver(new MemoryTree({ ...settingsFrom({ platform: 'win32' }), platform })));
}

/** A filesystem that holds only `entries` and the usual folders. */
export function memoryWith(entries: readonly FlatEntry[], cwd: string): MemMapFs {
  const fs = emptyMemory(cwd);
  makeUsualFolders(fs, cwd);
  runSync(writeEntries(driverOf(fs), located(entries, driverOf(fs), cwd)));
  return fs;
}

/** What a mock acts on. */
export interface Backing {
  /** For node:fs. It shows what `fs` shows. */
  readonly driver: Driver;
  /** The filesystem for the test. */
  fs(): Fs;
  /** The overlays between the disk and `fs`, lowest first. Undefined if the disk does not show. */
  overlays(): readonly CopyOnWriteFs[] | undefined;
}

/** `fs` in place of the disk. */
export function backedBy(fs: Fs): Backing {
  return { driver: driverOf(fs), fs: () => fs, overlays: () => undefined };
}

/** The disk, with `entries` and the folder `cwd` on it. */
export function overlayOnDisk(entries: readonly FlatEntry[], cwd: string): Backing {
  const disk = new ReadOnlyFs(new OsFs());
  const folder: FlatEntry[] = realFs.existsSync(`${cwd}/`) ? [] : [{ path: cwd, type: 'directory' }];
  // A lazy overlay goes by the text of a path, and on Windows that has many spellings.
  const lazy =
    sep === '/' ? LazyOverlay.create(disk, located([...folder, ...entries], driverOf(disk), cwd)) : undefined;
  if (lazy) return { driver: lazy, fs: () => lazy.merge()[1], overlays: () => lazy.merge() };
  return overlayOn({ ...backedBy(disk), overlays: () => [] }, entries, cwd);
}

/**
 * `below` with `entries` and the folder `cwd` on it, and an overlay on top for the test's changes. The entries are in
 * an overlay of their own, which acts as root: so they can go into any folder, and are not among those changes.
 */
export function overlayOn(below: Backing, entries: readonly FlatEntry[], cwd: string): Backing {
  const caseInsensitive = !below.driver.capabilities.caseSensitive;
  const fixture = new CopyOnWriteFs(
    new ReadOnlyFs(below.fs()),
    new MemMapFs({ uid: 0, platform: 'linux', caseInsensitive }),
    PRIVATE_LAYER,
  );
  const driver = driverOf(fixture);
  runSync(naming('mkdir', cwd, () => makeOwnFolders(driver, new DriverPaths(driver).resolve(cwd))));
  runSync(writeFixture(driver, located(entries, driver, cwd)));
  const top = new CopyOnWriteFs(fixture, new MemMapFs({ platform: 'linux', caseInsensitive }), PRIVATE_LAYER);
  const lower = below.overlays();
  return { ...backedBy(top), overlays: () => lower && [...lower, fixture, top] };
}

/** As `mkdirAll`, but the folders that it makes belong to the process's user. */
function* makeOwnFolders(driver: Driver, path: string): Task<void> {
  const { uid, gid } = processUser();
  const first = yield* driver.mkdirAll(path, 0o777);
  for (let dir = path; first !== undefined && dir.length >= first.length; dir = dirName(dir)) {
    yield* driver.chown(dir, uid, gid, true);
  }
}

function* writeFixture(driver: Driver, entries: readonly FlatEntry[]): Task<void> {
  const { uid, gid } = processUser();
  const folders: FlatEntry[] = [];
  for (const entry of entries) {
    const { path, type, attributes } = entry;
    const owned = { ...entry, attributes: { ...attributes, uid: attributes?.uid ?? uid, gid: attributes?.gid ?? gid } };
    yield* naming('open', path, function* () {
      if (type === 'absent' || path === '') return;
      yield* makeOwnFolders(driver, dirName(path));
      // Writing over the disk's file would keep its mode.
      if (type === 'file' && (yield* driver.exists(path, false))) yield* driver.unlink(path);
    });
    yield* writeEntries(driver, [owned]);
    if (type === 'directory' && attributes) folders.push(owned);
  }
  // Their entries have moved their times.
  yield* writeEntries(driver, folders);
}
