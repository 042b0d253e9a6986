// The driver behind `defineFs`: Linux's behaviour on top of the methods of a custom backend.
import type { Data } from '../../bytes';
import { type Capabilities, only } from '../../capabilities';
import { Locks } from '../../concurrency';
import { DriverError, isMissing } from '../../driver-error';
import {
  type DirEntry,
  describe,
  type FileInfo,
  type FileType,
  type ScannedEntry,
  sortByName,
  TYPE_BITS,
} from '../../file-info';
import { O_CREAT, O_RDONLY, O_TRUNC } from '../../flags';
import { baseName, foldCase, isDots, isPlain, join } from '../../paths';
import { type FollowMode, followModeForOpen, type Location } from '../../posix/path-walk';
import { Entry, realPathOf } from '../../posix/resolve';
import { checkList, checkOpen, existing as mustExist } from '../../posix/rules';
import { andThen, done, map, nothing, recover, type Task } from '../../task';
import { type FolderCache, FolderCaches } from '../batch';
import type { Driver } from '../driver';
import type { Handle } from '../handle';
import { moveByCopy } from '../move-by-copy';
import { ResolvingDriver } from '../resolving';
import { ScannedTree } from '../scanned-tree';
import { DirectoryHandle } from '../simple-handles';
import type { Watcher, WatchListener } from '../watchers';
import { type FileOwner, Files } from './files';
import { type BackendMethods, type Hooks, Methods, misbehaved } from './methods';
import type { Primitives } from './primitives';
import { watchBackend } from './watch';

const UMASK = 0o022;

function checkType(method: string, type: FileType): FileType {
  return Object.hasOwn(TYPE_BITS, type) ? type : misbehaved(method, 'an entry without a known type');
}

function plannedFile(location: Location<Entry>, mode: number): Entry {
  return new Entry(realPathOf(location), describe(location.name, { type: 'file', mode: mode & ~UMASK }));
}

function capabilitiesOf(backend: BackendMethods, stated: Primitives['capabilities']): Capabilities {
  const writable = backend.has('writeFile') || backend.has('openWriter');
  return only({
    writable,
    randomWrite: writable,
    atomicRename: backend.has('rename'),
    symlinks: backend.has('readlink'),
    hardLinks: backend.has('link'),
    permissions: backend.has('chmod'),
    owners: backend.has('chown'),
    times: backend.has('chtimes'),
    ...stated,
    ...(backend.has('openWriter') && { atomicWrite: true }),
    liveHandles: false,
    watch: backend.has('watch'),
    sync: backend.canBlock,
  });
}

export class DefinedDriver extends ResolvingDriver implements FileOwner {
  readonly name: string;
  readonly capabilities: Capabilities;
  private readonly backend: BackendMethods;
  private readonly files: Files;

  /** A batch shares `locks` and `caches` with the driver that it came from, and has a cache of its own, `known`. */
  constructor(
    private readonly primitives: Primitives<boolean>,
    private readonly locks = new Locks(),
    private readonly caches = new FolderCaches<Entry>(),
    private readonly known?: FolderCache<Entry>,
  ) {
    super();
    this.name = primitives.name ?? 'CustomFs';
    this.backend = new Methods(primitives, primitives.sync === true);
    this.capabilities = capabilitiesOf(this.backend, primitives.capabilities);
    this.files = new Files(this.backend, this);
  }

  /** A file appears by one call of a method, which is for the backend to make safe. */
  override get canDisconnect(): boolean {
    return false;
  }

  override batch(): Driver {
    // Where two spellings are one name, a change under one would go unnoticed under the other.
    if (this.known || !this.capabilities.caseSensitive) return this;
    return new DefinedDriver(this.primitives, this.locks, this.caches, this.caches.open());
  }

  override endBatch(): Task<void> {
    this.caches.close(this.known);
    return nothing;
  }

  /** A folder's attributes change as it is filled, so a batch keeps them only for finding the way. */
  override *stat(path: string, follow: boolean): Task<FileInfo> {
    const entry = yield* this.find(path, follow);
    const found = entry === this.known?.get(entry.path) ? yield* this.look(entry.path) : entry;
    return (found ?? entry).info;
  }

  override *scan(path: string): Task<readonly ScannedEntry[]> {
    if (!this.backend.has('readDirDeep')) return yield* this.readDir(path);
    const dir = yield* this.find(path, true);
    checkList(this.user, dir);
    const tree = new ScannedTree();
    for (const found of yield* this.backend.call('readDirDeep', dir.path)) {
      if (typeof found?.path !== 'string' || !isPlain(`/${found.path}`))
        misbehaved('readDirDeep', 'what is not a relative path');
      checkType('readDirDeep', found.type);
      tree.add(found.path.split('/'), found);
    }
    const entries = tree.entries();
    this.remember(dir.path, entries);
    return entries;
  }

