// Turns pages of keys into folders' entries.
import { ScannedTree } from '../../core/driver/scanned-tree';
import { describe, type ScannedEntry, sortByName } from '../../core/file-info';
import { fitsInKey, isUsableName } from './keys';
import { type ObjectStore, type Page, pagesOf } from './store';

/** The most pages that one scan reads ahead. It bounds the memory, and the waste if the caller wants only a part. */
const MAX_SCAN_PAGES = 10;

/** Adds a page of the shallow listing of `prefix`. A name that is both a file and a folder is the file. */
export function addPage(entries: Map<string, ScannedEntry>, prefix: string, { objects, folders }: Page): void {
  for (const object of objects) {
    const name = object.key.slice(prefix.length);
    entries.set(name, { name, type: 'file', info: describe(name, { ...object, type: 'file' }) });
  }
  for (const folder of folders) {
    const name = folder.slice(prefix.length, -1);
    if (!entries.has(name)) entries.set(name, { name, type: 'directory', info: describe(name, { type: 'directory' }) });
  }
}

/** The folder whose keys start with `prefix`, sorted by name. Undefined if no key does. */
export async function listFolder(store: ObjectStore, prefix: string): Promise<ScannedEntry[] | undefined> {
  if (!fitsInKey(prefix)) return undefined;
  const entries = new Map<string, ScannedEntry>();
  for await (const page of pagesOf(store, prefix, { shallow: true })) addPage(entries, prefix, page);
  return entries.size === 0 ? undefined : sortByName([...entries.values()].filter(({ name }) => isUsableName(name)));
}

/** As `listFolder`, with the listings of the folders below, as far as the first pages of all keys hold them in full. */
export async function scanFolder(store: ObjectStore, prefix: string): Promise<ScannedEntry[] | undefined> {
  if (!fitsInKey(prefix)) return undefined;
  const tree = new ScannedTree();
  let [pages, last, isInOrder] = [0, undefined as Buffer | undefined, store.isOrdered];
  for await (const { objects, next } of pagesOf(store, prefix)) {
    for (const object of objects) {
      const names = object.key.slice(prefix.length).split('/');
      // A marker, or a key that is no path, still shows the folders before its first unusable name.
      const usable = names.findIndex((name) => !isUsableName(name));
      if (usable < 0) tree.add(names, { ...object, type: 'file' });
      else tree.add(names.slice(0, usable), { type: 'directory' });
      const key = Buffer.from(object.key);
      isInOrder &&= !last || last.compare(key) < 0;
      last = key;
    }
    if (!next || ++pages < MAX_SCAN_PAGES) continue;
    if (!last || !isInOrder) return listFolder(store, prefix);
    return complete(store, prefix, tree.entries(), last.toString().slice(prefix.length).split('/'));
  }
  return last && tree.entries();
}

/** Lists the folders on the `way` to the last key that was read, the only ones of `partial` that may hold more. */
async function complete(
  store: ObjectStore,
  prefix: string,
  partial: readonly ScannedEntry[],
  [first, ...way]: string[],
): Promise<ScannedEntry[]> {
  const known = new Map(partial.map(({ name, entries }) => [name, entries]));
  const cut = way.length > 0 && first !== undefined ? known.get(first) : undefined;
  const [listing = [], below] = await Promise.all([
    listFolder(store, prefix),
    cut && complete(store, `${prefix}${first}/`, cut, way),
  ]);
  if (below) known.set(first as string, below);
  return listing.map((entry) => (entry.type === 'directory' ? { ...entry, entries: known.get(entry.name) } : entry));
}
