import { concat, type Data, toBytes } from '../bytes';
import { type Capabilities, only } from '../capabilities';
import { Locks } from '../concurrency';
import { DriverError, isDriverError, isMissing, toDriverError, unsupported } from '../driver-error';
import {
  type DirEntry,
  describe,
  type EntryDescription,
  type FileInfo,
  type FileType,
  type ScannedEntry,
  sortByName,
  TYPE_BITS,
} from '../file-info';
import { needsWrite, O_APPEND, O_CREAT, O_TRUNC } from '../flags';
import { baseName, foldCase, isDots, isPlain, join } from '../paths';
import { type FollowMode, followModeForOpen, type Location } from '../posix/path-walk';
import { Entry, realPathOf } from '../posix/resolve';
import { checkList, checkOpen } from '../posix/rules';
import { done, io, map, nothing, recover, type Task } from '../task';
import { type FolderCache, FolderCaches } from './batch';
import { DefinedHandle } from './defined-handle';
import type { Driver } from './driver';
import type { Handle } from './handle';
import { moveByCopy } from './move-by-copy';
import { ResolvingDriver } from './resolving';
import { ScannedTree } from './scanned-tree';
import { DirectoryHandle } from './simple-handles';

type Result<T, CanBlock extends boolean> = CanBlock extends true ? T : T | PromiseLike<T>;

/**
 * The methods of a custom backend. Every path is absolute and free of links and dots, its parent is a folder, and the
 * call is one that Linux would allow. To fail, throw an error with a `code` such as `'EACCES'`; any other gives EIO.
 */
export interface Primitives<CanBlock extends boolean = false> {
  /** Shown as `fs.name`. */
  readonly name?: string;
  /** Set it if no method returns a promise: the `Sync` forms then work. */
  readonly sync?: boolean;
  /** Overrides what is worked out from the methods given. */
  readonly capabilities?: Partial<Omit<Capabilities, 'sync' | 'liveHandles' | 'watch' | 'truncate'>>;

  /** Describes the entry itself, never a link's target. Undefined, or ENOENT, if there is none. */
  stat(path: string): Result<EntryDescription | undefined, CanBlock>;
  /** Entries in any order. A bare name costs one `stat`. */
  readDir(path: string): Result<Iterable<string | DirEntry>, CanBlock>;
  /** What is returned is copied, so it may be the stored array. */
  readFile(path: string): Result<Data, CanBlock>;
  /**
   * Every entry below the folder, in any order, as `stat` would describe it and with its `path` relative to the folder.
   * Folders that hold something may be left out. With it, `walk`, `copy` and `removeAll` list a tree in one call.
   */
  readDirDeep?(path: string): Result<Iterable<EntryDescription & { readonly path: string }>, CanBlock>;

  /** Creates or replaces a file. `data` is the method's to keep. `mode` is given for a new file. */
  writeFile?(path: string, data: Uint8Array, mode?: number): Result<unknown, CanBlock>;
  mkdir?(path: string, mode: number): Result<unknown, CanBlock>;
  /** Removes a file, a link or an empty folder. */
  remove?(path: string): Result<unknown, CanBlock>;
  /** Moves an entry with all below it, replacing the file or empty folder at `to`. Without it, a rename is a copy. */
  rename?(from: string, to: string): Result<unknown, CanBlock>;
  readlink?(path: string): Result<string, CanBlock>;
  symlink?(target: string, path: string): Result<unknown, CanBlock>;
  link?(existing: string, path: string): Result<unknown, CanBlock>;
  chmod?(path: string, mode: number): Result<unknown, CanBlock>;
  chown?(path: string, uid: number, gid: number): Result<unknown, CanBlock>;
  chtimes?(path: string, atimeMs: number, mtimeMs: number): Result<unknown, CanBlock>;
  close?(): Result<unknown, CanBlock>;
}

type Methods = Required<Omit<Primitives<true>, 'name' | 'sync' | 'capabilities'>>;

const UMASK = 0o022;

function rethrow(error: unknown): never {
  const failure = toDriverError(error);
  throw isDriverError(failure) ? failure : new DriverError('EIO', { cause: error });
}

function misbehaved(method: keyof Methods, what: string): never {
  throw new DriverError('EIO', { detail: `the "${method}" method returned ${what}` });
}

function checkType(method: keyof Methods, type: FileType): FileType {
  return Object.hasOwn(TYPE_BITS, type) ? type : misbehaved(method, 'an entry without a known type');
}

export class DefinedDriver extends ResolvingDriver {
  readonly name: string;
  readonly capabilities: Capabilities;

