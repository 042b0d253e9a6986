import { Watchers } from '../../core/driver/watchers';
import { DriverError } from '../../core/driver-error';
import { type DirEntry, FileInfo, type FileType, sortByName } from '../../core/file-info';
import { nameLength } from '../../core/name-codec';
import { isAbsolute, SLASH } from '../../core/paths';
import { type FollowMode, type Location, PathWalk } from '../../core/posix/path-walk';
import { demand, EXECUTE, grantable, SETGID } from '../../core/posix/permissions';
import type { Ancestry } from '../../core/posix/rules';
import { volumeOf } from '../../core/windows-paths';
import { entryFor, Folder, type Inode, indexIn, typeIn } from './inode';
import { NameMap } from './name-map';
import type { Platform } from './platform';
import type { Settings } from './settings';
import { InodeStore } from './store';

const ROOT = 0;

let trees = 0;

export function folderOf(node: Inode): Folder {
  return node.folder as Folder;
}

/** The names of a memory filesystem: finding, adding, moving and removing them. Callers check what is allowed. */
export class MemoryTree implements Ancestry<Inode> {
  readonly store: InodeStore;
  readonly platform: Platform;
  readonly watchers = new Watchers();
  /** Keeps inode numbers apart between trees, so that they stay unique when layers mix two. */
  private readonly firstIno: number;

  constructor(
    readonly settings: Settings,
    store?: InodeStore,
    readonly dev = ++trees,
  ) {
    this.firstIno = (dev % 2 ** 20) * 2 ** 32 + 1;
    this.store = store ?? new InodeStore();
    this.platform = settings.platform;
    // What another tree remembered was open to its own user.
    store?.folderCache.clear();
    if (store) return;
    const root = this.store.create('directory', 0o755, settings.user.uid, settings.user.gid, settings.now());
    this.makeFolder(root, ROOT, '');
    this.addVolume('/');
  }

  get root(): Inode {
    return this.store.get(ROOT);
  }

  /**
   * Where `given` leads.
   * A miss on the way is returned rather than thrown, because throwing costs ten times the lookup.
   */
  seek(given: string, followMode: FollowMode): Location<Inode> | 'ENOENT' | 'ENOTDIR' {
    const { treePath } = this.platform;
    const path = treePath ? treePath(given) : given;
    let start = path.length;
    while (start > 0 && path.charCodeAt(start - 1) !== SLASH) start--;
    const known = start < path.length ? this.store.folderCache.get(path.slice(0, start)) : undefined;
    if (known === undefined) return this.walk(path, followMode);
    const parent = this.store.get(known);
    const { user } = this.settings;
    if (user.uid !== 0) demand(user, parent, EXECUTE);
    const name = path.slice(start);
    const node = this.child(parent, name);
    return node?.type === 'symlink' ? this.walk(path, followMode) : { parent, name, node, slash: false };
  }

  /** The plain-code counterpart of `resolve`: the same walk, without a generator for each name. */
  private walk(path: string, followMode: FollowMode): Location<Inode> | 'ENOENT' | 'ENOTDIR' {
    const { rules } = this.platform;
    const { user } = this.settings;
    const walk = new PathWalk(path, 0);
    let dir = this.root;
    for (;;) {
      const name = walk.next();
      if (walk.last && walk.links === 0) this.store.folderCache.set(path.slice(0, walk.begin), dir.index);
      if (user.uid !== 0 && name !== '') demand(user, dir, EXECUTE);
      const node = this.child(dir, name);
      if (node === undefined) {
        if (walk.last) return { parent: dir, name, node, slash: walk.slash };
        rules.checkMissing(name);
        return 'ENOENT';
      }
      if (node.type === 'symlink' && walk.follows(followMode)) {
        walk.follow(node.target);
        if (isAbsolute(node.target)) dir = this.root;
      } else if (node.folder === undefined && walk.needsDirectory(followMode)) return rules.throughFile;
      else if (walk.last) return { parent: dir, name, node, slash: walk.slash };
      else dir = node;
    }
  }

