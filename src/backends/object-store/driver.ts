// A bucket as a filesystem: all that S3Fs and GcsFs share, above the few calls of an `ObjectStore`.
import { type Capabilities, only } from '../../core/capabilities';
import type { Driver, Intent, PathHandle } from '../../core/driver/driver';
import { closing, type Handle } from '../../core/driver/handle';
import { ResolvingDriver } from '../../core/driver/resolving';
import { DirectoryHandle } from '../../core/driver/simple-handles';
import { removeOrLocate } from '../../core/driver/trees';
import { DriverError, unsupported } from '../../core/driver-error';
import { type DirEntry, describe, type FileInfo, type ScannedEntry } from '../../core/file-info';
import {
  isExclusive,
  needsWrite,
  O_ACCMODE,
  O_APPEND,
  O_CREAT,
  O_EXCL,
  O_NOFOLLOW,
  O_RDONLY,
  O_TRUNC,
  REPLACE,
} from '../../core/flags';
import { baseName, dirName, isNameTooLong, isPlain, join, randomName } from '../../core/paths';
import type { FollowMode, Location } from '../../core/posix/path-walk';
import { Entry, realPathOf } from '../../core/posix/resolve';
import { checkOpen } from '../../core/posix/rules';
import { done, map, nothing, type Task, wait } from '../../core/task';
import { BatchTree } from './batch-tree';
import { Body } from './body';
import type { Bucket } from './bucket';
import { checkKey, type Keys } from './keys';
import { ObjectTree } from './object-tree';
import { ReadHandle } from './read-handle';
import type { ObjectStore, StoredObject } from './store';
import { WriteHandle } from './write-handle';

const CHECKED = only({ writable: true, atomicWrite: true });
const CONDITIONAL = only({ ...CHECKED, atomicCreate: true });

const bare = ({ name, type }: DirEntry): DirEntry => ({ name, type });

class ObjectEntry extends Entry {
  /** A folder has no `object`. */
  constructor(
    path: string,
    readonly object?: StoredObject,
  ) {
    super(path, describe(baseName(path), object ? { ...object, type: 'file' } : { type: 'directory' }));
  }
}

/**
 * Linux's rules on a bucket. A key proves that the folders above it exist, so a path that spells a key is tried
 * directly, however deep it is. Only a failure, or a path with `..`, costs more requests.
 */
export class ObjectDriver extends ResolvingDriver<ObjectEntry> {
  private readonly store: ObjectStore;
  private readonly keys: Keys;

  constructor(
    readonly name: string,
    private readonly bucket: Bucket,
    private readonly tree = new ObjectTree(bucket),
  ) {
    super();
    this.store = bucket.store;
    this.keys = bucket.keys;
  }

  get capabilities(): Capabilities {
    return this.bucket.writes.honoursConditions ? CONDITIONAL : CHECKED;
  }

  override batch(): Driver {
    return this.tree instanceof BatchTree ? this : new ObjectDriver(this.name, this.bucket, new BatchTree(this.bucket));
  }

  override endBatch(): Task<void> {
    return wait(() => this.tree.settle('/'));
  }

  override refresh(path: string): Task<void> {
    this.tree.refresh(path);
    return nothing;
  }

  override checkIntent(intent: Intent): Task<void> {
    const { action, path, info } = intent;
    if (action !== 'remove') checkKey(this.keys.ofNewFile(path) + (info.isDirectory() ? '/' : ''));
    return super.checkIntent(intent);
  }

  /** Finds out whether the store honours the condition of an exclusive write, by writing a temp file twice. */
  *probeStore(): Task<void> {
    yield* this.checkBucket();
    yield* wait(() => this.bucket.writes.probe(this.keys.ofFile(`/.${randomName()}.tmp`)));
  }

  // Finding things.

  directory(path: string): Task<ObjectEntry> {
    return done(new ObjectEntry(path));
  }

  protected lookUp(dir: ObjectEntry, name: string): Task<ObjectEntry | undefined> {
    // Such a key is never listed, and stores refuse it in various ways.
    return isNameTooLong(name) ? nothing : this.entryAt(join(dir.path, name));
  }

