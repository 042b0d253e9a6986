// The index of an archive: which of its members each path leads to.
import { randomInt } from 'node:crypto';
import { type DirEntry, describe, type FileInfo, type FileType, type ScannedEntry } from '../../core/file-info';
import { damaged, overLimit } from './errors';
import type { Catalog, Member } from './member';
import { NameTable } from './name-table';
import type { Settings } from './options';
import { Table } from './table';
import { beforeNul } from './text';

const TYPES: readonly FileType[] = ['directory', 'file', 'symlink', 'other'];

/** INODE is the node of a file's first name, where NLINK is kept. MEMBER is the place among the archive's members. */
const [TYPE, MEMBER, INODE, NLINK] = [0, 1, 2, 3];
const IMPLIED = -1;

export const ROOT = 0;

/** The names in an entry's path. It starts at the root whatever it says, and `..` cannot climb above that. */
export function namesIn(path: string): string[] {
  const names: string[] = [];
  for (const name of beforeNul(path).split('/')) {
    if (name === '..') names.pop();
    else if (name !== '' && name !== '.') names.push(name);
  }
  return names;
}

/** Refuses an archive of `count` entries if that is too many. */
export function checkEntryCount(count: number, { maxEntries }: Settings): void {
  if (count > maxEntries) throw overLimit('has too many entries', 'maxEntries', maxEntries);
}

/**
 * Of two entries that claim one name the later wins, and no link is followed while the tree is built, so nothing ever
 * lies below a link. A node is a number, and rises with the stored order. So do inode numbers, which lets work on a
 * whole tree read the archive from front to back through any layer.
 */
export class ArchiveTree {
  /** Whether any folder has an entry of its own. */
  hasFolderEntries = false;
  /** Whether the first entry's path starts with `./`, as after `tar -c .`. */
  startsWithDot: boolean | undefined;
  private readonly names = new NameTable();
  private readonly nodes = new Table(Int32Array, 4);
  /** Beyond the numbers of real devices, so that no entry passes for a file of another filesystem. */
  private readonly dev = randomInt(2 ** 40, 2 ** 48);
  private entries = 0;

  constructor(
    private readonly catalog: Catalog,
    private readonly limits: Settings,
  ) {
    this.fill(this.nodes.add(), 'directory', IMPLIED, ROOT);
  }

  /** Puts the catalog's member number `member` at `path`. With `inode` it is a further name for that node's file. */
  add(path: string, member: number, type: FileType, isEmpty: boolean, inode?: number): void {
    const names = namesIn(path);
    const { maxDepth, signal } = this.limits;
    signal?.throwIfAborted();
    if (names.length > maxDepth) throw overLimit('is nested too deeply', 'maxDepth', maxDepth);
    checkEntryCount(++this.entries, this.limits);
    this.startsWithDot ??= path.startsWith('./');
    this.hasFolderEntries ||= type === 'directory';
    const last = names.pop();
    const dir = names.reduce((parent, name) => this.enter(parent, name), ROOT);
    const old = last === undefined ? ROOT : this.names.find(dir, last);
    if (old !== undefined && this.typeOf(old) === 'directory') {
      if (type === 'directory') {
        this.nodes.set(old, MEMBER, member);
        return;
      }
      // Some tools store a folder without its slash, and none lets that remove what is in it.
      if (type === 'file' && isEmpty && (old === ROOT || this.names.hasChildren(old))) return;
    }
    if (last === undefined) throw damaged('a file has no name');
    this.attach(dir, last, old, type, member, inode);
  }

  /** Follows no link. */
  find(path: string): number | undefined {
    return namesIn(path).reduce<number | undefined>(
      (dir, name) => (dir === undefined ? dir : this.child(dir, name)),
      ROOT,
    );
  }

  child(dir: number, name: string): number | undefined {
    return this.names.find(dir, name);
  }

  list(dir: number): DirEntry[] {
    return this.names.children(dir).map((node) => ({ name: this.names.nameOf(node), type: this.typeOf(node) }));
  }

  /** As `list`, with each entry described. */
  scan(dir: number): ScannedEntry[] {
    return this.names.children(dir).map((node) => {
      const info = this.describe(this.names.nameOf(node), node);
      return { name: info.name, type: info.type, info };
    });
  }

  typeOf(node: number): FileType {
    return TYPES[this.nodes.get(node, TYPE)] as FileType;
  }

  /** The node of the first name of the file at `node`. */
  inodeOf(node: number): number {
    return this.nodes.get(node, INODE);
  }

  /** The number of the member that gave `node` its name. A folder that is only implied has none. */
  placeOf(node: number): number | undefined {
    const member = this.nodes.get(node, MEMBER);
    return member === IMPLIED ? undefined : member;
  }

  /** The member that holds the content of `node`. */
  memberOf(node: number): Member | undefined {
    const place = this.placeOf(this.inodeOf(node));
    return place === undefined ? undefined : this.catalog.member(place, this.typeOf(node));
  }

  describe(name: string, node: number, member = this.memberOf(node)): FileInfo {
    const { type, size, mode, uid, gid, mtimeMs } = member?.describe() ?? { type: 'directory' };
    const inode = this.inodeOf(node);
    const nlink = this.nodes.get(inode, NLINK);
    return describe(name, { type, size, mode, uid, gid, mtimeMs, ino: inode + 1, nlink, dev: this.dev });
  }

  /** The folder `name` in `parent`, which is made if need be. */
  private enter(parent: number, name: string): number {
    const old = this.names.find(parent, name);
    if (old !== undefined && this.typeOf(old) === 'directory') return old;
    checkEntryCount(++this.entries, this.limits);
    return this.attach(parent, name, old, 'directory', IMPLIED);
  }

  /** Puts a new node in `dir`, in place of `old` and all that was under it. */
  private attach(dir: number, name: string, old: number | undefined, type: FileType, member: number, inode?: number) {
    if (old !== undefined) {
      if (this.typeOf(old) === 'directory') this.addLinks(dir, -1);
      const dropped = [old];
      for (const each of dropped) {
        this.addLinks(each, -1);
        for (const child of this.names.children(each)) dropped.push(child);
      }
    }
    const node = this.names.add(dir, name, old);
    this.fill(this.nodes.add(), type, member, inode ?? node);
    if (type === 'directory') this.addLinks(dir, 1);
    return node;
  }

  private fill(node: number, type: FileType, member: number, inode: number): void {
    this.nodes.set(node, TYPE, TYPES.indexOf(type));
    this.nodes.set(node, MEMBER, member);
    this.nodes.set(node, INODE, inode);
    this.addLinks(node, type === 'directory' ? 2 : 1);
  }

  private addLinks(node: number, count: number): void {
    const inode = this.inodeOf(node);
    this.nodes.set(inode, NLINK, this.nodes.get(inode, NLINK) + count);
  }
}