  locate(path: string, followMode: FollowMode): Location<Inode> {
    const location = this.seek(path, followMode);
    if (typeof location === 'string') throw new DriverError(location);
    return location;
  }

  /** What is at `location`, or undefined for a name that could exist and does not. */
  optional({ node, name }: Location<Inode>): Inode | undefined {
    if (!node) this.platform.rules.checkMissing(name);
    return node;
  }

  /** What is at `location`, which must exist. */
  existing(location: Location<Inode>): Inode {
    if (location.node) return location.node;
    this.platform.rules.checkMissing(location.name);
    throw new DriverError('ENOENT');
  }

  child(dir: Inode, name: string): Inode | undefined {
    const folder = folderOf(dir);
    const entry = folder.entries.get(this.keyOf(name));
    if (entry !== undefined) return this.store.get(indexIn(entry));
    if (name === '..') return this.isVolume(dir) ? dir : this.store.get(folder.parent);
    return name === '.' || name === '' ? dir : undefined;
  }

  list(dir: Inode): DirEntry[] {
    const folder = folderOf(dir);
    const listing = new Array<DirEntry>(folder.entries.size);
    let count = 0;
    for (const [key, entry] of folder.entries.sorted())
      listing[count++] = { name: folder.spelling(key), type: typeIn(entry) };
    return folder.spellings ? sortByName(listing) : listing;
  }

  describe(node: Inode, name: string): FileInfo {
    return new FileInfo(name, node, this.dev, this.firstIno + node.index);
  }

  /** The real path of `node`, which is `name` in `parent`. A folder knows its own place. */
  pathOf(node: Inode, parent: Inode, name: string): string {
    const names = node.folder ? [] : [folderOf(parent).spelling(this.keyOf(name))];
    for (let dir = node.folder ? node : parent; dir.index !== ROOT; dir = this.parentOf(dir))
      names.push(folderOf(dir).name);
    return `/${names.reverse().join('/')}`;
  }

  isSame(a: Inode, b: Inode): boolean {
    return a.index === b.index;
  }

  holds(outer: Inode, inner: Inode): boolean {
    let dir = inner;
    while (dir.index !== outer.index && dir.index !== ROOT) dir = this.parentOf(dir);
    return dir.index === outer.index;
  }

  /** Whether a file or folder at any depth below `dir` is open. */
  holdsOpenEntry(dir: Inode): boolean {
    return this.store.openEntries().some(({ node, parent }) => {
      const folder: Inode | undefined = this.store.get(node.folder?.parent ?? parent);
      return node.nlink > 0 && folder?.folder && this.holds(dir, folder);
    });
  }

  /** The drive or share that the folder `dir` is on. */
  volumeOf(dir: Inode): string {
    return volumeOf(this.pathOf(dir, dir, ''));
  }

  /** Whether `node` is the root of a drive or a share, or one of the folders that hold those. */
  isVolume(node: Inode): boolean {
    return this.platform.pathType.hasDrives && node.folder !== undefined && !this.volumeOf(this.parentOf(node));
  }

  /** Makes the drive or share that `path` is on, if the platform has such and it is missing. The first is free. */
  addVolume(path: string): void {
    const { pathType, treePath } = this.platform;
    if (!pathType.hasDrives || !treePath) return;
    const isFirst = folderOf(this.root).entries.size === 0;
    if (isFirst) this.store.entryCount--;
    let dir = this.root;
    for (const name of volumeOf(treePath(path)).split('/')) {
      dir = this.child(dir, name) ?? this.create(dir, name, 'directory', 0o777);
      if (!dir.folder) throw new DriverError('ENOTDIR');
    }
  }

