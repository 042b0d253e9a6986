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
import { EMPTY_HASH, extendHash, hashName } from './name-table';
import type { Platform } from './platform';
import type { Settings } from './settings';
import { InodeStore } from './store';

const ROOT = 0;

let trees = 0;

export function folderOf(node: Inode): Folder {
  return node.folder as Folder;
}

/** A location, with the key under which its folder keeps the name, and the hash of that key. */
export interface TreeLocation extends Location<Inode> {
  readonly key: string;
  readonly hash: number;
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
  seek(given: string, followMode: FollowMode): TreeLocation | 'ENOENT' | 'ENOTDIR' {
    const { treePath } = this.platform;
    const path = treePath ? treePath(given) : given;
    let start = path.length;
    let hash = EMPTY_HASH;
    for (; start > 0; start--) {
      const code = path.charCodeAt(start - 1);
      if (code === SLASH) break;
      hash = extendHash(hash, code);
    }
    const known = start < path.length ? this.store.folderCache.get(path, start) : undefined;
    if (known === undefined) return this.walk(path, followMode);
    const parent = this.store.current(known);
    const { user } = this.settings;
    if (user.uid !== 0) demand(user, parent, EXECUTE);
    const location = this.lookUp(parent, path.slice(start), false, hash);
    return location.node?.type === 'symlink' ? this.walk(path, followMode) : location;
  }

  /** The plain-code counterpart of `resolve`: the same walk, without a generator for each name. */
  private walk(path: string, followMode: FollowMode): TreeLocation | 'ENOENT' | 'ENOTDIR' {
    const { rules } = this.platform;
    const { user } = this.settings;
    const walk = new PathWalk(path, 0);
    let dir = this.root;
    for (;;) {
      const name = walk.next();
      if (walk.last && walk.links === 0) this.store.folderCache.set(path.slice(0, walk.begin), dir);
      if (user.uid !== 0 && name !== '') demand(user, dir, EXECUTE);
      const location = this.lookUp(dir, name, walk.slash);
      const { node } = location;
      if (node === undefined) {
        if (walk.last) return location;
        rules.checkMissing(name);
        return 'ENOENT';
      }
      if (node.type === 'symlink' && walk.follows(followMode)) {
        walk.follow(node.target);
        if (isAbsolute(node.target)) dir = this.root;
      } else if (node.folder === undefined && walk.needsDirectory(followMode)) return rules.throughFile;
      else if (walk.last) return location;
      else dir = node;
    }
  }

  locate(path: string, followMode: FollowMode): TreeLocation {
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

  lookUp(parent: Inode, name: string, slash = false, nameHash = hashName(name)): TreeLocation {
    const { foldName } = this.platform;
    const key = foldName ? foldName(name) : name;
    const hash = foldName ? hashName(key) : nameHash;
    const entry = folderOf(parent).entries.get(key, hash);
    const node = entry === undefined ? this.impliedEntry(parent, name) : this.store.get(indexIn(entry));
    return { parent, name, node, slash, key, hash };
  }

  child(dir: Inode, name: string): Inode | undefined {
    return this.lookUp(dir, name).node;
  }

  list(dir: Inode): DirEntry[] {
    const folder = folderOf(dir);
    const listing = new Array<DirEntry>(folder.entries.size);
    let count = 0;
    folder.entries.sorted().forEach((entry, key) => {
      listing[count++] = { name: folder.spelling(key), type: typeIn(entry) };
    });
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
      const location = this.lookUp(dir, name);
      dir = location.node ?? this.create(location, 'directory', 0o777);
      if (!dir.folder) throw new DriverError('ENOTDIR');
    }
  }

  /** Makes an entry. `mode` is taken as it is; `target` is for a link. */
  create(location: TreeLocation, type: FileType, mode: number, target = '', now = this.settings.now()): Inode {
    this.checkRoom();
    const { parent, name } = location;
    const { user } = this.settings;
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
    this.attach(location, node, now);
    return node;
  }

  link(location: TreeLocation, existing: Inode): void {
    this.checkRoom();
    const node = this.store.edit(existing);
    node.nlink++;
    this.store.hasHardLinks = true;
    node.ctimeMs = this.settings.now();
    this.attach(location, node, node.ctimeMs);
  }

  /** Removes a file, a link or an empty folder. */
  remove(location: TreeLocation, node: Inode, now = this.settings.now()): void {
    this.detach(location, node, now);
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
  move(from: TreeLocation, source: Inode, to: TreeLocation, replaced: Inode | undefined): void {
    const now = this.settings.now();
    if (replaced) {
      this.detach(to, replaced, now, false);
      this.release(replaced, now);
    }
    this.detach(from, source, now);
    const node = this.store.edit(source);
    node.ctimeMs = now;
    if (node.folder) {
      node.folder.parent = to.parent.index;
      node.folder.name = to.name;
    } else this.store.moved(node, to.parent.index, to.name);
    this.attach(to, node, now);
  }

  keyOf(name: string): string {
    const { foldName } = this.platform;
    return foldName ? foldName(name) : name;
  }

  /** What the names that no folder stores lead to. */
  private impliedEntry(dir: Inode, name: string): Inode | undefined {
    if (name.length > 2) return undefined;
    if (name === '..') return this.isVolume(dir) ? dir : this.parentOf(dir);
    return name === '.' || name === '' ? dir : undefined;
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

  private attach({ parent, name, key, hash }: TreeLocation, node: Inode, now: number): void {
    const dir = this.changeFolder(parent, node.folder ? 1 : 0, now);
    const folder = folderOf(dir);
    folder.entries.add(key, entryFor(node), hash);
    this.store.entryCount++;
    if (key !== name) {
      folder.spellings ??= new NameMap();
      folder.spellings.add(key, name, hash);
    }
    if (this.watchers.active) this.watchers.report('added', this.pathOf(node, dir, name));
  }

  private detach({ parent, name, key, hash }: TreeLocation, node: Inode, now: number, report = true): void {
    if (report && this.watchers.active) this.watchers.report('removed', this.pathOf(node, parent, name));
    if (node.folder) this.store.folderCache.clear();
    const folder = folderOf(this.changeFolder(parent, node.folder ? -1 : 0, now));
    folder.entries.delete(key, hash);
    this.store.entryCount--;
    if (folder.spellings?.get(key, hash) !== undefined) folder.spellings.delete(key, hash);
  }

  private changeFolder(folder: Inode, addedFolders: number, now: number): Inode {
    const dir = this.store.edit(folder);
    if (this.platform.countsDots) dir.nlink += addedFolders;
    dir.mtimeMs = now;
    dir.ctimeMs = now;
    return dir;
  }
}
