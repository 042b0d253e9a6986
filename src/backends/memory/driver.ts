import { type Data, toBytes } from '../../core/bytes';
import { type Capabilities, DISK } from '../../core/capabilities';
import { Driver, type Space } from '../../core/driver/driver';
import type { Handle } from '../../core/driver/handle';
import { removeDirectory, removeOrLocate } from '../../core/driver/trees';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { Fault } from '../../core/fault';
import type { DirEntry, FileInfo } from '../../core/file-info';
import { O_APPEND, O_RDONLY, O_TRUNC } from '../../core/flags';
import { lookupEnding, openEnding, type Place } from '../../core/posix/path-walk';
import type { User } from '../../core/posix/permissions';
import * as rules from '../../core/posix/rules';
import { done, nothing, type Task } from '../../core/task';
import { Files } from './files';
import { MemoryHandle } from './handle';
import type { Inode } from './inode';
import { removeQuickly } from './remove-quickly';
import { folderOf, Tree } from './tree';

const CASE_INSENSITIVE: Capabilities = Object.freeze({ ...DISK, caseSensitive: false });

/** Each call finds its place in the tree, applies the kernel's rules and acts, all before it returns. */
export class MemoryDriver extends Driver {
  readonly name = 'MemMapFs';
  readonly capabilities: Capabilities;
  readonly files: Files;

  constructor(readonly tree: Tree) {
    super();
    this.capabilities = tree.settings.caseInsensitive ? CASE_INSENSITIVE : DISK;
    this.files = new Files(tree.store, tree.settings);
  }

  override get user(): User {
    return this.tree.settings.user;
  }

  fork(): MemoryDriver {
    return new MemoryDriver(new Tree(this.tree.settings, this.tree.store.fork()));
  }

  override snapshot(): MemoryDriver {
    return new MemoryDriver(new Tree(this.tree.settings, this.tree.store.fork(), this.tree.dev));
  }

  stat(path: string, follow: boolean): Task<FileInfo> {
    const place = this.tree.locate(path, lookupEnding(follow));
    return done(this.tree.describe(rules.existing(place), place.name));
  }

