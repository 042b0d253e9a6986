import { naming } from '../../core/api/boundary';
import { checkData, checkOptions, checkPath, wrongType } from '../../core/arguments';
import { type Data, decode, fromBase64, sameBytes, toBytes } from '../../core/bytes';
import type { Driver } from '../../core/driver/driver';
import { REPLACE } from '../../core/flags';
import { dirName } from '../../core/paths';
import { runSync, type Task } from '../../core/task';
import type { MemoryDriver } from './driver';
import type { Inode } from './inode';

/** One entry in JSON: a file's text, null for an empty folder, bytes that are not UTF-8, or a link. */
export type JsonEntry = string | null | { readonly base64: string } | { readonly symlink: string };

/** Entries by path. Folders on the way are implied. */
export type FileTree = Readonly<Record<string, JsonEntry | Uint8Array>>;

export function fill(driver: MemoryDriver, files: FileTree): void {
  for (const [path, entry] of Object.entries(checkOptions(files, 'files'))) {
    runSync(naming('open', path, () => addEntry(driver, checkPath(path), entry)));
  }
}

export function* addEntry(driver: Driver, path: string, entry: FileTree[string] | undefined): Task<void> {
  yield* driver.mkdirAll(entry === null ? path : dirName(path), 0o777);
  if (entry === null) return;
  if (typeof entry === 'object' && 'symlink' in entry) yield* driver.symlink(checkPath(entry.symlink, 'symlink'), path);
  else yield* driver.writeFile(path, contentOf(path, entry), REPLACE, 0o666);
}

function contentOf(path: string, entry: unknown): Data {
  if (typeof entry === 'string' || ArrayBuffer.isView(entry)) return checkData(entry);
  const base64 = (entry as { base64?: unknown } | undefined)?.base64;
  if (typeof base64 === 'string') return fromBase64(base64);
  throw wrongType(`files[${path}]`, 'a string, a Uint8Array, null, { base64 } or { symlink }', entry);
}

/** Every file, link and empty folder, in order of path. Permissions do not apply, and no time moves. */
export function dump({ tree }: MemoryDriver): Record<string, JsonEntry> {
  const json: Record<string, JsonEntry> = {};
  const pending: [string, Inode][] = [['', tree.root]];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const [path, node] = next;
    if (node.folder) {
      if (path && node.folder.entries.size === 0) json[path] = null;
      for (const { name } of tree.list(node).reverse())
        pending.push([`${path}/${name}`, tree.child(node, name) as Inode]);
    } else json[path] = node.type === 'symlink' ? { symlink: node.target } : spell(node);
  }
  return json;
}

function spell(file: Inode): JsonEntry {
  const bytes = new Uint8Array(file.size);
  file.content?.read(bytes, 0, file.size);
  const text = decode(bytes);
  return sameBytes(toBytes(text), bytes) ? text : { base64: decode(bytes, 'base64') };
}
