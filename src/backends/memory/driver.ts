// The filesystem in memory, with the kernel's rules applied to a tree of inodes that forks can share.
import { type Data, toBytes } from '../../core/bytes';
import type { Capabilities } from '../../core/capabilities';
import { Driver, type Intent, type Space } from '../../core/driver/driver';
import type { Handle } from '../../core/driver/handle';
import { removeDirectory, removeOrLocate } from '../../core/driver/trees';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { DriverError, during } from '../../core/driver-error';
import type { DirEntry, FileInfo } from '../../core/file-info';
import { O_APPEND, O_RDONLY, O_TRUNC } from '../../core/flags';
import type { PathType } from '../../core/path-type';
import { baseName, isAbsolute, isDots, join } from '../../core/paths';
import { followModeFor, followModeForOpen, type Location } from '../../core/posix/path-walk';
import type { User } from '../../core/posix/permissions';
import { checkList } from '../../core/posix/rules';
import { done, nothing, type Task } from '../../core/task';
import { Files } from './files';
import { MemoryHandle } from './handle';
import type { Inode } from './inode';
import type { Rules } from './platform';
import { removeQuickly } from './remove-quickly';
import { folderOf, MemoryTree, type TreeLocation } from './tree';

/** Each call finds its place in the tree, applies the platform's rules and acts, all before it returns. */
export class MemoryDriver extends Driver {
  readonly name = 'MemMapFs';
  readonly capabilities: Capabilities;
  readonly files: Files;
  private readonly rules: Rules;

  constructor(readonly tree: MemoryTree) {
    super();
    this.capabilities = tree.platform.capabilities;
    this.rules = tree.platform.rules;
    this.files = new Files(tree.store, tree.settings);
  }

  override get user(): User {
    return this.tree.settings.user;
  }

  override get pathType(): PathType {
    return this.tree.platform.pathType;
  }

  override absolute(path: string): string {
    return super.absolute(this.tree.platform.treePath?.(path) ?? path);
  }

  fork(): MemoryDriver {
    return new MemoryDriver(new MemoryTree(this.tree.settings, this.tree.store.fork()));
  }

  override snapshot(): MemoryDriver {
    return new MemoryDriver(new MemoryTree(this.tree.settings, this.tree.store.fork(), this.tree.dev));
  }

  override checkIntent(intent: Intent): Task<void> {
    if (intent.action !== 'remove') this.rules.checkNewPath?.(intent.path);
    return super.checkIntent(intent);
  }

  stat(path: string, follow: boolean): Task<FileInfo> {
    const location = this.tree.locate(path, followModeFor(follow));
    return done(this.tree.describe(this.tree.existing(location), location.name));
  }

