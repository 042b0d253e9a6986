import type { Dirent } from 'node:fs';
import { type DirEntry, type FileType, sortByName } from '../../core/file-info';
import { map, type Task } from '../../core/task';
import { realFs, system } from './real-fs';

const WITH_TYPES = { withFileTypes: true } as const;

function typeOf(entry: Dirent): FileType {
  if (entry.isFile()) return 'file';
  if (entry.isDirectory()) return 'directory';
  return entry.isSymbolicLink() ? 'symlink' : 'other';
}

export function listHostFolder(hostPath: string): Task<DirEntry[]> {
  const reading = system<Dirent[]>(
    () => realFs.readdirSync(hostPath, WITH_TYPES),
    (callback) => realFs.readdir(hostPath, WITH_TYPES, callback),
  );
  return map(reading, (entries) => sortByName(entries.map((entry) => ({ name: entry.name, type: typeOf(entry) }))));
}
