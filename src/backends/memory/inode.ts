import type { FileType } from '../../core/file-info';
import type { Content } from './content';
import { NameMap } from './name-map';
import type { Owner } from './table';

const TYPES: readonly FileType[] = ['file', 'directory', 'symlink'];

/** What a folder keeps under a name: an inode's number and, as on a disk, its type, so that listing reads no inode. */
export function entryFor({ index, type }: Inode): number {
  return (index << 2) | TYPES.indexOf(type);
}

export function indexIn(entry: number): number {
  return entry >> 2;
}

export function typeIn(entry: number): FileType {
  return TYPES[entry & 3] as FileType;
}

/** What only a folder has. Entries are inode numbers, so changing a file never touches the folders above it. */
export class Folder {
  constructor(
    public parent: number,
    public name: string,
    readonly entries = new NameMap<number>(),
    /** On a case-insensitive disk `entries` has folded names, and this has those that were given differently. */
    public spellings: NameMap<string> | undefined = undefined,
  ) {}

  spelling(key: string): string {
    return this.spellings?.get(key) ?? key;
  }

  copy(): Folder {
    return new Folder(this.parent, this.name, this.entries.copy(), this.spellings?.copy());
  }
}

/** A file, folder or link. One class serves all three, which keeps every lookup monomorphic. */
export class Inode {
  nlink = 0;
  size = 0;
  version = 0;
  atimeMs: number;
  mtimeMs: number;
  ctimeMs: number;
  content: Content | undefined = undefined;
  folder: Folder | undefined = undefined;
  target = '';

  constructor(
    readonly owner: Owner,
    readonly index: number,
    readonly type: FileType,
    public mode: number,
    public uid: number,
    public gid: number,
    readonly birthtimeMs: number,
  ) {
    this.atimeMs = birthtimeMs;
    this.mtimeMs = birthtimeMs;
    this.ctimeMs = birthtimeMs;
  }

  copy(owner: Owner): Inode {
    const copy = new Inode(owner, this.index, this.type, this.mode, this.uid, this.gid, this.birthtimeMs);
    copy.nlink = this.nlink;
    copy.size = this.size;
    copy.version = this.version;
    copy.atimeMs = this.atimeMs;
    copy.mtimeMs = this.mtimeMs;
    copy.ctimeMs = this.ctimeMs;
    copy.content = this.content?.copy();
    copy.folder = this.folder?.copy();
    copy.target = this.target;
    return copy;
  }
}
