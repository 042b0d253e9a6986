import { type FileType, TYPE_BITS } from '../../core/file-info';
import { FolderCache } from './folder-cache';
import { Inode } from './inode';
import { type Owner, Table } from './table';

/** Numbers to use again: the first `count` of `indexes`, and then `next`. Forks share it, so it never changes. */
interface FreeList {
  readonly indexes: readonly number[];
  readonly count: number;
  readonly next: FreeList | undefined;
}

/** What the handles of one inode share. It keeps the inode once the table has let go of it. */
export interface OpenInode {
  node: Inode;
  handles: number;
  /** Where it was last seen, for watchers. */
  parent: number;
  name: string;
}

/** The inodes of one filesystem, by number. Forks share them, and each side copies one before changing it. */
export class InodeStore {
  private owner: Owner = {};
  private table = Table.empty<Inode>(this.owner);
  private count = 0;
  private free: FreeList | undefined = undefined;
  private readonly opened = new Map<number, OpenInode>();
  readonly folderCache = new FolderCache();
  /** Whether any inode was ever given a second name. */
  hasHardLinks = false;
  /** The bytes held by files, including those that are removed but still open. Exact only where they are limited. */
  usedBytes = 0;
  private removedBytes = 0;
  /** The names in all folders together. */
  entryCount = 0;

  fork(): InodeStore {
    this.owner = {};
    const fork = new InodeStore();
    fork.table = this.table.copy();
    fork.count = this.count;
    fork.free = this.free;
    fork.hasHardLinks = this.hasHardLinks;
    fork.usedBytes = this.usedBytes - this.removedBytes;
    fork.entryCount = this.entryCount;
    return fork;
  }

  get(index: number): Inode {
    return this.table.get(index);
  }

  /** The present state of `node`, which must still have a name. */
  current(node: Inode): Inode {
    return node.owner === this.owner ? node : this.table.get(node.index);
  }

  /** The present state of `node`, which may be changed. Earlier references to it may be stale afterwards. */
  edit(node: Inode): Inode {
    if (node.owner === this.owner) return node;
    const open = this.opened.get(node.index);
    const present = open?.node ?? this.table.get(node.index);
    if (present.owner === this.owner) return present;
    const copy = present.copy(this.owner);
    if (open) open.node = copy;
    if (copy.nlink > 0) this.table.set(copy.index, copy, this.owner);
    return copy;
  }

  /** The first inode made has index 0. */
  create(type: FileType, permissions: number, uid: number, gid: number, now: number): Inode {
    const index = this.takeIndex();
    const node = new Inode(this.owner, index, type, TYPE_BITS[type] | permissions, uid, gid, now);
    node.nlink = 1;
    this.table.set(index, node, this.owner);
    return node;
  }

  /** Counts `bytes` more, or fewer, as held by `node`. */
  charge(node: Inode, bytes: number): void {
    this.usedBytes += bytes;
    if (node.nlink === 0) this.removedBytes += bytes;
  }

  /** Lets go of an inode whose last name is gone. It lives on while it is open. */
  drop(node: Inode): void {
    if (this.isOpen(node)) {
      this.edit(node).nlink = 0;
      this.removedBytes += node.content?.stored ?? 0;
    } else this.reclaim(node);
    this.table.set(node.index, undefined, this.owner);
  }

  /** Whether every inode has one name and no handle. */
  get hasOnlySingleUses(): boolean {
    return !this.hasHardLinks && this.opened.size === 0;
  }

  /** As `drop` for each of `indexes`, given `hasOnlySingleUses`, but their bytes stay in `usedBytes`. */
  dropUncounted(indexes: readonly number[]): void {
    for (const index of indexes) this.table.set(index, undefined, this.owner);
    this.giveBack(indexes);
  }

  isOpen(node: Inode): boolean {
    return this.opened.size > 0 && this.opened.has(node.index);
  }

  openEntries(): OpenInode[] {
    return [...this.opened.values()];
  }

  open(node: Inode, parent: number, name: string): OpenInode {
    const open = this.opened.get(node.index) ?? { node, handles: 0, parent, name };
    open.handles++;
    this.opened.set(node.index, open);
    return open;
  }

  /** Notes the new name of a file that may be open. */
  moved(node: Inode, parent: number, name: string): void {
    const open = this.opened.size > 0 && this.opened.get(node.index);
    if (open) Object.assign(open, { parent, name });
  }

  close(open: OpenInode): void {
    const { node } = open;
    if (--open.handles > 0) return;
    this.opened.delete(node.index);
    if (node.nlink > 0) return;
    this.removedBytes -= node.content?.stored ?? 0;
    this.reclaim(node);
  }

  private reclaim(node: Inode): void {
    this.usedBytes -= node.content?.stored ?? 0;
    this.giveBack([node.index]);
  }

  private takeIndex(): number {
    if (!this.free) return this.count++;
    const { indexes, count, next } = this.free;
    this.free = count > 1 ? { indexes, count: count - 1, next } : next;
    return indexes[count - 1] as number;
  }

  private giveBack(indexes: readonly number[]): void {
    if (indexes.length > 0) this.free = { indexes, count: indexes.length, next: this.free };
  }
}
