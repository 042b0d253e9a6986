import { resolve } from 'node:path';
import { addEntry, type FileTree } from '../backends/memory/json';
import { MemMapFs } from '../backends/memory/mem-map-fs';
import { hostPaths } from '../backends/os/host-paths';
import { OsFs } from '../backends/os/os-fs';
import { naming } from '../core/api/boundary';
import { driverOf } from '../core/api/fs';
import { checkPath } from '../core/arguments';
import type { Driver } from '../core/driver/driver';
import { dirName } from '../core/paths';
import { processUser } from '../core/posix/permissions';
import { runSync, type Task } from '../core/task';
import { CopyOnWriteFs } from '../layers/copy-on-write/copy-on-write-fs';
import { ReadOnlyFs } from '../layers/read-only';

const { fromHost } = hostPaths();

/**
 * The disk with `files` on it, and an overlay on top. The files are in an overlay of their own, which acts as root:
 * so they can go into any folder, and are not among the changes of the one that is returned.
 */
export function layOverDisk(files: FileTree): CopyOnWriteFs<true> {
  const disk = new ReadOnlyFs(new OsFs());
  const caseInsensitive = !disk.capabilities.caseSensitive;
  const fixture = new CopyOnWriteFs(disk, new MemMapFs({ uid: 0, caseInsensitive }));
  for (const [key, entry] of Object.entries(files)) {
    runSync(naming('open', key, () => lay(driverOf(fixture), fromHost(resolve(checkPath(key))), entry)));
  }
  return new CopyOnWriteFs(fixture, new MemMapFs({ caseInsensitive }));
}

/** The entry, and the folders that are made for it, belong to the process's user. */
function* lay(driver: Driver, path: string, entry: FileTree[string]): Task<void> {
  const { uid, gid } = processUser();
  const first = yield* driver.mkdirAll(dirName(path), 0o777);
  for (let dir = dirName(path); first !== undefined && dir.length >= first.length; dir = dirName(dir)) {
    yield* driver.chown(dir, uid, gid, true);
  }
  // Writing over the disk's entry would keep its mode, or follow it if it is a link.
  if (entry !== null && (yield* driver.exists(path, false))) yield* driver.unlink(path);
  yield* addEntry(driver, path, entry);
  yield* driver.chown(path, uid, gid, entry === null);
}
