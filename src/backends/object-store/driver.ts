import { type Capabilities, only } from '../../core/capabilities';
import type { Pin } from '../../core/driver/driver';
import type { Handle } from '../../core/driver/handle';
import { ResolvingDriver } from '../../core/driver/resolving';
import { DirectoryHandle } from '../../core/driver/simple-handles';
import { removeOrLocate } from '../../core/driver/trees';
import { Fault, unsupported } from '../../core/fault';
import { type DirEntry, describe, type FileInfo } from '../../core/file-info';
import {
  isExclusive,
  needsWrite,
  O_ACCMODE,
  O_APPEND,
  O_CREAT,
  O_NOFOLLOW,
  O_RDONLY,
  O_TRUNC,
  REPLACE,
} from '../../core/flags';
import { baseName, dirName, isNameTooLong, isPlain, join } from '../../core/paths';
import type { Ending, Place } from '../../core/posix/path-walk';
import { Entry, realPathOf } from '../../core/posix/resolve';
import { checkOpen } from '../../core/posix/rules';
import { done, map, nothing, type Task, wait } from '../../core/task';
import { Body } from './body';
import { IdleBodies } from './idle-bodies';
import { checkKey, Keys } from './keys';
import { ObjectTree } from './object-tree';
import { ReadHandle } from './read-handle';
import type { ObjectStore, StoredObject } from './store';
import { WriteHandle } from './write-handle';

