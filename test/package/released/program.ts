// A program written against 0.1.0, using the declarations in widened.txt. It is only compiled.
import { type FileTree, type JsonEntry, MemMapFs } from 'stratafs';

export function trees(entries: Readonly<Record<string, JsonEntry | Uint8Array>>) {
  const tree: FileTree = entries;
  return MemMapFs.from(tree);
}