  *directory(path: string): Task<Entry> {
    const found = yield* this.entryAt(path);
    if (found) return found;
    // A backend need not know its root.
    const value = new Entry(path, describe(baseName(path), { type: 'directory' }));
    if (path === '/') this.known?.add(path, { value });
    return value;
  }

  protected lookUp(dir: Entry, name: string): Task<Entry | undefined> {
    return this.entryAt(join(dir.path, name));
  }

  protected *list(dir: Entry): Task<DirEntry[]> {
    const entries: DirEntry[] = [];
    for (const listed of yield* this.backend.call('readDir', dir.path)) {
      const name = typeof listed === 'string' ? listed : listed.name;
      if (typeof name !== 'string' || name === '' || name.includes('/')) misbehaved('readDir', 'what is not a name');
      if (isDots(name)) continue;
      const type =
        typeof listed === 'string' ? (yield* this.lookUp(dir, name))?.type : checkType('readDir', listed.type);
      if (type) entries.push({ name, type });
    }
    return sortByName(entries);
  }

  protected *openEntry(entry: Entry, flags: number): Task<Handle> {
    if (entry.type === 'directory') return new DirectoryHandle(entry.info, () => this.list(entry));
    return yield* this.files.open(entry, flags);
  }

  protected override createFile(location: Location<Entry>, flags: number, mode: number): Task<Handle> {
    return this.files.open(plannedFile(location, mode), flags, mode & ~UMASK);
  }

  override open(path: string, flags: number, mode: number): Task<Handle> {
    const open = (): Task<Handle> => super.open(path, flags, mode);
    return flags & (O_CREAT | O_TRUNC) ? this.locked(path, followModeForOpen(flags), open) : open();
  }

  override *readFile(path: string, flags: number = O_RDONLY): Task<Uint8Array> {
    const file = this.knownFile(path);
    if (file) return yield* this.files.read(file);
    const location = yield* this.locate(path, followModeForOpen(flags));
    const entry = checkOpen(this.user, location, flags) ?? mustExist(location);
    if (entry.type === 'directory') throw new DriverError('EISDIR', { syscall: 'read' });
    return yield* this.files.read(entry);
  }

  override unlink(path: string): Task<void> {
    const file = this.knownFile(path);
    return file ? this.removeEntry(file) : super.unlink(path);
  }

  override chmod(path: string, mode: number): Task<void> {
    const file = this.knownFile(path);
    return file ? this.setMode(file, mode) : super.chmod(path, mode);
  }

