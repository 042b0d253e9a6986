// Has the kernel copy a whole file, which takes a fraction of the calls that reading and writing it would.
import type { NewFile } from '../../core/driver/attributes';
import type { PathHandle } from '../../core/driver/driver';
import { isDriverError } from '../../core/driver-error';
import { PERMISSION_BITS } from '../../core/file-info';
import type { Task } from '../../core/task';
import type { HostPath } from './host-names';
import { hostTime } from './host-time';
import { realFs, system } from './real-fs';

const { COPYFILE_EXCL } = realFs.constants;

/**
 * `copyFile` hands on the source's mode, and in newer releases of Node its owner. So the source must have the wanted
 * mode, and belong to us or to root: anyone else could make it setuid at the last moment.
 */
function suits(source: PathHandle, { mode, durable }: NewFile): boolean {
  // The descriptor is open, so this waits for no disk. If it holds a link, it is the link that is described.
  const stats = realFs.statSync(source.path);
  const isOurs = stats.uid === process.geteuid?.() && stats.gid === process.getegid?.();
  // A file with no blocks is empty, all holes, or one of the kernel's whose size says nothing.
  const hasContent = stats.isFile() && stats.blocks > 0;
  return !durable && hasContent && (stats.mode & PERMISSION_BITS) === mode && (isOurs || stats.uid + stats.gid === 0);
}

/** False, with nothing made, if it cannot. The caller's own reads and writes will then tell which side is at fault. */
export function* copyHeldFile(source: PathHandle, to: HostPath, file: NewFile): Task<boolean> {
  if (!suits(source, file)) return false;
  try {
    yield* system(
      () => realFs.copyFileSync(source.path, to, COPYFILE_EXCL),
      (callback) => realFs.copyFile(source.path, to, COPYFILE_EXCL, callback),
    );
  } catch (error) {
    if (isDriverError(error)) return false;
    throw error;
  }
  if (!file.times) return true;
  const [atime, mtime] = [hostTime(file.times.atimeMs), hostTime(file.times.mtimeMs)];
  yield* system(
    () => realFs.lutimesSync(to, atime, mtime),
    (callback) => realFs.lutimes(to, atime, mtime, callback),
  );
  return true;
}
