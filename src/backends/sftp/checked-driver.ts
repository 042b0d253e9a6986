// For a gateway such as rclone or MinIO, which would empty a file on any open for writing, or remove a full folder.
import type { Data } from '../../core/bytes';
import type { Capabilities } from '../../core/capabilities';
import type { Attributes } from '../../core/driver/attributes';
import type { FolderCache } from '../../core/driver/batch';
import type { Space } from '../../core/driver/driver';
import { ForwardingHandle } from '../../core/driver/forwarding';
import type { Handle } from '../../core/driver/handle';
import { moveByCopy } from '../../core/driver/move-by-copy';
import { ResolvingDriver } from '../../core/driver/resolving';
import { DirectoryHandle } from '../../core/driver/simple-handles';
import { DriverError, unsupported } from '../../core/driver-error';
import { type DirEntry, describe, type FileInfo, type ScannedEntry } from '../../core/file-info';
import { isExclusive, needsWrite, O_APPEND, O_CREAT, O_EXCL, O_TRUNC, REPLACE } from '../../core/flags';
import { baseName, dirName, isNameTooLong, join } from '../../core/paths';
import type { Location } from '../../core/posix/path-walk';
import { Entry, realPathOf } from '../../core/posix/resolve';
import { checkList } from '../../core/posix/rules';
import { done, map, nothing, quietly, type Task } from '../../core/task';
import { DirectDriver } from './direct-driver';
import * as plain from './plain-calls';
import { SequentialHandle } from './sequential-handle';
import type { Server } from './server';

/** What MinIO stores in place of the slash that ends a folder's marker. SFTP paths lose that slash on the way. */
const MARKER_SUFFIX = '__XLDIR__';

/** Calls `release` when it is closed. */
class ReservingHandle extends ForwardingHandle {
  constructor(
    inner: Handle,
    private readonly release: () => void,
  ) {
    super(inner);
  }

  override close(): Task<void> {
    return this.releasing(super.close());
  }

  override abort(): Task<void> {
    return this.releasing(super.abort());
  }

  private *releasing(closing: Task<void>): Task<void> {
    try {
      yield* closing;
    } finally {
      this.release();
    }
  }
}

/** A bucket has no modes, and its folders no times, so what the server says of them is made up. */
function asInBucket({ name, type, size, mtimeMs }: FileInfo): FileInfo {
  return describe(name, type === 'directory' ? { type } : { type, size, mtimeMs });
}

/** Applies Linux's rules here, and sends the server only requests that they allow. */
export class CheckedDriver extends ResolvingDriver {
  readonly name = 'SftpFs';
  readonly capabilities: Capabilities;
  private readonly direct: DirectDriver;

  /** In a batch, `known` holds the folders that have been seen or made. */
  constructor(
    private readonly server: Server,
    private readonly known?: FolderCache<Entry>,
  ) {
    super();
    this.capabilities = server.capabilities;
    this.direct = new DirectDriver(server);
  }

  *directory(path: string): Task<Entry> {
    return (yield* this.entryAt(path)) ?? new Entry(path, describe(baseName(path), { type: 'directory' }));
  }

  /** Without links, a folder proves the way to it. */
  *shortcut(path: string): Task<Entry | undefined> {
    if (this.server.holdsLinks || path.split('/').some(isNameTooLong)) return undefined;
    const entry = yield* this.entryAt(path);
    return entry?.type === 'directory' ? entry : undefined;
  }

  protected lookUp(dir: Entry, name: string): Task<Entry | undefined> {
    // A gateway might take such a name, or fail without a reason.
    return isNameTooLong(name) ? nothing : this.entryAt(join(dir.path, name));
  }

  /** A folder's attributes change as it is filled, so a batch keeps them only for finding the way. */
  override *stat(path: string, follow: boolean): Task<FileInfo> {
    const entry = yield* this.find(path, follow);
    const isStale = this.known?.get(entry.path) && !this.server.showsBucket;
    return isStale ? yield* this.direct.stat(entry.path, false) : entry.info;
  }

  protected list(dir: Entry): Task<DirEntry[]> {
    return map(this.entriesOf(dir.path), (entries) => entries.map(({ name, type }) => ({ name, type })));
  }

  override *scan(path: string): Task<readonly ScannedEntry[]> {
    const dir = yield* this.find(path, true);
    checkList(this.user, dir);
    return yield* this.entriesOf(dir.path);
  }

  override readTarget(link: Entry): Task<string> {
    return this.direct.readlink(link.path);
  }

  override *space(path: string): Task<Space | undefined> {
    return yield* this.direct.space(yield* this.realpath(path));
  }

  /** The server may ignore O_EXCL, so those who create one name over this session are kept apart here. */
  override *open(path: string, flags: number, mode: number): Task<Handle> {
    if (!isExclusive(flags)) return yield* super.open(path, flags, mode);
    const { reserved } = this.server;
    const name = this.absolute(path);
    if (reserved.has(name)) throw new DriverError('EEXIST');
    reserved.add(name);
    try {
      const handle = yield* super.open(path, flags, mode);
      if (this.capabilities.atomicWrite) return new ReservingHandle(handle, () => reserved.delete(name));
      reserved.delete(name);
      return handle;
    } catch (error) {
      reserved.delete(name);
      throw error;
    }
  }

