// Any object with the methods of node:fs as a backend, for `fromNodeFs`.
import { concat, toBytes } from '../../core/bytes';
import { type Capabilities, only } from '../../core/capabilities';
import type { Handle } from '../../core/driver/handle';
import { ResolvingDriver } from '../../core/driver/resolving';
import { DirectoryHandle, WholeFileHandle } from '../../core/driver/simple-handles';
import { DriverError, hasCode, isDriverError, isMissing } from '../../core/driver-error';
import { type DirEntry, type FileInfo, sortByName } from '../../core/file-info';
import { isExclusive, O_TRUNC } from '../../core/flags';
import { decodeName, mayBeLossy } from '../../core/name-codec';
import { baseName, isDots, join } from '../../core/paths';
import type { Location } from '../../core/posix/path-walk';
import { Entry, realPathOf } from '../../core/posix/resolve';
import { map, type Task } from '../../core/task';
import { hostTime } from '../os/host-time';
import { NodeLikeHandle, type Opened, ownerAfter } from './handle';
import type { Methods } from './methods';
import { OpenFolders } from './open-folders';
import { infoOf, type StatsLike, type Typed, typeOf } from './stats';

type Name = string | Uint8Array;
type Listed = Name | (Typed & { readonly name: Name });

const isName = (listed: Listed): listed is Name => typeof listed === 'string' || ArrayBuffer.isView(listed);

function nameOf(listed: Listed): string {
  const name = isName(listed) ? listed : listed.name;
  return typeof name === 'string' ? name : decodeName(name);
}

function capabilitiesOf(methods: Methods, given: Partial<Capabilities>): Capabilities {
  const hasOpen = methods.has('open');
  const writable = methods.has('writeFile') || (hasOpen && methods.has('mkdir'));
  return only({
    sync: methods.canBlock,
    writable,
    randomWrite: writable,
    symlinks: methods.has('lstat') && methods.has('readlink') && methods.has('symlink'),
    hardLinks: methods.has('link'),
    permissions: methods.has('chmod'),
    owners: methods.has('chown'),
    times: methods.has('utimes'),
    atomicRename: methods.has('rename'),
    liveHandles: hasOpen,
    // An `open` without `close` gives a FileHandle, which has its own `sync`.
    fsync: hasOpen && (methods.has('fsync') || !methods.has('close')),
    // On Windows both node:fs and memfs take a backslash for a separator.
    posixNames: globalThis.process?.platform !== 'win32',
    ...given,
    watch: false,
  });
}

/**
 * An object shaped like node:fs. Paths are resolved and Linux's rules applied here, so the object sees only real
 * paths and calls that Linux would allow. Permissions are left to the object.
 */
export class NodeLikeDriver extends ResolvingDriver {
  readonly name: string = 'NodeFs';
  readonly capabilities: Capabilities;
  private readonly folders = new OpenFolders((path) => this.listPath(path));

  constructor(
    protected readonly methods: Methods,
    given: Partial<Capabilities>,
  ) {
    super();
    this.capabilities = capabilitiesOf(methods, given);
  }

  *directory(path: string): Task<Entry> {
    const entry = yield* this.entryAt(path);
    if (!entry) throw new DriverError('ENOENT');
    return entry;
  }

  /** One question to the object in place of one for each name on the way. */
  *shortcut(path: string): Task<Entry | undefined> {
    if (path.split('/').length <= 3 || !this.methods.has('realpath')) return undefined;
    try {
      const entry = (yield* this.methods.call('realpath', [path])) === path ? yield* this.entryAt(path) : undefined;
      return entry?.type === 'directory' ? entry : undefined;
    } catch (error) {
      if (isDriverError(error)) return undefined;
      throw error;
    }
  }

  override access(path: string, wanted: number): Task<void> {
    return this.methods.has('access') ? this.askAccess(path, wanted) : super.access(path, wanted);
  }

  override *readTarget(link: Entry): Task<string> {
    const target = nameOf(yield* this.methods.call<Name>('readlink', [link.path]));
    if (!this.mayBeLossy(target)) return target;
    return nameOf(yield* this.methods.call<Name>('readlink', [link.path, { encoding: 'buffer' }]));
  }

  protected lookUp(dir: Entry, name: string): Task<Entry | undefined> {
    return this.entryAt(join(dir.path, name));
  }

  protected list(dir: Entry): Task<DirEntry[]> {
    return this.listPath(dir.path);
  }

  /** Removing a folder needs no right to list it. Where that is refused, the object's own check has to do. */
  protected override *isEmpty(dir: Entry): Task<boolean> {
    try {
      return yield* super.isEmpty(dir);
    } catch (error) {
      if (hasCode(error, 'EACCES')) return true;
      throw error;
    }
  }

