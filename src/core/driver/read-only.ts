import type { Capabilities } from '../capabilities';
import { DriverError } from '../driver-error';
import type { ErrorCode } from '../error-codes';
import type { DirEntry, FileInfo, ScannedEntry } from '../file-info';
import { isExclusive, needsWrite, O_CREAT, O_DIRECTORY, O_NOFOLLOW } from '../flags';
import { baseName, dirName, isDots, join } from '../paths';
import { WRITE } from '../posix/permissions';
import type { Task } from '../task';
import type { Driver, PathHandle, Space } from './driver';
import { ForwardingHandle, LayerDriver } from './forwarding';
import type { Handle } from './handle';
import type { Watcher, WatchListener } from './watchers';

function refuse(detail?: string): never {
  throw new DriverError('EROFS', { detail });
}

class ReadOnlyHandle extends ForwardingHandle {
  override chmod(): Task<void> {
    return refuse();
  }
  override chown(): Task<void> {
    return refuse();
  }
  override utimes(): Task<void> {
    return refuse();
  }
}

/**
 * `source` as a read-only mount: a change gives EROFS, unless the kernel would find another error with the path first.
 * Read-only backends wrap themselves in it, and so never see a call that writes.
 */
export class ReadOnlyDriver extends LayerDriver {
  constructor(
    source: Driver,
    readonly name: string = source.name,
    private readonly ownsSource = true,
    /** Why it is read-only, where the user may not expect that. */
    private readonly reason?: string,
  ) {
    super(source);
  }

  private derived: { from: Capabilities; value: Capabilities } | undefined;

  override get capabilities(): Capabilities {
    const from = this.source.capabilities;
    if (this.derived?.from !== from) {
      const writing = { writable: false, randomWrite: false, truncate: false, atomicRename: false, atomicWrite: false };
      this.derived = { from, value: Object.freeze({ ...from, ...writing }) };
    }
    return this.derived.value;
  }

  override get prefersBlocking(): boolean {
    return this.source.prefersBlocking;
  }

  stat(path: string, follow: boolean): Task<FileInfo> {
    return this.source.stat(path, follow);
  }
  override probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    return this.source.probe(path, follow);
  }
  readDir(path: string): Task<DirEntry[]> {
    return this.source.readDir(path);
  }
  override scan(path: string): Task<readonly ScannedEntry[]> {
    return this.source.scan(path);
  }
  override batch(): Driver {
    const batch = this.source.batch();
    return batch === this.source ? this : new ReadOnlyDriver(batch, this.name, false, this.reason);
  }
  override endBatch(): Task<void> {
    return this.source.endBatch();
  }
  readlink(path: string): Task<string> {
    return this.source.readlink(path);
  }
  override realpath(path: string): Task<string> {
    return this.source.realpath(path);
  }
  override readFile(path: string, flags?: number): Task<Uint8Array> {
    return this.source.readFile(path, flags);
  }
  override readText(path: string, flags?: number): Task<string> {
    return this.source.readText(path, flags);
  }
  override watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    return this.source.watch(path, recursive, listener);
  }
  override space(path: string): Task<Space | undefined> {
    return this.source.space(path);
  }
  override holdDirectory(path: string): Task<PathHandle | undefined> {
    return this.source.holdDirectory(path);
  }
  override holdChild(dir: PathHandle, name: string): Task<PathHandle> {
    return this.source.holdChild(dir, name);
  }
  override close(): Task<void> {
    return this.ownsSource ? this.source.close() : super.close();
  }

  override access(path: string, wanted: number): Task<void> {
    return wanted & WRITE ? this.refuseChange(path, true) : this.source.access(path, wanted);
  }

  *open(path: string, flags: number): Task<Handle> {
    const creates = (flags & O_CREAT) !== 0;
    if (creates && path.endsWith('/') && !isDots(baseName(path)) && baseName(path) !== '/') {
      yield* this.checkFolderOf(path);
      throw new DriverError('EISDIR');
    }
    if (isExclusive(flags)) yield* this.refuseCreation(path);
    if (creates || needsWrite(flags)) {
      const follow = (flags & O_NOFOLLOW) === 0;
      const info = yield* creates ? this.source.probe(path, follow) : this.source.stat(path, follow);
      if (!info) return yield* this.refuseInFolderOf(path);
      if (info.type === 'directory') throw new DriverError('EISDIR');
      if (flags & O_DIRECTORY) throw new DriverError('ENOTDIR');
      if (info.type === 'symlink') throw new DriverError('ELOOP');
      if (needsWrite(flags)) refuse(this.reason);
    }
    return new ReadOnlyHandle(yield* this.source.open(path, flags & ~O_CREAT, 0));
  }

  mkdir(path: string): Task<void> {
    return this.refuseCreation(path, true);
  }
  symlink(_target: string, path: string): Task<void> {
    return this.refuseCreation(path);
  }
  *link(existing: string, path: string): Task<void> {
    yield* this.source.stat(existing, false);
    yield* this.refuseCreation(path);
  }
  unlink(path: string): Task<void> {
    return this.refuseInFolderOf(path, 'EISDIR');
  }
  rmdir(path: string): Task<void> {
    return this.refuseInFolderOf(path, baseName(path) === '.' ? 'EINVAL' : 'ENOTEMPTY');
  }
  override *removeAll(path: string): Task<void> {
    if (yield* this.source.exists(path, false)) refuse(this.reason);
  }
  *rename(from: string, to: string): Task<void> {
    yield* this.checkFolderOf(from);
    yield* this.checkFolderOf(to);
    if (isDots(baseName(from)) || isDots(baseName(to))) throw new DriverError('EBUSY');
    refuse(this.reason);
  }
  chmod(path: string): Task<void> {
    return this.refuseChange(path, true);
  }
  chown(path: string, _uid: number, _gid: number, follow: boolean): Task<void> {
    return this.refuseChange(path, follow);
  }
  utimes(path: string, _atimeMs: number, _mtimeMs: number, follow: boolean): Task<void> {
    return this.refuseChange(path, follow);
  }

  private checkFolderOf(path: string): Task<unknown> {
    return this.source.stat(join(dirName(path), '.'), true);
  }

  /** `forDots` is the kernel's answer to a last name of `.` or `..`, which it gives before it looks at the mount. */
  private *refuseInFolderOf(path: string, forDots?: ErrorCode): Task<never> {
    yield* this.checkFolderOf(path);
    if (forDots && isDots(baseName(path))) throw new DriverError(forDots);
    return refuse(this.reason);
  }

  private *refuseCreation(path: string, isFolder = false): Task<never> {
    if (yield* this.source.exists(path.replace(/(?<=[^/])\/+$/, ''), false)) throw new DriverError('EEXIST');
    yield* this.checkFolderOf(path);
    if (path.endsWith('/') && !isFolder) throw new DriverError('ENOENT');
    return refuse(this.reason);
  }

  private *refuseChange(path: string, follow: boolean): Task<never> {
    yield* this.source.stat(path, follow);
    return refuse(this.reason);
  }
}
