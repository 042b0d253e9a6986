import { EXECUTE, permits, READ, STICKY, WRITE } from '../../core/posix/permissions';
import { type Inode, indexIn, typeIn } from './inode';
import { folderOf, type MemoryTree } from './tree';

/**
 * Removes the folder at the real path `path`, which the user may remove once it is empty, in one sweep.
 * Returns false, having changed nothing, if something below might be refused or a watch or an open folder would see
 * the single steps.
 */
export function removeQuickly(tree: MemoryTree, path: string): boolean {
  const location = tree.locate(path, 'entry');
  const top = location.node;
  if (!top || location.name === '' || tree.watchers.active) return false;
  const { store, settings } = tree;
  const folders: Inode[] = [top];
  const noteIfFolder = (entry: number): void => {
    if (typeIn(entry) === 'directory') folders.push(store.get(indexIn(entry)));
  };
  for (const dir of folders) {
    const isGuarded = settings.user.uid !== 0 && (dir.mode & STICKY) !== 0;
    if (isGuarded || store.isOpen(dir) || !permits(settings.user, dir, READ | WRITE | EXECUTE)) return false;
    const isLeaf = tree.platform.countsDots && dir.nlink === 2;
    if (!isLeaf) folderOf(dir).entries.unsorted().forEach(noteIfFolder);
  }
  const now = settings.now();
  tree.remove(location, top, now);
  for (const dir of folders) releaseEntries(tree, dir, now);
  return true;
}

function releaseEntries(tree: MemoryTree, dir: Inode, now: number): void {
  const { store, settings } = tree;
  const { entries } = folderOf(dir);
  const indexes = new Array<number>(entries.size);
  let count = 0;
  entries.unsorted().forEach((entry) => {
    indexes[count++] = indexIn(entry);
  });
  store.entryCount -= count;
  // Fetching each inode is most of the cost, and is needed only to count its names, handles or bytes.
  if (store.hasOnlySingleUses && settings.maxBytes === Number.POSITIVE_INFINITY) store.dropUncounted(indexes);
  else for (const index of indexes) tree.release(store.get(index), now);
}