  /** A batch shares `turns` and `caches` with the driver that it came from, and has a cache of its own, `known`. */
  constructor(
    private readonly methods: Primitives<boolean>,
    private readonly turns = new Locks(),
    private readonly caches = new FolderCaches<Entry>(),
    private readonly known?: FolderCache<Entry>,
  ) {
    super();
    const has = (name: keyof Methods): boolean => typeof methods[name] === 'function';
    this.name = methods.name ?? 'CustomFs';
    this.capabilities = only({
      writable: has('writeFile'),
      randomWrite: has('writeFile'),
      atomicRename: has('rename'),
      symlinks: has('readlink'),
      hardLinks: has('link'),
      permissions: has('chmod'),
      owners: has('chown'),
      times: has('chtimes'),
      ...methods.capabilities,
      liveHandles: false,
      watch: false,
      sync: methods.sync === true,
    });
  }

  /** A file is written by one call of a method, which is for the backend to make safe. */
  override get canDisconnect(): boolean {
    return false;
  }

  override batch(): Driver {
    // Where two spellings are one name, a change under one would go unnoticed under the other.
    if (this.known || !this.capabilities.caseSensitive) return this;
    return new DefinedDriver(this.methods, this.turns, this.caches, this.caches.open());
  }

  override endBatch(): Task<void> {
    this.caches.close(this.known);
    return nothing;
  }

  /** A folder's attributes change as it is filled, so a batch keeps them only for finding the way. */
  override *stat(path: string, follow: boolean): Task<FileInfo> {
    const entry = yield* this.find(path, follow);
    const found = this.known?.get(entry.path) && (yield* this.look(entry.path));
    return (found ?? entry).info;
  }

  override *scan(path: string): Task<readonly ScannedEntry[]> {
    if (!this.methods.readDirDeep) return yield* this.readDir(path);
    const dir = yield* this.find(path, true);
    checkList(this.user, dir);
    const tree = new ScannedTree();
    for (const found of yield* this.call('readDirDeep', dir.path)) {
      if (typeof found?.path !== 'string' || !isPlain(`/${found.path}`))
        misbehaved('readDirDeep', 'what is not a relative path');
      checkType('readDirDeep', found.type);
      tree.add(found.path.split('/'), found);
    }
    return tree.entries();
  }

  *directory(path: string): Task<Entry> {
    return (yield* this.entryAt(path)) ?? new Entry(path, describe(baseName(path), { type: 'directory' }));
  }

  protected lookUp(dir: Entry, name: string): Task<Entry | undefined> {
    return this.entryAt(join(dir.path, name));
  }

  protected *list(dir: Entry): Task<DirEntry[]> {
    const entries: DirEntry[] = [];
    for (const listed of yield* this.call('readDir', dir.path)) {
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
    if (flags & O_TRUNC) return yield* this.startAfresh(entry, flags, undefined);
    if (needsWrite(flags)) this.checkInPlace();
    return new DefinedHandle(this, entry, concat([yield* this.load(entry.path)]), flags);
  }

  protected override createFile(location: Location<Entry>, flags: number, mode: number): Task<Handle> {
    const planned = new Entry(realPathOf(location), describe(location.name, { type: 'file', mode: mode & ~UMASK }));
    return this.startAfresh(planned, flags, mode & ~UMASK);
  }

  override open(path: string, flags: number, mode: number): Task<Handle> {
    const open = (): Task<Handle> => super.open(path, flags, mode);
    return flags & (O_CREAT | O_TRUNC) ? this.inTurn(path, followModeForOpen(flags), open) : open();
  }

  override writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    return this.inTurn(path, followModeForOpen(flags), () => this.writeWhole(path, data, flags, mode));
  }
  override mkdir(path: string, mode: number): Task<void> {
    return this.inTurn(path, 'entry', () => super.mkdir(path, mode));
  }
  override symlink(target: string, path: string): Task<void> {
    return this.inTurn(path, 'entry', () => super.symlink(target, path));
  }
  override link(existing: string, path: string): Task<void> {
    return this.inTurn(path, 'entry', () => super.link(existing, path));
  }

  override readTarget(link: Entry): Task<string> {
    return this.call('readlink', link.path);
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
    if (!this.methods.rename && this.methods.remove) return moveByCopy(this, entry.path, realPathOf(to));
    return this.change([entry.path, realPathOf(to)], 'rename', entry.path, realPathOf(to));
  }
  protected override setMode(entry: Entry, mode: number): Task<void> {
    return this.act('chmod', entry.path, mode);
  }
  protected override setOwner(entry: Entry, uid: number, gid: number): Task<void> {
    return this.act('chown', entry.path, uid === -1 ? entry.uid : uid, gid === -1 ? entry.gid : gid);
  }
  protected override setTimes(entry: Entry, atimeMs: number, mtimeMs: number): Task<void> {
    return this.act('chtimes', entry.path, atimeMs, mtimeMs);
  }
  override close(): Task<void> {
    return this.methods.close ? this.act('close') : nothing;
  }

