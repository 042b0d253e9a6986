// Which entry of an archive lies behind a path, so that writing the tree again can keep what has not changed.
import type { Driver } from '../../core/driver/driver';
import { type FileInfo, PERMISSION_BITS } from '../../core/file-info';
import { baseName, join } from '../../core/paths';
import type { Task } from '../../core/task';
import { type Archive, archiveOf } from './driver';

export interface Original {
  readonly archive: Archive;
  readonly node: number;
  /** As the archive has it. */
  readonly info: FileInfo;
  /** Whether the content is still the archive's. */
  readonly isIntact: boolean;
  /** Its path in the archive. */
  readonly path: string;
}

function at(archive: Archive, node: number, path: string, isIntact: boolean): Original {
  return { archive, node, path, isIntact, info: archive.tree.describe(baseName(path), node) };
}

/** The entry that the one at the real path `path` came from, through any renames. */
export function* originalOf(driver: Driver, path: string): Task<Original | undefined> {
  const origin = yield* driver.origin(path);
  const archive = origin && archiveOf(origin.driver);
  if (!origin || !archive) return undefined;
  const node = archive.tree.find(origin.path);
  return node === undefined ? undefined : at(archive, node, origin.path, origin.intact);
}

/** The entry of the same name and type that `folder` held. A file that is saved by a rename takes its place. */
export function predecessorIn(folder: Original | undefined, { name, type }: FileInfo): Original | undefined {
  const node = folder?.archive.tree.child(folder.node, name);
  if (!folder || node === undefined || folder.archive.tree.typeOf(node) !== type) return undefined;
  return at(folder.archive, node, join(folder.path, name), false);
}

export function hasSameMode(a: FileInfo, b: FileInfo): boolean {
  return (a.mode & PERMISSION_BITS) === (b.mode & PERMISSION_BITS);
}

/** An overlay's layer may round a time. */
export function hasSameTime(a: FileInfo, b: FileInfo): boolean {
  return Math.abs(a.mtimeMs - b.mtimeMs) < 1;
}

/** Whether other tools take the stored path `path` as the tree does. One that climbs or is absolute is not kept. */
export function isHarmless(path: string): boolean {
  return !/^\/|(^|\/)\.\.(\/|$)/.test(path);
}