  override probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    const location = this.tree.seek(path, followModeFor(follow));
    if (typeof location === 'string') return nothing;
    const node = this.tree.optional(location);
    return node ? done(this.tree.describe(node, location.name)) : nothing;
  }

  override exists(path: string, follow: boolean): Task<boolean> {
    const location = this.tree.seek(path, followModeFor(follow));
    return done(typeof location !== 'string' && this.tree.optional(location) !== undefined);
  }

  override access(path: string, wanted: number): Task<void> {
    this.rules.checkAccess(this.user, this.tree.existing(this.tree.locate(path, 'follow')), wanted);
    return nothing;
  }

  override realpath(path: string): Task<string> {
    return done(this.realPathOf(this.tree.locate(path, 'follow')));
  }

  readlink(path: string): Task<string> {
    const node = this.tree.existing(this.tree.locate(path, 'nofollow'));
    if (node.type !== 'symlink') throw new DriverError('EINVAL');
    return done(node.target);
  }

  readDir(path: string): Task<DirEntry[]> {
    const dir = this.tree.existing(this.tree.locate(path, 'follow'));
    checkList(this.user, dir);
    this.files.accessed(dir);
    return done(this.tree.list(dir));
  }

  open(path: string, flags: number, mode: number): Task<Handle> {
    const location = this.tree.locate(path, followModeForOpen(flags));
    const open = this.tree.store.open(this.openAt(location, flags, mode), location.parent.index, location.name);
    return done(new MemoryHandle(this.tree, this.files, open, flags));
  }

  override readFile(path: string, flags: number = O_RDONLY): Task<Uint8Array> {
    return done(this.files.readAll(this.openAt(this.tree.locate(path, followModeForOpen(flags)), flags, 0)));
  }

  override readText(path: string, flags: number = O_RDONLY): Task<string> {
    return done(this.files.readText(this.openAt(this.tree.locate(path, followModeForOpen(flags)), flags, 0)));
  }

  override writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    const location = this.tree.locate(path, followModeForOpen(flags));
    const now = this.tree.settings.now();
    const node = this.openAt(location, flags, mode, now);
    this.files.write(node, toBytes(data), flags & O_APPEND ? node.size : 0, now);
    return data.length > 0 ? this.report(location, node) : nothing;
  }

  mkdir(path: string, mode: number): Task<void> {
    this.rules.checkFolderPath?.(path, false);
    const location = this.tree.locate(path, 'entry');
    this.rules.checkCreate(this.user, location, true);
    this.tree.create(location, 'directory', mode & 0o1777 & ~this.tree.settings.umask);
    return nothing;
  }

  override mkdirAll(path: string, mode: number): Task<string | undefined> {
    this.rules.checkFolderPath?.(path, true);
    this.tree.addVolume(path);
    // Most calls find the folder there, or lack only the last name. Neither need throw to learn that.
    const location = this.tree.seek(path, 'entry');
    if (typeof location === 'string' || (location.node && !location.node.folder)) {
      return super.mkdirAll(this.pathType.toPortable(path), mode);
    }
    if (location.node) return nothing;
    this.mkdir(path, mode);
    return done(path);
  }

  symlink(target: string, path: string): Task<void> {
    const location = this.tree.locate(path, 'entry');
    this.rules.checkCreate(this.user, location, false);
    this.tree.create(location, 'symlink', 0o777, this.storedTarget(target));
    return nothing;
  }

  link(existing: string, path: string): Task<void> {
    const from = this.tree.locate(existing, 'nofollow');
    const node = this.tree.existing(from);
    const location = this.tree.locate(path, 'entry');
    this.rules.checkLink(this.user, node, location, from, this.tree);
    this.tree.link(location, node);
    return nothing;
  }

  unlink(path: string): Task<void> {
    return this.unlinkAt(this.tree.locate(path, 'entry'));
  }

  rmdir(path: string): Task<void> {
    const location = this.tree.locate(path, 'entry');
    const dir = this.rules.checkRmdir(this.user, location, this.tree);
    if (folderOf(dir).entries.size > 0) throw new DriverError('ENOTEMPTY');
    this.tree.remove(location, dir);
    return nothing;
  }

  override remove(path: string): Task<void> {
    const location = this.tree.locate(path, 'entry');
    if (!location.node?.folder) return this.unlinkAt(location);
    try {
      return this.rmdir(path);
    } catch (error) {
      throw during('rmdir', error);
    }
  }

  override *removeAll(given: string): Task<void> {
    const path = this.pathType.toPortable(given);
    if (this.namesVolume(path)) {
      for (const { name } of yield* this.readDir(path)) yield* this.removeAll(join(this.absolute(path), name));
      return;
    }
    const top = yield* removeOrLocate(this, path);
    if (top !== undefined && !removeQuickly(this.tree, top)) yield* removeDirectory(this, top);
  }

  rename(fromPath: string, toPath: string): Task<void> {
    const { tree } = this;
    const from = tree.locate(fromPath, 'entry');
    let to = tree.locate(toPath, 'entry');
    // On a case-insensitive disk, an entry does not stand in the way of its own new spelling.
    if (to.node && from.name !== to.name && from.key === to.key && tree.isSame(from.parent, to.parent)) {
      to = { ...to, node: undefined };
    }
    const node = this.rules.checkRename(this.user, from, to, tree);
    if (!node) return nothing;
    if (to.node?.folder?.entries.size) throw new DriverError('ENOTEMPTY');
    tree.move(from, node, to, to.node);
    return nothing;
  }

  chmod(path: string, mode: number): Task<void> {
    return this.change(path, true, (node) => this.files.chmod(node, mode));
  }

  chown(path: string, uid: number, gid: number, follow: boolean): Task<void> {
    return this.change(path, follow, (node) => this.files.chown(node, uid, gid));
  }

  utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    return this.change(path, follow, (node) => this.files.utimes(node, atimeMs, mtimeMs));
  }

  override watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    return done(this.tree.watchers.add(this.realPathOf(this.tree.locate(path, 'follow')), recursive, listener));
  }

  override space(path: string): Task<Space | undefined> {
    this.tree.existing(this.tree.locate(path, 'follow'));
    const { maxBytes } = this.tree.settings;
    if (maxBytes === Number.POSITIVE_INFINITY) return nothing;
    return done({ totalBytes: maxBytes, freeBytes: maxBytes - this.tree.store.usedBytes });
  }

  /** Whether `path` names the root of a drive or share outright, so that `removeAll` empties it and leaves it. */
  private namesVolume(path: string): boolean {
    if (!this.pathType.hasDrives || isDots(baseName(path))) return false;
    const location = this.tree.seek(path, 'entry');
    return typeof location !== 'string' && location.node !== undefined && this.tree.isVolume(location.node);
  }

  /** A link's target in portable form. One that starts at a root is fixed to the present drive, as Node does it. */
  private storedTarget(target: string): string {
    const portable = this.pathType.toPortable(target);
    return isAbsolute(portable) ? this.absolute(portable) : portable;
  }

  private realPathOf(location: Location<Inode>): string {
    return this.tree.pathOf(this.tree.existing(location), location.parent, location.name);
  }

  private openAt(location: TreeLocation, flags: number, mode: number, now?: number): Inode {
    const node = this.rules.checkOpen(this.user, location, flags);
    if (!node) return this.tree.create(location, 'file', mode & ~this.tree.settings.umask, '', now);
    if ((flags & O_TRUNC) === 0) return node;
    this.report(location, node);
    return this.files.truncate(node, 0, now);
  }

  private unlinkAt(location: TreeLocation): Task<void> {
    this.tree.remove(location, this.rules.checkUnlink(this.user, location));
    return nothing;
  }

  private change(path: string, follow: boolean, act: (node: Inode) => void): Task<void> {
    const location = this.tree.locate(path, followModeFor(follow));
    const node = this.tree.existing(location);
    act(node);
    return this.report(location, node);
  }

  private report({ parent, name }: Location<Inode>, node: Inode): Task<void> {
    const { tree } = this;
    if (tree.watchers.active) tree.watchers.report('modified', tree.pathOf(node, tree.store.get(parent.index), name));
    return nothing;
  }
}
