// A memory tree as JSON.
import { contentToJson, type JsonEntry } from '../../core/file-tree/values';
import type { MemoryDriver } from './driver';
import type { Inode } from './inode';

/** Every file, link and empty folder, in order of path. Permissions do not apply, and no time moves. */
export function dump({ tree }: MemoryDriver): Record<string, JsonEntry> {
  const json: Record<string, JsonEntry> = {};
  const { toResult } = tree.platform.pathType;
  const home = tree.platform.treePath?.('/') ?? '/';
  const pending: [string, Inode][] = [['', tree.root]];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const [path, node] = next;
    if (node.folder) {
      if (path && path !== home && node.folder.entries.size === 0) json[toResult(path)] = null;
      for (const { name } of tree.list(node).reverse())
        pending.push([`${path}/${name}`, tree.child(node, name) as Inode]);
    } else if (node.type === 'symlink') json[toResult(path)] = { symlink: toResult(node.target) };
    else json[toResult(path)] = contentToJson(bytesOf(node));
  }
  return json;
}

function bytesOf(file: Inode): Uint8Array {
  const bytes = new Uint8Array(file.size);
  file.content?.read(bytes, 0, file.size);
  return bytes;
}