  override writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    const write = (): Task<void> => super.writeFile(path, data, flags, mode);
    return this.server.showsBucket ? this.server.uploads.run(write) : write();
  }

  protected openEntry(entry: Entry, flags: number): Task<Handle> {
    if (entry.type === 'directory') return done(new DirectoryHandle(entry.info, () => this.list(entry)));
    if (flags & O_TRUNC) return this.startFile(entry.path, flags, entry.mode & 0o777);
    if (needsWrite(flags) && !this.capabilities.randomWrite) unsupported('way to change a file in place');
    return this.direct.openFile(entry.path, flags & ~O_CREAT, 0);
  }

  protected override createFile(location: Location<Entry>, flags: number, mode: number): Task<Handle> {
    return this.startFile(realPathOf(location), flags, mode);
  }

  protected override *createDirectory(location: Location<Entry>, mode: number): Task<void> {
    const path = realPathOf(location);
    yield* this.direct.mkdir(path, mode);
    this.known?.add(path, { value: new Entry(path, describe(location.name, { type: 'directory' })), names: new Set() });
  }

  protected override createSymlink(location: Location<Entry>, target: string): Task<void> {
    return this.direct.symlink(target, realPathOf(location));
  }

  protected override createLink(location: Location<Entry>, existing: Entry): Task<void> {
    return this.direct.link(existing.path, realPathOf(location));
  }

  protected override *removeEntry(entry: Entry, parent: Entry): Task<void> {
    // In a bucket, a folder without a marker would vanish with its last entry.
    if (this.server.showsBucket && dirName(parent.path) !== '/') {
      yield* quietly(() => this.server.session.ask((sftp, answer) => sftp.mkdir(parent.path, answer)));
    }
    if (entry.type !== 'directory') yield* this.direct.unlink(entry.path);
    else if (this.server.showsBucket && parent.path !== '/') yield* this.removeMarker(entry.path);
    else yield* this.direct.rmdir(entry.path);
  }

  /** MinIO's RMDIR of `d` deletes every key that starts with `d`, and so `d.txt` and `docs/a` too. */
  private *removeMarker(path: string): Task<void> {
    yield* this.server.folders.changing([path], () => this.direct.unlink(path + MARKER_SUFFIX));
    if (yield* this.lookInBucket(path)) unsupported('safe way to remove this folder');
  }

  protected override *moveEntry(entry: Entry, _parent: Entry, to: Location<Entry>): Task<void> {
    const target = realPathOf(to);
    if (!this.server.renames) return yield* moveByCopy(this, entry.path, target);
    // Not every gateway lets a folder take the place of an empty one.
    if (to.node?.type === 'directory') yield* this.direct.rmdir(target);
    yield* this.direct.rename(entry.path, target);
  }

  protected override setMode(entry: Entry, mode: number): Task<void> {
    return this.direct.chmod(entry.path, mode);
  }

  protected override setOwner(entry: Entry, uid: number, gid: number): Task<void> {
    return this.direct.chown(entry.path, uid, gid, entry.type !== 'symlink');
  }

  protected override setTimes(entry: Entry, atimeMs: number, mtimeMs: number): Task<void> {
    return this.direct.utimes(entry.path, atimeMs, mtimeMs, entry.type !== 'symlink');
  }

  override *setAttributes(path: string, attributes: Attributes): Task<void> {
    const { permissions, times } = this.capabilities;
    if (permissions || times) yield* this.direct.setAttributes(yield* this.realpath(path), attributes);
  }

  /** Opens the file at `path` as an empty one. */
  private *startFile(path: string, flags: number, mode: number): Task<Handle> {
    const { randomWrite, atomicWrite } = this.capabilities;
    if (randomWrite) return yield* this.direct.openFile(path, flags, mode);
    const handle = yield* this.direct.openFile(path, REPLACE | (flags & O_EXCL), mode);
    return new SequentialHandle(handle, (flags & O_APPEND) !== 0, atomicWrite);
  }

  private *entriesOf(path: string, enough?: number): Task<ScannedEntry[]> {
    const entries = yield* plain.scan(this.server.session, path, enough);
    if (!this.server.showsBucket) return entries;
    // A name that is both an object and a prefix is the file, as it is to `stat`.
    const files = new Set(entries.filter(({ type }) => type === 'file').map(({ name }) => name));
    const shown = entries.filter(({ name, type }) => type === 'file' || !files.has(name));
    return shown.map((entry) => ({ ...entry, info: entry.info && asInBucket(entry.info) }));
  }

  private *entryAt(path: string): Task<Entry | undefined> {
    const cached = this.known?.get(path);
    if (cached || this.known?.isFree(path)) return cached;
    const info = yield* this.server.showsBucket
      ? this.lookInBucket(path)
      : plain.probe(this.server.session, path, false);
    const entry = info && new Entry(path, info);
    if (entry?.type === 'directory') this.known?.add(path, { value: entry });
    return entry;
  }

  /** Such a server calls any name that it does not know a folder. A real one holds something, or is in a listing. */
  private *lookInBucket(path: string): Task<FileInfo | undefined> {
    if (path === '/') return describe(path, { type: 'directory' });
    const isListed = (): Task<boolean> =>
      map(this.entriesOf(dirName(path)), (entries) => entries.some(({ name }) => name === baseName(path)));
    if (dirName(path) === '/') return (yield* isListed()) ? describe(baseName(path), { type: 'directory' }) : undefined;
    let info: FileInfo | undefined;
    try {
      info = yield* plain.probe(this.server.session, path, false);
    } catch (error) {
      // It gives no reason when the bucket is missing.
      if (yield* this.entryAt(path.slice(0, path.indexOf('/', 1)))) throw error;
    }
    const isReal = info && (info.isFile() || (yield* this.entriesOf(path, 1)).length > 0 || (yield* isListed()));
    return info && isReal ? asInBucket(info) : undefined;
  }
}
