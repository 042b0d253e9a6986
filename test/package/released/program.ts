// A program written against 0.1.0, using the declarations in widened.txt. It is only compiled.
import { type CopyOnWriteFs, type FileTree, type JsonEntry, MemMapFs } from 'stratafs';
import { type FsMock, mockFs } from 'stratafs/testing';

export function trees(entries: Readonly<Record<string, JsonEntry | Uint8Array>>) {
  const tree: FileTree = entries;
  return MemMapFs.from(tree);
}

export function mocks(files: FileTree) {
  const overlays: FsMock<CopyOnWriteFs<true>>[] = [mockFs(), mockFs(files), mockFs({ '/a': 'x', '/b': null })];
  const memory: FsMock<MemMapFs> = mockFs(new MemMapFs());
  return [overlays, memory];
}