  /** Makes an entry in `parent`. `mode` is taken as it is; `target` is for a link. */
  create(parent: Inode, name: string, type: FileType, mode: number, target = ''): Inode {
    this.checkRoom();
    const { user } = this.settings;
    const now = this.settings.now();
    const inherits = parent.mode & SETGID;
    const gid = inherits ? parent.gid : user.gid;
    const permissions = type === 'directory' ? mode | inherits : mode & 0o010 ? grantable(user, gid, mode) : mode;
    const stored = this.platform.storedMode?.(type, mode, true) ?? permissions;
    const node = this.store.create(type, stored, user.uid, gid, now);
    if (type === 'directory') this.makeFolder(node, parent.index, name);
    else if (type === 'symlink') {
      node.target = target;
      node.size = nameLength(target);
    }
    this.attach(parent, name, node, now);
    return node;
  }

  link(parent: Inode, name: string, existing: Inode): void {
    this.checkRoom();
    const node = this.store.edit(existing);
    node.nlink++;
    this.store.hasHardLinks = true;
    node.ctimeMs = this.settings.now();
    this.attach(parent, name, node, node.ctimeMs);
  }

  /** Removes a file, a link or an empty folder. */
  remove(parent: Inode, name: string, node: Inode, now = this.settings.now()): void {
    this.detach(parent, name, node, now);
    this.release(node, now);
  }

  /** Takes one name from `node`'s count. */
  release(node: Inode, now: number): void {
    if (node.folder || node.nlink === 1) this.store.drop(node);
    else {
      const survivor = this.store.edit(node);
      survivor.nlink--;
      survivor.ctimeMs = now;
    }
  }

  /** Moves `source`, which is at `from`, to a name that is free once `replaced` is gone. */
  move(from: Location<Inode>, source: Inode, to: Location<Inode>, replaced: Inode | undefined): void {
    const now = this.settings.now();
    if (replaced) {
      this.detach(to.parent, to.name, replaced, now, false);
      this.release(replaced, now);
    }
    this.detach(from.parent, from.name, source, now);
    const node = this.store.edit(source);
    node.ctimeMs = now;
    if (node.folder) {
      node.folder.parent = to.parent.index;
      node.folder.name = to.name;
    } else this.store.moved(node, to.parent.index, to.name);
    this.attach(to.parent, to.name, node, now);
  }

  keyOf(name: string): string {
    const { foldName } = this.platform;
    return foldName ? foldName(name) : name;
  }

  private makeFolder(node: Inode, parent: number, name: string): void {
    node.folder = new Folder(parent, name);
    node.size = this.platform.folderSize;
    if (this.platform.countsDots) node.nlink++;
  }

  private checkRoom(): void {
    const { maxEntries } = this.settings;
    if (this.store.entryCount >= maxEntries) throw new DriverError('ENOSPC', { detail: `maxEntries is ${maxEntries}` });
  }

  private parentOf(dir: Inode): Inode {
    return this.store.get(folderOf(dir).parent);
  }

  private attach(parent: Inode, name: string, node: Inode, now: number): void {
    const dir = this.changeFolder(parent, node.folder ? 1 : 0, now);
    const folder = folderOf(dir);
    const key = this.keyOf(name);
    folder.entries.add(key, entryFor(node));
    this.store.entryCount++;
    if (key !== name) {
      folder.spellings ??= new NameMap();
      folder.spellings.add(key, name);
    }
    if (this.watchers.active) this.watchers.report('added', this.pathOf(node, dir, name));
  }

  private detach(parent: Inode, name: string, node: Inode, now: number, report = true): void {
    if (report && this.watchers.active) this.watchers.report('removed', this.pathOf(node, parent, name));
    if (node.folder) this.store.folderCache.clear();
    const folder = folderOf(this.changeFolder(parent, node.folder ? -1 : 0, now));
    const key = this.keyOf(name);
    folder.entries.delete(key);
    this.store.entryCount--;
    if (folder.spellings?.get(key) !== undefined) folder.spellings.delete(key);
  }

  private changeFolder(folder: Inode, addedFolders: number, now: number): Inode {
    const dir = this.store.edit(folder);
    if (this.platform.countsDots) dir.nlink += addedFolders;
    dir.mtimeMs = now;
    dir.ctimeMs = now;
    return dir;
  }
}
