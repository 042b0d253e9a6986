// An open file on Windows, where a handle may do only what its access mode allows.
import type { BigIntStats } from 'node:fs';
import { closing, type Handle } from '../../../core/driver/handle';
import { DriverError, hasCode, unsupported } from '../../../core/driver-error';
import { type FileInfo, isSameFile } from '../../../core/file-info';
import { O_RDWR } from '../../../core/flags';
import { andThen, type Task } from '../../../core/task';
import { OsHandle } from '../handle';
import type { HostPath } from '../host-names';
import { realFs, system } from '../real-fs';
import { withExactId } from './file-id';

export function* openOnWindows(path: HostPath, flags: number, mode: number): Task<WindowsHandle> {
  const fd = yield* system<number>(
    () => realFs.openSync(path, flags, mode),
    (callback) => realFs.open(path, flags, mode, callback),
  );
  return new WindowsHandle(fd, flags, path);
}

class WindowsHandle extends OsHandle {
  override stat(): Task<FileInfo> {
    const exactly = (): Task<BigIntStats> =>
      system(
        () => realFs.fstatSync(this.fd, { bigint: true }),
        (callback) => realFs.fstat(this.fd, { bigint: true }, callback),
      );
    return andThen(super.stat(), (info) => withExactId(info, exactly));
  }

  override truncate(size: number): Task<void> {
    return this.withWriteAccess((handle) => OsHandle.prototype.truncate.call(handle, size));
  }

  override utimes(atimeMs: number, mtimeMs: number): Task<void> {
    return this.withWriteAccess((handle) => OsHandle.prototype.utimes.call(handle, atimeMs, mtimeMs));
  }

  override chown(): Task<void> {
    return unsupported('owners');
  }

  override *sync(): Task<void> {
    try {
      yield* this.withWriteAccess((handle) => OsHandle.prototype.sync.call(handle));
    } catch (error) {
      // Not every volume can flush a folder. NTFS keeps its names in order with a journal.
      if (hasCode(error, 'EIO', 'ENOSPC') || !(yield* this.stat()).isDirectory()) throw error;
    }
  }

  /** Linux lets a reader flush and an appender truncate. Here that takes a second handle on the same file. */
  private *withWriteAccess(act: (handle: Handle) => Task<void>): Task<void> {
    try {
      return yield* act(this);
    } catch (error) {
      if (!hasCode(error, 'EPERM')) throw error;
    }
    const own = yield* this.stat();
    yield* closing(yield* openOnWindows(this.hostPath, O_RDWR, 0), function* (second) {
      if (!isSameFile(own, yield* second.stat())) throw new DriverError('EPERM');
      yield* act(second);
    });
  }
}
