// A real folder's entries, sorted, with every name exact.
import type { Dirent } from 'node:fs';
import { type DirEntry, type FileType, sortByName } from '../../core/file-info';
import { mayBeLossy } from '../../core/name-codec';
import type { Task } from '../../core/task';
import { decodeFromHost, type HostPath } from './host-names';
import { realFs, system } from './real-fs';

const AS_TEXT = { withFileTypes: true } as const;
const AS_BYTES = { withFileTypes: true, encoding: 'buffer' } as unknown as typeof AS_TEXT;

function typeOf(entry: Dirent): FileType {
  if (entry.isFile()) return 'file';
  if (entry.isDirectory()) return 'directory';
  return entry.isSymbolicLink() ? 'symlink' : 'other';
}

function describe(entries: Dirent[]): DirEntry[] {
  return sortByName(entries.map((entry) => ({ name: decodeFromHost(entry.name), type: typeOf(entry) })));
}

function isExact(entries: Dirent[]): boolean {
  return !entries.some(({ name }) => mayBeLossy(name));
}

/** Where a disk lists no types, Node looks each name up, and does not find one that it has decoded wrongly. */
function missedAName(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).syscall === 'lstat';
}

/** Names are asked for as text, which is much quicker, and again as bytes if one may have been lost. */
export function listHostFolder(path: HostPath): Task<DirEntry[]> {
  const now = (): DirEntry[] => {
    try {
      const entries = realFs.readdirSync(path, AS_TEXT);
      if (isExact(entries)) return describe(entries);
    } catch (error) {
      if (!missedAName(error)) throw error;
    }
    return describe(realFs.readdirSync(Buffer.from(path), AS_BYTES));
  };
  return system(now, (callback) => {
    const finish = (error: unknown, entries: Dirent[]): void => callback(error, error ? undefined : describe(entries));
    realFs.readdir(path, AS_TEXT, (error, entries) => {
      if (error ? missedAName(error) : !isExact(entries)) realFs.readdir(Buffer.from(path), AS_BYTES, finish);
      else finish(error, entries);
    });
  });
}
