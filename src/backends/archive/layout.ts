// Which of a tree's items get an entry in the archive, and in what order.
import { DriverError } from '../../core/driver-error';
import { toFsError } from '../../core/fs-error';
import type { Archive } from './driver';
import type { Item } from './listing';
import { hasSameMode } from './original';
import { namesIn } from './tree';

const OPEN_FOLDER = 0o755;

function archiveAround(item: Item | undefined): Archive | undefined {
  return item && (item.original?.archive ?? archiveAround(item.parent));
}

/** Whether an entry for the folder `item` would be an invention: its archive has none for it, or none for any. */
function isImplied(item: Item, holdsEntries: boolean): boolean {
  const { info, original } = item;
  if (!original) {
    return (
      holdsEntries && (info.mode & OPEN_FOLDER) === OPEN_FOLDER && archiveAround(item)?.tree.hasFolderEntries === false
    );
  }
  if (original.archive.tree.placeOf(original.node) !== undefined) return false;
  const hasSameOwner = info.uid === original.info.uid && info.gid === original.info.gid;
  return hasSameMode(info, original.info) && (hasSameOwner || !original.isIntact);
}

/** Entries of archives come in their stored order, which also reads each archive from front to back. Others follow. */
function inStoredOrder(items: readonly Item[]): Item[] {
  const byArchive = new Map<Archive, [place: number, item: Item][]>();
  const others: Item[] = [];
  for (const item of items) {
    const { slot } = item;
    const place = slot?.archive.tree.placeOf(slot.node);
    if (!slot || place === undefined) others.push(item);
    else if (!byArchive.get(slot.archive)?.push([place, item])) byArchive.set(slot.archive, [[place, item]]);
  }
  const stored = [...byArchive.values()].flatMap((placed) => placed.sort(([a], [b]) => a - b).map(([, item]) => item));
  return stored.concat(others);
}

/** The items that `order` names, by their names in the archive or else by their paths. */
function itemsNamed(items: readonly Item[], order: readonly string[]): Set<Item> {
  if (order.length === 0) return new Set();
  const byName = new Map(items.map((item) => [item.name, item]));
  const byPath = new Map(items.map((item) => [item.path, item]));
  return new Set(
    order.map((path) => {
      const item = byName.get(namesIn(path).join('/')) ?? byPath.get(path);
      if (item) return item;
      throw toFsError(new DriverError('ENOENT', { detail: 'options.order names no entry of the tree' }), 'write', path);
    }),
  );
}

/** `items` are parent first, and sorted by name. */
export function layOut(items: readonly Item[], order: readonly string[]): Item[] {
  const first = itemsNamed(items, order);
  const parents = new Set(items.map(({ parent }) => parent));
  const rest = items.filter(
    (item) => !first.has(item) && !(item.info.isDirectory() && isImplied(item, parents.has(item))),
  );
  return [...first, ...inStoredOrder(rest)];
}
