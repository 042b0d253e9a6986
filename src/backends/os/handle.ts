import type { Stats } from 'node:fs';
import { Handle } from '../../core/driver/handle';
import { hasCode } from '../../core/driver-error';
import { type DirEntry, FileInfo } from '../../core/file-info';
import { O_APPEND } from '../../core/flags';
import { map, type Task } from '../../core/task';
import type { HostPath } from './host-names';
import { hostTime } from './host-time';
import { listHostFolder } from './listing';
import { descriptorPath, hasPathDescriptors } from './path-handles';
import { realFs, system } from './real-fs';

/** The most that one system call moves. */
const MAX_TRANSFER = 2 ** 30;

export class OsHandle extends Handle {
  /** Pipes and terminals have no positions. */
  private seekable = true;

  constructor(
    protected readonly fd: number,
    private readonly flags: number,
    protected readonly hostPath: HostPath,
  ) {
    super();
  }

  stat(): Task<FileInfo> {
    const stats = system<Stats>(
      () => realFs.fstatSync(this.fd),
      (callback) => realFs.fstat(this.fd, callback),
    );
    return map(stats, (fields) => new FileInfo('', fields));
  }

  read(buffer: Uint8Array, position: number): Task<number> {
    const length = Math.min(buffer.length, MAX_TRANSFER);
    return this.transfer(position, (at) =>
      system<number>(
        () => realFs.readSync(this.fd, buffer, 0, length, at),
        (callback) => realFs.read(this.fd, buffer, 0, length, at, callback),
      ),
    );
  }

  override write(data: Uint8Array, position: number): Task<number> {
    const length = Math.min(data.length, MAX_TRANSFER);
    return this.transfer(this.flags & O_APPEND ? null : position, (at) =>
      system<number>(
        () => realFs.writeSync(this.fd, data, 0, length, at),
        (callback) => realFs.write(this.fd, data, 0, length, at, callback),
      ),
    );
  }

  override truncate(size: number): Task<void> {
    return system(
      () => realFs.ftruncateSync(this.fd, size),
      (callback) => realFs.ftruncate(this.fd, size, callback),
    );
  }

  override readDir(): Task<DirEntry[]> {
    return listHostFolder(hasPathDescriptors() ? descriptorPath(this.fd) : this.hostPath);
  }

  override chmod(mode: number): Task<void> {
    return system(
      () => realFs.fchmodSync(this.fd, mode),
      (callback) => realFs.fchmod(this.fd, mode, callback),
    );
  }

  override chown(uid: number, gid: number): Task<void> {
    return system(
      () => realFs.fchownSync(this.fd, uid, gid),
      (callback) => realFs.fchown(this.fd, uid, gid, callback),
    );
  }

  override utimes(atimeMs: number, mtimeMs: number): Task<void> {
    return system(
      () => realFs.futimesSync(this.fd, hostTime(atimeMs), hostTime(mtimeMs)),
      (callback) => realFs.futimes(this.fd, hostTime(atimeMs), hostTime(mtimeMs), callback),
    );
  }

  override sync(): Task<void> {
    return system(
      () => realFs.fsyncSync(this.fd),
      (callback) => realFs.fsync(this.fd, callback),
    );
  }

  override close(): Task<void> {
    return system(
      () => realFs.closeSync(this.fd),
      (callback) => realFs.close(this.fd, callback),
    );
  }

  private *transfer(position: number | null, move: (at: number | null) => Task<number>): Task<number> {
    try {
      if (this.seekable) return yield* move(position);
    } catch (error) {
      if (!hasCode(error, 'ESPIPE')) throw error;
      this.seekable = false;
    }
    return yield* move(null);
  }
}
