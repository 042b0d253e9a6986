// Lists the tree that is to be archived.
import { naming } from '../../core/api/boundary';
import { checkPath } from '../../core/arguments';
import { CALLS_AT_ONCE, forEachLimited } from '../../core/concurrency';
import type { Driver } from '../../core/driver/driver';
import { amended, type FileInfo, isSameFile, named, type ScannedEntry } from '../../core/file-info';
import { baseName, join } from '../../core/paths';
import type { Task } from '../../core/task';
import { type Original, originalOf, predecessorIn } from './original';
import { TimeSlicer } from './time-slicer';

/** One entry of the tree. */
export interface Item {
  readonly path: string;
  /** Its name in the archive, which is empty for the root. */
  readonly name: string;
  readonly info: FileInfo;
  /** The entry of an archive that it is, or else the one that it replaces. */
  readonly original: Original | undefined;
  /** The entry of an archive whose place in the order it has. */
  readonly slot: Original | undefined;
  readonly parent: Item | undefined;
}

export interface Listing {
  /** Undefined if the root is no folder, and so is the only item. */
  readonly root: Item | undefined;
  /** Parent first, and sorted by name. */
  readonly items: Item[];
}

interface Visit {
  readonly item: Item;
  readonly realPath: string;
  readonly entries?: readonly ScannedEntry[] | undefined;
}

/** Lists what is below `root`. The file `omitted` is left out. */
export function* listTree(
  driver: Driver,
  root: string,
  omitted: FileInfo | undefined,
  signal: AbortSignal | undefined,
): Task<Listing> {
  signal?.throwIfAborted();
  const info = withUsualMode(driver, yield* naming('stat', root, () => driver.stat(checkPath(root, 'root'), true)));
  const realPath = yield* naming('realpath', root, () => driver.realpath(root));
  const original = yield* naming('lstat', root, () => originalOf(driver, realPath));
  const path = driver.pathType.toPortable(root);
  const top = { path, name: '', info, original, slot: original, parent: undefined };
  const isFolder = info.isDirectory();
  const pending: Visit[] = isFolder
    ? yield* children(driver, { item: top, realPath }, signal)
    : [{ item: { ...top, path: realPath, name: baseName(path) }, realPath }];
  const items: Item[] = [];
  const slicer = new TimeSlicer();
  for (let visit = pending.pop(); visit; visit = pending.pop()) {
    if (omitted && isSameFile(visit.item.info, omitted)) continue;
    items.push(visit.item);
    if (visit.item.info.isDirectory()) for (const child of yield* children(driver, visit, signal)) pending.push(child);
    yield* slicer.after(1024);
  }
  return { root: isFolder ? top : undefined, items };
}

/** Windows shows every mode as 666 or 444. Unpacked elsewhere, such a folder could not be entered. */
function withUsualMode(driver: Driver, info: FileInfo): FileInfo {
  const { permissions, posixNames } = driver.capabilities;
  if (permissions || posixNames || info.isSymbolicLink()) return info;
  return amended(info, { mode: (info.mode & ~0o022) | (info.isDirectory() ? 0o755 : 0) });
}

/** In reverse order of name. */
function* children(driver: Driver, folder: Visit, signal: AbortSignal | undefined): Task<Visit[]> {
  const parent = folder.item;
  const listed = folder.entries ?? (yield* naming('scandir', parent.path, () => driver.scan(parent.path)));
  const visits = new Array<Visit>(listed.length);
  yield* forEachLimited([...listed.entries()], CALLS_AT_ONCE, function* ([index, entry]) {
    signal?.throwIfAborted();
    const [path, realPath] = [join(parent.path, entry.name), join(folder.realPath, entry.name)];
    const found = entry.info ?? (yield* naming('lstat', path, () => driver.stat(path, false)));
    const info = withUsualMode(driver, named(found, entry.name));
    const own = yield* naming('lstat', path, () => originalOf(driver, realPath));
    const predecessor = predecessorIn(parent.original, info);
    const name = parent.name === '' ? entry.name : `${parent.name}/${entry.name}`;
    const item = { path, name, info, original: own ?? predecessor, slot: predecessor ?? own, parent };
    visits[listed.length - 1 - index] = { item, realPath, entries: entry.entries };
  });
  return visits;
}
