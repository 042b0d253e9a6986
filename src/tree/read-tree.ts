// Reads a folder of any filesystem into a flat tree value.

import { finishAsync, finishSync, naming } from '../core/api/boundary';
import { driverOf, type Fs, type SyncFs } from '../core/api/fs';
import { checkPath } from '../core/arguments';
import { inBatch } from '../core/driver/batch';
import type { Driver } from '../core/driver/driver';
import { DriverError } from '../core/driver-error';
import type { FileType, ScannedEntry } from '../core/file-info';
import { contentToJson, type JsonEntry } from '../core/file-tree/values';
import { O_NOFOLLOW } from '../core/flags';
import { join } from '../core/paths';
import { map, type Task } from '../core/task';
import { warnOfExtra } from '../core/warnings';

/** A file or link that has been listed and is still to be read into `entry`. */
interface Leaf {
  readonly entry: [key: string, value: JsonEntry];
  readonly path: string;
  readonly type: FileType;
  readonly order: number;
}

function readLeaf(driver: Driver, path: string, type: FileType): Task<JsonEntry> {
  if (type === 'file') return map(driver.readFile(path, O_NOFOLLOW), contentToJson);
  if (type === 'symlink') return map(driver.readlink(path), (symlink) => ({ symlink }));
  throw new DriverError('ENOTSUP', { detail: 'a tree cannot hold a device, a pipe or a socket' });
}

function read(driver: Driver, root: string): Task<Record<string, JsonEntry>> {
  return inBatch(driver, (batch) => readAll(batch, root));
}

function* readAll(driver: Driver, root: string): Task<Record<string, JsonEntry>> {
  checkPath(root, 'root');
  if (driver.isHostRoot && (yield* driver.realpath(root)) === '/') {
    throw new DriverError('EPERM', { detail: "refusing to read the host's whole disk; name a folder" });
  }
  const found: [string, JsonEntry][] = [];
  const leaves: Leaf[] = [];
  const pending: [key: string, type: FileType, listing?: readonly ScannedEntry[] | undefined][] = [['', 'directory']];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const [key, type, listing] = next;
    const path = key ? join(root, key) : root;
    if (type === 'directory') {
      const entries = listing ?? (yield* naming('scandir', path, () => driver.scan(path)));
      if (key && entries.length === 0) found.push([key, null]);
      for (const entry of entries.toReversed())
        pending.push([key ? join(key, entry.name) : entry.name, entry.type, entry.entries]);
    } else {
      const entry: Leaf['entry'] = [key, null];
      found.push(entry);
      // Inode numbers give an archive's stored order, in which it is read with the fewest bytes fetched.
      const isWorthOrdering = type === 'file' && !driver.capabilities.writable;
      const order = isWorthOrdering ? (yield* naming('lstat', path, () => driver.stat(path, false))).ino : 0;
      leaves.push({ entry, path, type, order });
    }
  }
  for (const { entry, path, type } of leaves.sort((a, b) => a.order - b.order)) {
    entry[1] = yield* naming('open', path, () => readLeaf(driver, path, type));
  }
  // Unlike an assignment, this keeps a file that is named `__proto__`.
  return Object.fromEntries(found);
}

/**
 * Reads every file, link and empty folder below `root` into a flat object, which suits a snapshot and which `writeTree`
 * takes. Keys are relative to `root`, and values are as in `MemMapFs.toJSON`. No link below `root` is followed. `root`
 * defaults to the filesystem's working directory.
 *
 * @example
 * const fs = MemMapFs.from({ '/project': { 'package.json': '{}', src: { empty: {} } } });
 * await readTree(fs, '/project'); // => { 'package.json': '{}', 'src/empty': null }
 * @throws ENOTDIR if `root` is a file, and ENOTSUP on meeting a device, a pipe or a socket.
 */
export function readTree(fs: Fs, root?: string): Promise<Record<string, JsonEntry>>;
export function readTree(fs: Fs, root = '.', extra?: unknown): Promise<Record<string, JsonEntry>> {
  warnOfExtra('readTree', extra, 'To leave entries out, pass a FilterFs.');
  return finishAsync('scandir', root, () => read(driverOf(fs), root));
}

/** The blocking form of {@link readTree}: every file, link and empty folder below `root`, as a flat object. */
export function readTreeSync(fs: SyncFs, root?: string): Record<string, JsonEntry>;
export function readTreeSync(fs: SyncFs, root = '.', extra?: unknown): Record<string, JsonEntry> {
  warnOfExtra('readTree', extra, 'To leave entries out, pass a FilterFs.');
  const driver = driverOf(fs);
  return finishSync(driver.capabilities.sync, 'scandir', root, () => read(driver, root));
}
