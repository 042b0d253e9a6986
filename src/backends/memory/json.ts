// A memory tree as JSON.
import type { Driver } from '../../core/driver/driver';
import { flattenTree } from '../../core/file-tree/flatten';
import { contentToJson, type FileTree, type JsonEntry } from '../../core/file-tree/values';
import { writeEntries } from '../../core/file-tree/write';
import type { Task } from '../../core/task';
import type { MemoryDriver } from './driver';
import type { Inode } from './inode';

export type { FileTree, JsonEntry };

export function addEntry(driver: Driver, path: string, entry: FileTree[string]): Task<void> {
  return writeEntries(driver, flattenTree({ [path]: entry }, 'files'));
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
    } else json[path] = node.type === 'symlink' ? { symlink: node.target } : contentToJson(bytesOf(node));
  }
  return json;
}

function bytesOf(file: Inode): Uint8Array {
  const bytes = new Uint8Array(file.size);
  file.content?.read(bytes, 0, file.size);
  return bytes;
}
