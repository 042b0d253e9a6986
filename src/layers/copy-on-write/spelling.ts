// Finds how a filesystem that ignores case spells a name.
import type { Driver } from '../../core/driver/driver';
import type { FileInfo } from '../../core/file-info';
import { baseName, dirName, foldCase, join } from '../../core/paths';
import type { Task } from '../../core/task';

/** The real path `path`, with its last name spelled as a case-insensitive `driver` stores it. `info` is what is there. */
export function* asStored(driver: Driver, path: string, info: FileInfo): Task<string> {
  if (driver.capabilities.caseSensitive || path === '/') return path;
  const dir = dirName(path);
  if (!info.isSymbolicLink()) return join(dir, baseName(yield* driver.realpath(path)));
  const folded = foldCase(baseName(path));
  const stored = (yield* driver.readDir(dir)).find(({ name }) => foldCase(name) === folded);
  return stored ? join(dir, stored.name) : path;
}