  override probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    const place = this.tree.seek(path, lookupEnding(follow));
    if (typeof place === 'string') return nothing;
    const node = rules.optional(place);
    return node ? done(this.tree.describe(node, place.name)) : nothing;
  }

  override exists(path: string, follow: boolean): Task<boolean> {
    const place = this.tree.seek(path, lookupEnding(follow));
    return done(typeof place !== 'string' && rules.optional(place) !== undefined);
  }

  override realpath(path: string): Task<string> {
    return done(this.realPathOf(this.tree.locate(path, 'follow')));
  }

  readlink(path: string): Task<string> {
    const node = rules.existing(this.tree.locate(path, 'nofollow'));
    if (node.type !== 'symlink') throw new Fault('EINVAL');
    return done(node.target);
  }

  readDir(path: string): Task<DirEntry[]> {
    const dir = rules.existing(this.tree.locate(path, 'follow'));
    rules.checkList(this.user, dir);
    this.files.accessed(dir);
    return done(this.tree.list(dir));
  }

  open(path: string, flags: number, mode: number): Task<Handle> {
    const place = this.tree.locate(path, openEnding(flags));
    const open = this.tree.store.open(this.openAt(place, flags, mode), place.parent.index, place.name);
    return done(new MemoryHandle(this.tree, this.files, open, flags));
  }

  override readFile(path: string, flags: number = O_RDONLY): Task<Uint8Array> {
    return done(this.files.readAll(this.openAt(this.tree.locate(path, openEnding(flags)), flags, 0)));
  }

  override writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    const place = this.tree.locate(path, openEnding(flags));
    const node = this.openAt(place, flags, mode);
    this.files.write(node, toBytes(data), flags & O_APPEND ? node.size : 0);
    return data.length > 0 ? this.report(place, node) : nothing;
  }

  mkdir(path: string, mode: number): Task<void> {
    const place = this.tree.locate(path, 'entry');
    rules.checkCreate(this.user, place, true);
    this.tree.create(place.parent, place.name, 'directory', mode & 0o1777 & ~this.tree.settings.umask);
    return nothing;
  }

  override mkdirAll(path: string, mode: number): Task<string | undefined> {
    // Most calls find the folder there, or lack only the last name. Neither need throw to learn that.
    const place = this.tree.seek(path, 'entry');
    if (typeof place === 'string' || (place.node && !place.node.folder)) return super.mkdirAll(path, mode);
    if (place.node) return nothing;
    this.mkdir(path, mode);
    return done(path);
  }

  symlink(target: string, path: string): Task<void> {
    const place = this.tree.locate(path, 'entry');
    rules.checkCreate(this.user, place, false);
    this.tree.create(place.parent, place.name, 'symlink', 0o777, target);
    return nothing;
  }

  link(existing: string, path: string): Task<void> {
    const node = rules.existing(this.tree.locate(existing, 'nofollow'));
    const place = this.tree.locate(path, 'entry');
    rules.checkLink(this.user, node, place);
    this.tree.link(place.parent, place.name, node);
    return nothing;
  }

  unlink(path: string): Task<void> {
    return this.unlinkAt(this.tree.locate(path, 'entry'));
  }

  rmdir(path: string): Task<void> {
    const place = this.tree.locate(path, 'entry');
    const dir = rules.checkRmdir(this.user, place);
    if (folderOf(dir).entries.size > 0) throw new Fault('ENOTEMPTY');
    this.tree.remove(place.parent, place.name, dir);
    return nothing;
  }

  override remove(path: string): Task<void> {
    const place = this.tree.locate(path, 'entry');
    return place.node?.folder ? super.remove(path) : this.unlinkAt(place);
  }

  override *removeAll(path: string): Task<void> {
    const top = yield* removeOrLocate(this, path);
    if (top !== undefined && !removeQuickly(this.tree, top)) yield* removeDirectory(this, top);
  }

  rename(fromPath: string, toPath: string): Task<void> {
    const { tree } = this;
    const from = tree.locate(fromPath, 'entry');
    let to = tree.locate(toPath, 'entry');
    // On a case-insensitive disk, an entry does not stand in the way of its own new spelling.
    if (
      to.node &&
      from.name !== to.name &&
      tree.isSame(from.parent, to.parent) &&
      tree.keyOf(from.name) === tree.keyOf(to.name)
    ) {
      to = { ...to, node: undefined };
    }
    const node = rules.checkRename(this.user, from, to, tree);
    if (!node) return nothing;
    if (to.node?.folder?.entries.size) throw new Fault('ENOTEMPTY');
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
    rules.existing(this.tree.locate(path, 'follow'));
    const { maxBytes } = this.tree.settings;
    if (maxBytes === Number.POSITIVE_INFINITY) return nothing;
    return done({ totalBytes: maxBytes, freeBytes: maxBytes - this.tree.store.usedBytes });
  }

  private realPathOf(place: Place<Inode>): string {
    return this.tree.pathOf(rules.existing(place), place.parent, place.name);
  }

  private openAt(place: Place<Inode>, flags: number, mode: number): Inode {
    const node = rules.checkOpen(this.user, place, flags);
    if (!node) return this.tree.create(place.parent, place.name, 'file', mode & ~this.tree.settings.umask);
    if ((flags & O_TRUNC) === 0) return node;
    this.report(place, node);
    return this.files.truncate(node, 0);
  }

  private unlinkAt(place: Place<Inode>): Task<void> {
    this.tree.remove(place.parent, place.name, rules.checkUnlink(this.user, place));
    return nothing;
  }

  private change(path: string, follow: boolean, act: (node: Inode) => void): Task<void> {
    const place = this.tree.locate(path, lookupEnding(follow));
    const node = rules.existing(place);
    act(node);
    return this.report(place, node);
  }

  private report({ parent, name }: Place<Inode>, node: Inode): Task<void> {
    const { tree } = this;
    if (tree.watchers.active) tree.watchers.report('modified', tree.pathOf(node, tree.store.get(parent.index), name));
    return nothing;
  }
}
