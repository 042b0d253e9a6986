// What a copy does differently for entries that come out of a zip or a tar.
import { pauseIfDue } from '../../core/api/fairness';
import { CHUNK_SIZE } from '../../core/bytes';
import { isArchive } from '../../core/driver/archive-mark';
import type { Driver } from '../../core/driver/driver';
import { amended, type FileInfo } from '../../core/file-info';
import { baseName, dirName, join } from '../../core/paths';
import { io, runSync, start, type Task } from '../../core/task';
import type { Item } from './plan';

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

/** A step that takes longer than this has waited for something. */
const SLOW_MS = 5;
const MAX_SLOW_IN_A_ROW = 8;

/**
 * Runs `work` on `files` in turn, and for the small ones blocking, even in an async copy: making one takes five system
 * calls, and to send each to the thread pool costs several times the work. It stops if the target proves slow, as a
 * network disk is. Returns the files that are left.
 */
export function extractInTurn(files: readonly Item[], work: (file: Item) => Task<void>): Task<readonly Item[]> {
  return io(
    () => files,
    async () => {
      let slowInARow = 0;
      for (const [index, file] of files.entries()) {
        if (slowInARow === MAX_SLOW_IN_A_ROW) return files.slice(index);
        if (file.info.size > CHUNK_SIZE) await start(work(file));
        else {
          const began = Date.now();
          runSync(work(file));
          slowInARow = Date.now() - began > SLOW_MS ? slowInARow + 1 : 0;
        }
        const pause = pauseIfDue();
        if (pause) await pause;
      }
      return [];
    },
  );
}
