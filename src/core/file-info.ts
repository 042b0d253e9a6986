import { baseName, SLASH } from './paths';

/** The kind of an entry. `'other'` is a device, a pipe or a socket. */
export type FileType = 'file' | 'directory' | 'symlink' | 'other';

/** One entry in a folder's listing. */
export interface DirEntry {
  /** The name alone, without the folder's path. */
  readonly name: string;
  /** The kind of the entry itself. A link is not followed. */
  readonly type: FileType;
}

/** An entry of a folder, with what else the listing happened to tell. */
export interface ScannedEntry extends DirEntry {
  /** What `lstat` would give. */
  readonly info?: FileInfo | undefined;
  /** All that this folder holds, sorted by name. Only an entry with `info` has it. */
  readonly entries?: readonly ScannedEntry[] | undefined;
}

export const S_IFMT = 0o170000;
export const PERMISSION_BITS = 0o7777;
export const TYPE_BITS = { file: 0o100000, directory: 0o040000, symlink: 0o120000, other: 0o010000 } as const;

export function typeOfMode(mode: number): FileType {
  const bits = mode & S_IFMT;
  if (bits === TYPE_BITS.file) return 'file';
  if (bits === TYPE_BITS.directory) return 'directory';
  return bits === TYPE_BITS.symlink ? 'symlink' : 'other';
}

/** The numbers of a `FileInfo`. Node's `Stats` has them all. */
export interface StatFields {
  /** The length of a file's content, or of a link's target, in bytes. */
  readonly size: number;
  /** The type and permission bits, as in Node. */
  readonly mode: number;
  /** The number of the device that holds the entry. */
  readonly dev: number;
  /** The inode number. With `dev`, it identifies the file. */
  readonly ino: number;
  /** The number of hard links to the entry. */
  readonly nlink: number;
  /** The owner's user id. */
  readonly uid: number;
  /** The group's id. */
  readonly gid: number;
  /** When the entry was last read, in milliseconds since the epoch. */
  readonly atimeMs: number;
  /** When the content last changed, in milliseconds since the epoch. */
  readonly mtimeMs: number;
  /** When the content or an attribute last changed, in milliseconds since the epoch. */
  readonly ctimeMs: number;
  /** When the entry was made, in milliseconds since the epoch. */
  readonly birthtimeMs: number;
  /** A value that differs after each change of content, such as an ETag. */
  readonly version?: string | number | undefined;
}

/** What `stat` returns: the attributes that an entry had at the time of the call. */
export class FileInfo implements StatFields {
  /** The last name in the path that was asked about. */
  readonly name: string;
  /** The kind of the entry. */
  readonly type: FileType;
  readonly size: number;
  /** Type and permission bits, as in Node; `mode & 0o777` gives the permissions. */
  readonly mode: number;
  readonly dev: number;
  /** With `dev`, the identity of the file. 0 where the backend has none. */
  readonly ino: number;
  readonly nlink: number;
  readonly uid: number;
  readonly gid: number;
  readonly atimeMs: number;
  readonly mtimeMs: number;
  readonly ctimeMs: number;
  readonly birthtimeMs: number;
  /** Differs after each change of content, even within one clock tick, where the backend can tell (an ETag, say). */
  readonly version: string | number | undefined;

  constructor(name: string, fields: StatFields);
  /** @internal */
  constructor(name: string, fields: Omit<StatFields, 'dev' | 'ino'>, dev: number, ino: number);
  constructor(name: string, fields: StatFields, dev = fields.dev, ino = fields.ino) {
    this.name = name;
    this.type = typeOfMode(fields.mode);
    this.size = fields.size;
    this.mode = fields.mode;
    this.dev = dev;
    this.ino = ino;
    this.nlink = fields.nlink;
    this.uid = fields.uid;
    this.gid = fields.gid;
    this.atimeMs = fields.atimeMs;
    this.mtimeMs = fields.mtimeMs;
    this.ctimeMs = fields.ctimeMs;
    this.birthtimeMs = fields.birthtimeMs;
    this.version = fields.version;
  }

  /** Whether the entry is a regular file. */
  isFile(): boolean {
    return this.type === 'file';
  }

  /** Whether the entry is a folder. */
  isDirectory(): boolean {
    return this.type === 'directory';
  }

  /** Whether the entry is a symbolic link. It never is for `stat`, which follows links. */
  isSymbolicLink(): boolean {
    return this.type === 'symlink';
  }
}

/** An entry as a backend knows it: a type, and whichever other fields of a {@link FileInfo} it has. */
export interface EntryDescription extends Partial<StatFields> {
  /** The kind of the entry itself. */
  readonly type: FileType;
}

/** What a backend that keeps no modes reports. */
export const DEFAULT_MODES = { file: 0o644, directory: 0o755, symlink: 0o777, other: 0o644 } as const;

/** A `FileInfo` with what the backend does not know filled in. Missing times follow `mtimeMs`. */
export function describe(name: string, known: EntryDescription): FileInfo {
  const { type, mtimeMs = 0, mode = DEFAULT_MODES[type] } = known;
  const typeBits = type === 'other' && mode & S_IFMT ? mode & S_IFMT : TYPE_BITS[type];
  return new FileInfo(name, {
    size: known.size ?? 0,
    mode: typeBits | (mode & PERMISSION_BITS),
    dev: known.dev ?? 0,
    ino: known.ino ?? 0,
    nlink: known.nlink ?? 1,
    uid: known.uid ?? 0,
    gid: known.gid ?? 0,
    atimeMs: known.atimeMs ?? mtimeMs,
    mtimeMs,
    ctimeMs: known.ctimeMs ?? mtimeMs,
    birthtimeMs: known.birthtimeMs ?? mtimeMs,
    version: known.version,
  });
}

export function named(info: FileInfo, name: string): FileInfo {
  return info.name === name ? info : new FileInfo(name, info);
}

/** `info` under the last name of `path`. */
export function namedAfter(info: FileInfo, path: string): FileInfo {
  const { name } = info;
  const start = path.length - name.length;
  // It nearly always has that name already, which is quicker to confirm than to search for.
  const isLast = name.length > 1 && start > 0 && path.charCodeAt(start - 1) === SLASH && path.slice(start) === name;
  return isLast ? info : named(info, baseName(path));
}

export function amended(info: FileInfo, changes: Partial<StatFields>): FileInfo {
  return new FileInfo(info.name, { ...info, ...changes });
}

export function isSameFile(a: StatFields, b: StatFields): boolean {
  return a.ino !== 0 && a.ino === b.ino && a.dev === b.dev;
}

/** Sorts `entries` in place, in the order of JavaScript's `<`. */
export function sortByName<E extends { readonly name: string }>(entries: E[]): E[] {
  // Most listings come sorted, which is quicker to see than `sort` is.
  if (entries.every(({ name }, index) => index === 0 || (entries[index - 1] as E).name < name)) return entries;
  return entries.sort((a, b) => (a.name < b.name ? -1 : Number(a.name > b.name)));
}