  /** Looking at a name and then writing it are two calls, so those who would write one name take turns. */
  private *inTurn<T>(path: string, followMode: FollowMode, work: () => Task<T>): Task<T> {
    const { sync, symlinks, caseSensitive } = this.capabilities;
    if (sync) return yield* work();
    const absolute = this.absolute(path);
    const real = !symlinks && isPlain(absolute) ? absolute : yield* this.guessRealPath(absolute, followMode);
    return yield* this.turns.run(caseSensitive ? real : foldCase(real), work);
  }

  /** What is wrong with the path is for the call itself to find, in the kernel's order. */
  private guessRealPath(path: string, followMode: FollowMode): Task<string> {
    return recover(
      () => map(this.locate(path, followMode), realPathOf),
      () => done(path),
    );
  }

  private *writeWhole(path: string, data: Data, flags: number, mode: number): Task<void> {
    const location = yield* this.locate(path, followModeForOpen(flags));
    const old = checkOpen(this.user, location, flags);
    if (!old || flags & O_TRUNC) return yield* this.save(realPathOf(location), data, old ? undefined : mode & ~UMASK);
    this.checkInPlace();
    const [content, bytes] = [yield* this.load(old.path), toBytes(data)];
    yield* this.save(old.path, concat(flags & O_APPEND ? [content, bytes] : [bytes, content.subarray(bytes.length)]));
  }

  /** Opens `entry` as an empty file. `mode` is given if it is new. */
  private *startAfresh(entry: Entry, flags: number, mode: number | undefined): Task<Handle> {
    const empty = new Uint8Array(0);
    if (this.capabilities.atomicWrite) {
      const handle = new DefinedHandle(this, entry, empty, flags);
      yield* handle.truncate(0);
      return handle;
    }
    yield* this.save(entry.path, empty, mode);
    return new DefinedHandle(this, (yield* this.entryAt(entry.path)) ?? entry, empty, flags);
  }

  private checkInPlace(): void {
    if (!this.capabilities.randomWrite) unsupported('way to change a file in place');
  }

  private *load(path: string): Task<Uint8Array> {
    const content = yield* this.call('readFile', path);
    const isData = typeof content === 'string' || ArrayBuffer.isView(content);
    return isData ? toBytes(content) : misbehaved('readFile', 'neither bytes nor text');
  }

  private entryAt(path: string): Task<Entry | undefined> {
    const cached = this.known?.get(path);
    return cached || this.known?.isFree(path) ? done(cached) : this.look(path);
  }

  private *look(path: string): Task<Entry | undefined> {
    try {
      const found = yield* this.call('stat', path);
      if (!found) return undefined;
      checkType('stat', found.type);
      const entry = new Entry(path, describe(baseName(path), found));
      if (entry.type === 'directory') this.known?.add(path, { value: entry });
      return entry;
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw error;
    }
  }

  private save(path: string, data: Data, mode?: number): Task<void> {
    return this.change([path], 'writeFile', path, new Uint8Array(toBytes(data)), mode);
  }

  /** As `act`, for a method that changes what is at `paths`. */
  private change<Name extends keyof Methods>(
    paths: string[],
    name: Name,
    ...args: Parameters<Methods[Name]>
  ): Task<void> {
    return this.caches.changing(paths, () => this.act(name, ...args));
  }

  private act<Name extends keyof Methods>(name: Name, ...args: Parameters<Methods[Name]>): Task<void> {
    return map(this.call(name, ...args), () => {});
  }

  private call<Name extends keyof Methods>(
    name: Name,
    ...args: Parameters<Methods[Name]>
  ): Task<ReturnType<Methods[Name]>> {
    const method = this.methods[name] ?? unsupported(`"${name}" method`);
    const invoke = (): ReturnType<Methods[Name]> => {
      try {
        return Reflect.apply(method, this.methods, args);
      } catch (error) {
        rethrow(error);
      }
    };
    if (!this.capabilities.sync) return io(invoke, () => Promise.resolve(invoke()).catch(rethrow));
    const result = invoke();
    if (!((result as unknown) instanceof Promise)) return done(result);
    throw new TypeError(`The "${name}" method returned a promise, but the filesystem was defined with sync: true`);
  }
}
