import { randomInt } from 'node:crypto';
import { describe, type FileInfo, type FileType } from '../../core/file-info';
import { damaged, overLimit } from './errors';
import type { Member } from './member';
import type { Settings } from './options';
import { beforeNul } from './text';

/** A file, link or folder in the index. Hard links share one. */
export class Inode {
  readonly children: Map<string, Inode> | undefined;
  nlink: number;

  /** A folder that is only implied has no `member`. */
  constructor(
    readonly ino: number,
    public member: Member | undefined,
  ) {
    this.children = this.type === 'directory' ? new Map() : undefined;
    this.nlink = this.children ? 1 : 0;
  }

  get type(): FileType {
    return this.member?.type ?? 'directory';
  }
}

/** The names in an entry's path. It starts at the root whatever it says, and `..` cannot climb above that. */
function namesIn(path: string): string[] {
  const names: string[] = [];
  for (const name of beforeNul(path).split('/')) {
    if (name === '..') names.pop();
    else if (name !== '' && name !== '.') names.push(name);
  }
  return names;
}

/**
 * The index of an archive. Of two entries that claim one name the later wins, and no link is followed while it is
 * built, so nothing ever lies below a link.
 */
export class ArchiveTree {
  readonly root = new Inode(1, undefined);
  /** Beyond the numbers of real devices, so that no entry passes for a file of another filesystem. */
  private readonly dev = randomInt(2 ** 40, 2 ** 48);
  private entries = 0;

  constructor(private readonly limits: Settings) {
    this.root.nlink++;
  }

  /** Refuses an archive of `count` entries if that is too many. */
  checkCount(count: number): void {
    const { maxEntries } = this.limits;
    if (count > maxEntries) throw overLimit('has too many entries', 'maxEntries', maxEntries);
  }

  add(path: string, member: Member): void {
    this.place(path, this.newInode(member));
  }

  /** Gives the earlier entry at `existing` a second name. Returns false if there is none, or it is a folder. */
  link(existing: string, path: string): boolean {
    const inode = this.find(existing);
    if (!inode || inode.children) return false;
    this.checkCount(++this.entries);
    this.place(path, inode);
    return true;
  }

  /** Follows no link. */
  find(path: string): Inode | undefined {
    return namesIn(path).reduce<Inode | undefined>((dir, name) => dir?.children?.get(name), this.root);
  }

  describe(name: string, { member, ino, nlink }: Inode): FileInfo {
    const { type, size, mode, uid, gid, mtimeMs } = member?.describe() ?? { type: 'directory' };
    return describe(name, { type, size, mode, uid, gid, mtimeMs, ino, nlink, dev: this.dev });
  }

  private newInode(member: Member | undefined): Inode {
    this.checkCount(++this.entries);
    return new Inode(this.entries + 1, member);
  }

  private place(path: string, inode: Inode): void {
    const names = namesIn(path);
    const { maxDepth } = this.limits;
    if (names.length > maxDepth) throw overLimit('is nested too deeply', 'maxDepth', maxDepth);
    const last = names.pop();
    let dir = this.root;
    for (const name of names) {
      const child = dir.children?.get(name);
      dir = child?.children ? child : attach(dir, name, this.newInode(undefined));
    }
    const old = last === undefined ? dir : dir.children?.get(last);
    if (old?.children && inode.children) old.member = inode.member;
    else if (last === undefined) throw damaged('a file has no name');
    else attach(dir, last, inode);
  }
}

/** Puts `inode` in `dir`, in place of all that was under `name`. */
function attach(dir: Inode, name: string, inode: Inode): Inode {
  const old = dir.children?.get(name);
  if (old) {
    if (old.children) dir.nlink--;
    const dropped = [old];
    for (const each of dropped) {
      each.nlink--;
      for (const child of each.children?.values() ?? []) dropped.push(child);
    }
  }
  dir.children?.set(name, inode);
  inode.nlink++;
  if (inode.children) dir.nlink++;
  return inode;
}
