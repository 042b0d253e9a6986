// Writes a tree value into a folder of any filesystem.
import { finishAsync, finishSync } from '../core/api/boundary';
import { driverOf, type Fs, type SyncFs } from '../core/api/fs';
import { checkPath, wrongValue } from '../core/arguments';
import { inBatch } from '../core/driver/batch';
import type { Driver } from '../core/driver/driver';
import { flattenTree } from '../core/file-tree/flatten';
import type { FileTree } from '../core/file-tree/values';
import { writeEntries } from '../core/file-tree/write';
import { join } from '../core/paths';
import type { Task } from '../core/task';

/** A `..` between separators of either kind, since the filesystem may be one of Windows. */
const CLIMBS = /(?:^|[/\\])\.\.(?:[/\\]|$)/;

function write(driver: Driver, root: string, tree: FileTree, extra: unknown): Task<void> {
  if (extra !== undefined)
    throw wrongValue('options', 'left out, because writeTree takes none and replaces files', extra);
  checkPath(root, 'root');
  const entries = flattenTree(tree).map((entry) => {
    const key = entry.path;
    if (key === '' || CLIMBS.test(key)) throw wrongValue('tree', 'one whose keys are not empty and have no ".."', key);
    return { ...entry, path: join(root, key.replace(/^\/+/, '')) };
  });
  return inBatch(driver, (batch) => writeEntries(batch, [{ path: root, type: 'directory' }, ...entries]));
}

/**
 * Writes `tree` into the folder `root`, which is made if it is missing. Every key is relative to `root`.
 * Files and links that are in the way are replaced, folders are merged, and `absent` removes what is at its path.
 * The tree is checked before the first change. After a later failure, the entries written so far stay.
 *
 * @example
 * const fs = MemMapFs.from({ '/project/dist/old.js': '' });
 * await writeTree(fs, '/project', { src: { 'a.ts': 'text' }, dist: absent });
 * fs.toJSON(); // => { '/project/src/a.ts': 'text' }
 * @throws EISDIR if a folder is where a file should go, and ENOTSUP for a link or an attribute that `fs` cannot keep.
 */
export function writeTree(fs: Fs, root: string, tree: FileTree): Promise<void>;
export function writeTree(fs: Fs, root: string, tree: FileTree, extra?: unknown): Promise<void> {
  return finishAsync('open', root, () => write(driverOf(fs), root, tree, extra));
}

/** The blocking form of {@link writeTree}: writes `tree` into the folder `root`. */
export function writeTreeSync(fs: SyncFs, root: string, tree: FileTree): void;
export function writeTreeSync(fs: SyncFs, root: string, tree: FileTree, extra?: unknown): void {
  const driver = driverOf(fs);
  finishSync(driver.capabilities.sync, 'open', root, () => write(driver, root, tree, extra));
}