  protected *openEntry(entry: Entry, flags: number): Task<Handle> {
    if (entry.type === 'directory') return this.folders.add(yield* this.openFolder(entry, flags), entry.path);
    if (this.methods.has('open')) return yield* this.openPath(entry.path, flags, 0o666);
    if (flags & O_TRUNC) yield* this.save(entry.path, new Uint8Array(0));
    const content = flags & O_TRUNC ? [] : [toBytes(yield* this.methods.call<Uint8Array>('readFile', [entry.path]))];
    return new WholeFileHandle(entry.info, concat(content), flags, (bytes) => this.save(entry.path, bytes));
  }

  protected override *createFile(location: Location<Entry>, flags: number, mode: number): Task<Handle> {
    const path = realPathOf(location);
    if (this.methods.has('open')) return yield* this.openPath(path, flags, mode);
    yield* this.save(path, new Uint8Array(0), { mode, flag: isExclusive(flags) ? 'wx' : 'w' });
    return yield* this.openEntry(yield* this.directory(path), flags & ~O_TRUNC);
  }

  protected override createDirectory(location: Location<Entry>, mode: number): Task<void> {
    return this.act('mkdir', realPathOf(location), { mode });
  }
  protected override createSymlink(location: Location<Entry>, target: string): Task<void> {
    return this.act('symlink', target, realPathOf(location));
  }
  protected override createLink(location: Location<Entry>, existing: Entry): Task<void> {
    return this.act('link', existing.path, realPathOf(location));
  }
  protected override *removeEntry(entry: Entry): Task<void> {
    yield* entry.type === 'directory' ? this.removeFolder(entry) : this.act('unlink', entry.path);
    this.folders.removed(entry.path);
  }
  protected removeFolder(dir: Entry): Task<void> {
    return this.act('rmdir', dir.path);
  }
  protected override *moveEntry(entry: Entry, _parent: Entry, to: Location<Entry>): Task<void> {
    yield* this.act('rename', entry.path, realPathOf(to));
    this.folders.moved(entry.path, realPathOf(to));
  }
  protected override setMode(entry: Entry, mode: number): Task<void> {
    return this.act('chmod', entry.path, mode);
  }
  protected override setOwner(entry: Entry, uid: number, gid: number): Task<void> {
    return this.act(entry.type === 'symlink' ? 'lchown' : 'chown', entry.path, ...ownerAfter(entry.info, uid, gid));
  }
  protected override setTimes(entry: Entry, atimeMs: number, mtimeMs: number): Task<void> {
    return this.act(entry.type === 'symlink' ? 'lutimes' : 'utimes', entry.path, hostTime(atimeMs), hostTime(mtimeMs));
  }

  protected describe(path: string, stats: StatsLike): FileInfo {
    return infoOf(baseName(path), stats);
  }

  protected handleOf(opened: Opened): Handle {
    return new NodeLikeHandle(this.methods, opened);
  }

  protected act(name: string, ...args: unknown[]): Task<void> {
    return map(this.methods.call(name, args), () => {});
  }

  private *entryAt(path: string): Task<Entry | undefined> {
    try {
      const name = this.methods.has('lstat') ? 'lstat' : 'stat';
      const stats = yield* this.methods.call<StatsLike | undefined>(name, [path], [{ throwIfNoEntry: false }]);
      return stats && new Entry(path, this.describe(path, stats));
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw error;
    }
  }

  /** Whether `name` may have lost bytes that are not UTF-8, so that it has to be asked for again as a Buffer. */
  private mayBeLossy(name: string): boolean {
    return !this.methods.isVolume && mayBeLossy(name);
  }

  private *listPath(path: string): Task<DirEntry[]> {
    const entries: DirEntry[] = [];
    const list = (options = {}): Task<Listed[]> =>
      this.methods.call('readdir', [path, { withFileTypes: true, ...options }]);
    let listing = yield* list();
    if (listing.some((listed) => this.mayBeLossy(nameOf(listed)))) listing = yield* list({ encoding: 'buffer' });
    for (const listed of listing) {
      const name = nameOf(listed);
      if (isDots(name)) continue;
      const type = isName(listed) ? (yield* this.entryAt(join(path, name)))?.type : typeOf(listed);
      if (type) entries.push({ name, type });
    }
    return sortByName(entries);
  }

  private *askAccess(path: string, wanted: number): Task<void> {
    yield* this.act('access', (yield* this.find(path, true)).path, wanted);
  }

  private *openFolder(entry: Entry, flags: number): Task<Handle> {
    try {
      if (this.methods.has('open')) return yield* this.openPath(entry.path, flags, 0o666);
    } catch (error) {
      if (!hasCode(error, 'EISDIR')) throw error;
    }
    return new DirectoryHandle(entry.info, () => this.list(entry));
  }

  private openPath(path: string, flags: number, mode: number): Task<Handle> {
    const opening = this.methods.call('open', [path, flags, mode]);
    return map(opening, (file) => this.handleOf({ file, flags, canSync: this.capabilities.fsync }));
  }

  /** The object may keep the array that it is given, so it gets a copy. */
  private save(path: string, bytes: Uint8Array, options = {}): Task<void> {
    return this.act('writeFile', path, concat([bytes]), options);
  }
}
