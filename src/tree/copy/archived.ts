// What a copy does differently for entries that come out of a zip or a tar.
import { isArchive } from '../../core/driver/archive-mark';
import type { Driver } from '../../core/driver/driver';
import { amended, type FileInfo } from '../../core/file-info';
import { baseName, dirName, join } from '../../core/paths';
import type { Task } from '../../core/task';

export function* isFromArchive(source: Driver, path: string, info: FileInfo): Task<boolean> {
  // The entry itself may be a link, or lie below one.
  const real = info.isDirectory()
    ? yield* source.realpath(path)
    : join(yield* source.realpath(dirName(path)), baseName(path));
  const origin = yield* source.origin(real);
  return origin !== undefined && isArchive(origin.driver);
}

/** Whether the owner could not read the file, or could not list and enter the folder. */
export function isUnusable({ type, mode }: FileInfo): boolean {
  const needed = type === 'directory' ? 0o500 : 0o400;
  return (type === 'directory' || type === 'file') && (mode & needed) !== needed;
}

/** `info` with the mode that its archiver meant. Those on Windows give folders 666, and some give everything 0. */
export function madeUsable(info: FileInfo): FileInfo {
  const { mode } = info;
  if (!info.isDirectory()) return amended(info, { mode: mode | 0o600 });
  const searchForReaders = (mode & 0o044) >> 2;
  return amended(info, { mode: (mode | 0o700 | searchForReaders) & ~0o022 });
}
