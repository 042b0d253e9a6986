// Turns a tree value into a checked list of entries, so that a mistake in it is found before anything is written.
import { checkData, wrongType, wrongValue } from '../arguments';
import type { Data } from '../bytes';
import { join, MAX_PATH_BYTES } from '../paths';
import { type Attributes, contentFromBase64, descriptionOf, type FileTree, isFolderValue } from './values';

/** One entry of a tree. `path` is its key, after the keys of the objects around it. */
export type FlatEntry = { readonly path: string; readonly attributes?: Attributes | undefined } & (
  | { readonly type: 'file'; readonly content: Data }
  | { readonly type: 'symlink'; readonly target: string }
  | { readonly type: 'directory' | 'absent' }
);

const WANTED = 'a string, a Uint8Array, null, an object of entries, file(), dir(), symlink() or absent';

/** The entries of `tree` in the order they were written, each folder before its own. `name` is the argument to blame. */
export function flattenTree(tree: FileTree, name = 'tree'): FlatEntry[] {
  if (!isFolderValue(tree)) throw wrongType(name, 'an object of entries by path', tree);
  const flat: FlatEntry[] = [];

  function addFolder(path: string, entries: FileTree, attributes?: Attributes): void {
    if (path.length > MAX_PATH_BYTES) throw wrongValue(name, 'a tree that does not hold itself', path);
    flat.push({ path, type: 'directory', attributes });
    for (const key of Object.keys(entries)) {
      if (key === '') throw wrongValue(`${name}[${path}]`, 'a folder without an empty name', key);
      add(join(path, key), entries[key]);
    }
  }

  function add(path: string, value: unknown): void {
    if (typeof value === 'string' || ArrayBuffer.isView(value)) {
      flat.push({ path, type: 'file', content: checkData(value) });
    } else if (value === null) flat.push({ path, type: 'directory' });
    else if (isFolderValue(value)) addObject(path, value);
    else {
      const entry = descriptionOf(value);
      if (!entry) throw wrongType(`${name}[${path}]`, WANTED, value);
      if (entry.type === 'directory') addFolder(path, entry.entries, entry.attributes);
      else flat.push({ path, ...entry });
    }
  }

  function addObject(path: string, value: FileTree): void {
    const { symlink: target, base64 } = value;
    const isLone = (field: unknown): field is string => typeof field === 'string' && Object.keys(value).length === 1;
    if (isLone(target)) flat.push({ path, type: 'symlink', target });
    else if (isLone(base64)) flat.push({ path, type: 'file', content: contentFromBase64(base64, `${name}[${path}]`) });
    else addFolder(path, value);
  }

  for (const key of Object.keys(tree)) add(key, tree[key]);
  return flat;
}