const CAPABILITIES = only({ writable: true, atomicWrite: true });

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
  readonly capabilities: Capabilities = CAPABILITIES;
  private readonly keys: Keys;
  private readonly tree: ObjectTree;
  private readonly idle = new IdleBodies();
  private isBucketSeen = false;

  constructor(
    readonly name: string,
    private readonly store: ObjectStore,
    prefix: string | undefined,
  ) {
    super();
    this.keys = new Keys(prefix);
    this.tree = new ObjectTree(store, this.keys);
  }

  // Finding things.

  directory(path: string): Task<ObjectEntry> {
    return done(new ObjectEntry(path));
  }

  protected lookUp(dir: ObjectEntry, name: string): Task<ObjectEntry | undefined> {
    return this.entryAt(join(dir.path, name));
  }

  protected override *locate(path: string, ending: Ending): Task<Place<ObjectEntry>> {
    const slash = path.endsWith('/');
    const real = this.spelled(slash ? join(dirName(path), baseName(path)) : path);
    if (!real) {
      const place = yield* super.locate(path, ending);
      if (place.node?.path === '/') yield* this.checkBucket();
      return place;
    }
    const node = yield* this.entryAt(real);
    if (!node) yield* this.checkFolder(dirName(real));
    if (slash && node?.object && (ending === 'follow' || ending === 'nofollow')) throw new Fault('ENOTDIR');
    return { parent: new ObjectEntry(dirName(real)), name: baseName(real), node, slash };
  }

  override probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    const real = this.spelled(path);
    return real ? map(this.entryAt(real), (entry) => entry?.info) : super.probe(path, follow);
  }

  override *pinDirectory(path: string): Task<Pin | undefined> {
    const isFolder = path === '/' || (this.spelled(path) && (yield* wait(() => this.tree.hasFolder(path))));
    return isFolder ? { path, release() {} } : undefined;
  }

  /** The real path that `path` spells out, if that takes no look at the store. Never the root. */
  private spelled(path: string): string | undefined {
    const real = this.absolute(path).replace(/\/(?:\.?\/)+/g, '/');
    return isPlain(real) && !real.split('/').some(isNameTooLong) ? real : undefined;
  }

  private entryAt(real: string): Task<ObjectEntry | undefined> {
    return wait(async () => {
      const object = await this.tree.file(real);
      return object || (await this.tree.hasFolder(real)) ? new ObjectEntry(real, object) : undefined;
    });
  }

  private *checkFolder(real: string): Task<void> {
    if (real === '/' || (yield* wait(() => this.tree.hasFolder(real)))) return;
    throw new Fault((yield* this.isBlocked(real)) ? 'ENOTDIR' : 'ENOENT');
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
    if (!this.isBucketSeen) yield* wait(() => this.tree.hasFolder('/'));
    this.isBucketSeen = true;
  }

  // Reading.

  protected list(dir: ObjectEntry): Task<DirEntry[]> {
    return wait(async () => (await this.tree.list(dir.path)) ?? []);
  }

  protected override isEmpty(dir: ObjectEntry): Task<boolean> {
    return wait(() => this.tree.isEmpty(dir.path));
  }

  override *readDir(path: string): Task<DirEntry[]> {
    const real = this.spelled(join(path, 'name'));
    if (!real) return yield* super.readDir(path);
    const entries = yield* wait(() => this.tree.list(dirName(real)));
    return entries ?? (dirName(real) === '/' ? [] : yield* super.readDir(path));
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
    // Whether a file is there makes no difference to 'w', so the two questions that do are asked at once.
    const [handle, parent] = [this.writer(real, flags), dirName(real)];
    const [isFolder, hasParent] = yield* wait(() =>
      Promise.all([this.tree.hasFolder(real), parent === '/' || this.tree.hasFolder(parent)]),
    );
    if (!hasParent) throw new Fault((yield* this.isBlocked(parent)) ? 'ENOTDIR' : 'ENOENT');
    return isFolder ? yield* super.open(path, flags, mode) : handle;
  }

  protected openEntry(entry: ObjectEntry, flags: number): Task<Handle> {
    const { object, info } = entry;
    if (!object) return done(new DirectoryHandle(info, () => this.list(entry)));
    if (!needsWrite(flags)) return done(new ReadHandle(this.store, object.key, info, this.idle));
    if ((flags & O_TRUNC) === 0) unsupported('way to change a file in place');
    return done(this.writer(entry.path, flags));
  }

  protected override createFile(place: Place<ObjectEntry>, flags: number): Task<Handle> {
    return done(this.writer(realPathOf(place), flags));
  }

  private writer(real: string, flags: number): Handle {
    // Without O_TRUNC the caller means to keep what is there, so a file that someone else makes meanwhile must stay.
    const exclusive = isExclusive(flags) || (flags & O_TRUNC) === 0;
    return new WriteHandle(this.store, checkKey(this.keys.ofFile(real)), exclusive, (flags & O_APPEND) !== 0);
  }

  // Changing.

  protected override createDirectory(place: Place<ObjectEntry>): Task<void> {
    return wait(() => this.tree.mark(realPathOf(place)));
  }

  /** One marker makes the whole way. */
  override *mkdirAll(path: string, mode: number): Task<string | undefined> {
    if (this.spelled(path) !== path) return yield* super.mkdirAll(path, mode);
    let first: string | undefined;
    for (let dir = path; dir !== '/'; dir = dirName(dir)) {
      const entry = yield* this.entryAt(dir);
      if (entry?.object) throw new Fault(first ? 'ENOTDIR' : 'EEXIST');
      if (entry) break;
      first = dir;
    }
    if (first) yield* wait(() => this.tree.mark(path));
    return first;
  }

  protected override removeEntry({ object, path }: ObjectEntry, parent: ObjectEntry): Task<void> {
    return wait(async () => {
      await this.tree.keep(parent.path);
      await this.store.delete([object?.key ?? this.keys.ofFolder(path)]);
    });
  }

  override *removeAll(path: string): Task<void> {
    const real = yield* removeOrLocate(this, path);
    if (real === undefined) return;
    yield* wait(() => this.tree.keep(dirName(real)));
    yield* wait(() => this.tree.removeFolder(real));
  }

  protected override *moveEntry(entry: ObjectEntry, parent: ObjectEntry, to: Place<ObjectEntry>): Task<void> {
    const { object, path } = entry;
    if (to.parent.path !== parent.path) yield* wait(() => this.tree.keep(parent.path));
    yield* wait(() =>
      object ? this.tree.moveFile(object, realPathOf(to)) : this.tree.moveFolder(path, realPathOf(to)),
    );
  }

  override *copyInPlace(from: string, to: string): Task<boolean> {
    const { object } = yield* this.find(from, true);
    if (!object) return false;
    const place = yield* this.locate(to, 'create');
    checkOpen(this.user, place, REPLACE);
    const key = checkKey(this.keys.ofFile(realPathOf(place)));
    if (key !== object.key) yield* wait(() => this.store.copy(object, key));
    return true;
  }

  override close(): Task<void> {
    this.idle.drop();
    return nothing;
  }
}
