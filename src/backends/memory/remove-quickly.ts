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
  const doomed: number[] = [];
  const folders: Inode[] = [top];
  const note = (entry: number): void => {
    doomed.push(indexIn(entry));
    if (typeIn(entry) === 'directory') folders.push(store.get(indexIn(entry)));
  };
  for (let dir = folders.pop(); dir; dir = folders.pop()) {
    const isGuarded = settings.user.uid !== 0 && (dir.mode & STICKY) !== 0;
    if (isGuarded || store.isOpen(dir) || !permits(settings.user, dir, READ | WRITE | EXECUTE)) return false;
    folderOf(dir).entries.unsorted().forEach(note);
  }
  const now = settings.now();
  tree.remove(location, top, now);
  store.entryCount -= doomed.length;
  // Fetching each inode is most of the cost, and is needed only to count its names, handles or bytes.
  if (store.hasOnlySingleUses && settings.maxBytes === Number.POSITIVE_INFINITY) store.dropUncounted(doomed);
  else for (const index of doomed) tree.release(store.get(index), now);
  return true;
}