  override utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    const file = this.knownFile(path);
    return file ? this.setTimes(file, atimeMs, mtimeMs) : super.utimes(path, atimeMs, mtimeMs, follow);
  }

  override *watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    if (!this.capabilities.watch) return yield* super.watch(path, recursive, listener);
    const watched = { path: yield* this.realpath(path), recursive, caseSensitive: this.capabilities.caseSensitive };
    return yield* watchBackend(this.backend, watched, listener);
  }

  override writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    return this.lockedForWriting(path, flags, (location, old) => {
      const value = old ?? plannedFile(location, mode);
      const writing = this.files.write(value, data, flags, old ? undefined : mode & ~UMASK);
      return map(writing, () => this.known?.add(value.path, { value }));
    });
  }
  override mkdir(path: string, mode: number): Task<void> {
    return this.locked(path, 'entry', () => super.mkdir(path, mode));
  }
  override symlink(target: string, path: string): Task<void> {
    return this.locked(path, 'entry', () => super.symlink(target, path));
  }
  override link(existing: string, path: string): Task<void> {
    return this.locked(path, 'entry', () => super.link(existing, path));
  }

  override readTarget(link: Entry): Task<string> {
    return this.backend.call('readlink', link.path);
  }
  protected override *createDirectory(location: Location<Entry>, mode: number): Task<void> {
    const path = realPathOf(location);
    yield* this.change([path], 'mkdir', path, mode & ~UMASK);
    const value = new Entry(path, describe(location.name, { type: 'directory', mode: mode & ~UMASK }));
    this.known?.add(path, { value, names: new Set() });
  }
  protected override createSymlink(location: Location<Entry>, target: string): Task<void> {
    return this.change([realPathOf(location)], 'symlink', target, realPathOf(location));
  }
  protected override createLink(location: Location<Entry>, existing: Entry): Task<void> {
    return this.change([realPathOf(location)], 'link', existing.path, realPathOf(location));
  }
  protected override removeEntry(entry: Entry): Task<void> {
    return this.change([entry.path], 'remove', entry.path);
  }
  protected override moveEntry(entry: Entry, _parent: Entry, to: Location<Entry>): Task<void> {
    if (!this.backend.has('rename') && this.backend.has('remove')) return moveByCopy(this, entry.path, realPathOf(to));
    return this.change([entry.path, realPathOf(to)], 'rename', entry.path, realPathOf(to));
  }
  protected override setMode(entry: Entry, mode: number): Task<void> {
    return this.backend.run('chmod', entry.path, mode);
  }
  protected override setOwner(entry: Entry, uid: number, gid: number): Task<void> {
    return this.backend.run('chown', entry.path, uid === -1 ? entry.uid : uid, gid === -1 ? entry.gid : gid);
  }
  protected override setTimes(entry: Entry, atimeMs: number, mtimeMs: number): Task<void> {
    return this.backend.run('chtimes', entry.path, atimeMs, mtimeMs);
  }
  override close(): Task<void> {
    return this.backend.has('close') ? this.backend.run('close') : nothing;
  }

  changing(paths: readonly string[], change: () => Task<void>): Task<void> {
    return this.caches.changing(paths, change);
  }

  ifWritable(path: string, flags: number, write: () => Task<void>): Task<void> {
    return this.lockedForWriting(path, flags, (location) => {
      if (realPathOf(location) === path) return write();
      throw new DriverError('ESTALE', { detail: 'a link has been put in the way of the open file' });
    });
  }

  private lockedForWriting(
    path: string,
    flags: number,
    write: (location: Location<Entry>, old: Entry | undefined) => Task<void>,
  ): Task<void> {
    const followMode = followModeForOpen(flags);
    return this.locked(path, followMode, () =>
      andThen(this.locate(path, followMode), (location) => write(location, checkOpen(this.user, location, flags))),
    );
  }

  /** Looking at a name and then writing it are two calls, so those who would write one name take turns. */
  private *locked<T>(path: string, followMode: FollowMode, work: () => Task<T>): Task<T> {
    const { sync, symlinks, caseSensitive } = this.capabilities;
    if (sync) return yield* work();
    const absolute = this.absolute(path);
    const real = !symlinks && isPlain(absolute) ? absolute : yield* this.guessRealPath(absolute, followMode);
    return yield* this.locks.run(caseSensitive ? real : foldCase(real), work);
  }

  /** What is wrong with the path is for the call itself to find, in the kernel's order. */
  private guessRealPath(path: string, followMode: FollowMode): Task<string> {
    return recover(
      () => map(this.locate(path, followMode), realPathOf),
      () => done(path),
    );
  }

  /** Lets a batch find its way through a deep listing without a `stat`. */
  private remember(top: string, listing: readonly ScannedEntry[]): void {
    const { known } = this;
    if (!known) return;
    const folders = [{ dir: top, listing }];
    for (const { dir, listing } of folders) {
      for (const { name, info, entries } of listing) {
        const path = join(dir, name);
        if (info) known.add(path, { value: new Entry(path, info) });
        if (entries) folders.push({ dir: path, listing: entries });
      }
    }
  }

  /** A file that this batch has listed or written. Its attributes may be out of date, so `stat` never shows them. */
  private knownFile(path: string): Entry | undefined {
    const entry = this.known?.get(path);
    return entry?.type === 'file' ? entry : undefined;
  }

  private entryAt(path: string): Task<Entry | undefined> {
    const cached = this.known?.get(path);
    if (cached?.type === 'directory') return done(cached);
    return this.known?.isFree(path) ? nothing : this.look(path);
  }

  *look(path: string): Task<Entry | undefined> {
    try {
      const found = yield* this.backend.call('stat', path);
      if (!found) return undefined;
      checkType('stat', found.type);
      // Ranges end at the size, so such a file would read as empty.
      if (found.type === 'file' && typeof found.size !== 'number' && this.backend.has('readRange'))
        misbehaved('stat', 'a file without a size, which "readRange" needs');
      const entry = new Entry(path, describe(baseName(path), found));
      if (entry.type === 'directory') this.known?.add(path, { value: entry });
      return entry;
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw error;
    }
  }

  /** Runs a method that changes what is at `paths`. */
  private change<Name extends keyof Hooks>(paths: string[], name: Name, ...args: Parameters<Hooks[Name]>): Task<void> {
    return this.changing(paths, () => this.backend.run(name, ...args));
  }
}