  protected override *locate(path: string, followMode: FollowMode): Task<Location<ObjectEntry>> {
    const slash = path.endsWith('/');
    const real = this.spelled(slash ? join(dirName(path), baseName(path)) : path);
    if (!real) {
      const location = yield* super.locate(path, followMode);
      if (location.node?.path === '/') yield* this.checkBucket();
      return location;
    }
    const node = yield* this.entryAt(real, followMode === 'entry' || followMode === 'create');
    if (!node) yield* this.checkFolder(dirName(real));
    if (slash && node?.object && (followMode === 'follow' || followMode === 'nofollow'))
      throw new DriverError('ENOTDIR');
    return { parent: new ObjectEntry(dirName(real)), name: baseName(real), node, slash };
  }

  override probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    const real = this.spelled(path);
    return real ? map(this.entryAt(real), (entry) => entry?.info) : super.probe(path, follow);
  }

  override *holdDirectory(path: string): Task<PathHandle | undefined> {
    const isFolder = path === '/' || (this.spelled(path) && (yield* wait(() => this.tree.hasFolder(path))));
    return isFolder ? { path, release() {} } : undefined;
  }

  /** The real path that `path` spells out, if that takes no look at the store. Never the root. */
  private spelled(path: string): string | undefined {
    const real = this.absolute(path).replace(/\/(?:\.?\/)+/g, '/');
    return isPlain(real) && !real.split('/').some(isNameTooLong) ? real : undefined;
  }

  private entryAt(real: string, isForChange = false): Task<ObjectEntry | undefined> {
    return wait(async () => {
      const found = await this.tree.find(real, isForChange);
      return found && new ObjectEntry(real, found === 'folder' ? undefined : found);
    });
  }

  private *checkFolder(real: string): Task<void> {
    if (real === '/' || (yield* wait(() => this.tree.hasFolder(real)))) return;
    throw new DriverError((yield* this.isBlocked(real)) ? 'ENOTDIR' : 'ENOENT');
  }

  /** Whether a file stands at `real`, which is no folder, or on the way there. */
  private *isBlocked(real: string): Task<boolean> {
    if (yield* wait(() => this.tree.file(real))) return true;
    for (let above = dirName(real); above !== '/'; above = dirName(above)) {
      const entry = yield* this.entryAt(above);
      if (entry) return entry.type === 'file';
    }
    return false;
  }

  /** The root is a folder even with no keys, but only in a bucket that exists. */
  private *checkBucket(): Task<void> {
    if (!this.bucket.isSeen) yield* wait(() => this.tree.hasFolder('/'));
    this.bucket.isSeen = true;
  }

  // Reading.

  protected list(dir: ObjectEntry): Task<DirEntry[]> {
    return wait(async () => (await this.tree.list(dir.path))?.map(bare) ?? []);
  }

  protected override isEmpty(dir: ObjectEntry): Task<boolean> {
    return wait(() => this.tree.isEmpty(dir.path));
  }

  override readDir(path: string): Task<DirEntry[]> {
    return this.listDirectly(path, (real) => this.tree.list(real).then((entries) => entries?.map(bare)));
  }

  override scan(path: string): Task<readonly ScannedEntry[]> {
    return this.listDirectly(path, (real) => this.tree.scan(real));
  }

  /** A listing that is not empty proves its folder, so the path is resolved only after one that is. */
  private *listDirectly(path: string, list: (real: string) => Promise<DirEntry[] | undefined>): Task<DirEntry[]> {
    const inside = this.spelled(join(path, 'name'));
    if (!inside) return yield* super.readDir(path);
    const entries = yield* wait(() => list(dirName(inside)));
    return entries ?? (dirName(inside) === '/' ? [] : yield* super.readDir(path));
  }

  override *readFile(path: string, flags: number = O_RDONLY): Task<Uint8Array> {
    const real = this.spelled(path);
    const download = real && (yield* wait(() => this.store.download(checkKey(this.keys.ofFile(real)))));
    return yield* download ? wait(() => new Body(download).whole()) : super.readFile(path, flags);
  }

  // Opening.

  override *open(path: string, flags: number, mode: number): Task<Handle> {
    const real = this.spelled(path);
    if (!real || (flags & ~(O_ACCMODE | O_NOFOLLOW)) !== (O_CREAT | O_TRUNC))
      return yield* super.open(path, flags, mode);
    // What is at the name, and whether its folder exists, are asked at once.
    this.keys.ofNewFile(real);
    const parent = dirName(real);
    const [found, hasParent] = yield* wait(() =>
      Promise.all([this.tree.findToReplace(real), parent === '/' || this.tree.hasFolder(parent)]),
    );
    if (found === 'folder') throw new DriverError('EISDIR');
    if (!found && !hasParent) throw new DriverError((yield* this.isBlocked(parent)) ? 'ENOTDIR' : 'ENOENT');
    return this.writer(real, flags, found);
  }

  override *writeNew(path: string, data: Uint8Array): Task<void> {
    const location = yield* this.locate(path, 'entry');
    checkOpen(this.user, location, REPLACE | O_EXCL);
    const handle = new WriteHandle(this.tree.sink(realPathOf(location), { exclusive: true, isFree: true }), false);
    yield* closing(handle, () => handle.write(data, 0));
  }

  protected openEntry(entry: ObjectEntry, flags: number): Task<Handle> {
    const { object, info } = entry;
    if (!object) return done(new DirectoryHandle(info, () => this.list(entry)));
    if (!needsWrite(flags)) return done(new ReadHandle(this.store, object.key, info, this.bucket.idle));
    if ((flags & O_TRUNC) === 0) unsupported('way to change a file in place');
    return done(this.writer(entry.path, flags, object));
  }

  protected override createFile(location: Location<ObjectEntry>, flags: number): Task<Handle> {
    return done(this.writer(realPathOf(location), flags));
  }

  private writer(real: string, flags: number, replaces?: StoredObject): Handle {
    // Without O_TRUNC the caller means to keep what is there, so a file that someone else makes meanwhile must stay.
    const exclusive = isExclusive(flags) || (flags & O_TRUNC) === 0;
    return new WriteHandle(this.tree.sink(real, { exclusive, replaces }), (flags & O_APPEND) !== 0);
  }

  // Changing.

  protected override createDirectory(location: Location<ObjectEntry>): Task<void> {
    return wait(() => this.tree.mark(realPathOf(location)));
  }

  /** One marker makes the whole way. */
  override *mkdirAll(path: string, mode: number): Task<string | undefined> {
    if (this.spelled(path) !== path) return yield* super.mkdirAll(path, mode);
    let first: string | undefined;
    for (let dir = path; dir !== '/'; dir = dirName(dir)) {
      const entry = yield* this.entryAt(dir);
      if (entry?.object) throw new DriverError(first ? 'ENOTDIR' : 'EEXIST');
      if (entry) break;
      first = dir;
    }
    if (first) yield* wait(() => this.tree.mark(path));
    return first;
  }

  protected override removeEntry({ object, path }: ObjectEntry, parent: ObjectEntry): Task<void> {
    return wait(async () => {
      await this.tree.keep(parent.path);
      await (object ? this.tree.removeFile(path) : this.tree.removeEmptyFolder(path));
    });
  }

  override *removeAll(path: string): Task<void> {
    const real = yield* removeOrLocate(this, path);
    if (real === undefined) return;
    yield* wait(() => this.tree.keep(dirName(real)));
    yield* wait(() => this.tree.removeFolder(real));
  }

  protected override *moveEntry(entry: ObjectEntry, parent: ObjectEntry, to: Location<ObjectEntry>): Task<void> {
    const { object, path } = entry;
    if (to.parent.path !== parent.path) yield* wait(() => this.tree.keep(parent.path));
    yield* wait(() =>
      object ? this.tree.moveFile(path, object, realPathOf(to)) : this.tree.moveFolder(path, realPathOf(to)),
    );
  }

  override *copyInPlace(from: string, to: string): Task<boolean> {
    const { object } = yield* this.find(from, true);
    if (!object) return false;
    const location = yield* this.locate(to, 'create');
    checkOpen(this.user, location, REPLACE);
    if (location.node?.object?.key !== object.key) yield* wait(() => this.tree.copyFile(object, realPathOf(location)));
    return true;
  }

  override close(): Task<void> {
    this.bucket.idle.drop();
    return nothing;
  }
}
