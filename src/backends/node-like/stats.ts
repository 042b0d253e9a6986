import { describe, type FileInfo, type FileType, type StatFields } from '../../core/file-info';

/** What a `Stats` and a `Dirent` have in common. */
export interface Typed {
  isFile(): boolean;
  isDirectory(): boolean;
  isSymbolicLink?(): boolean;
}

/** A `Stats`, of which look-alikes may give only part. */
export interface StatsLike extends Typed, Partial<StatFields> {
  readonly mtime?: Date | undefined;
}

export function typeOf(entry: Typed): FileType {
  if (entry.isSymbolicLink?.()) return 'symlink';
  if (entry.isFile()) return 'file';
  return entry.isDirectory() ? 'directory' : 'other';
}

export function infoOf(name: string, stats: StatsLike): FileInfo {
  const { size, mode, dev, ino, nlink, uid, gid, atimeMs, ctimeMs, birthtimeMs } = stats;
  const mtimeMs = stats.mtimeMs ?? stats.mtime?.getTime();
  const type = typeOf(stats);
  return describe(name, { type, size, mode, dev, ino, nlink, uid, gid, atimeMs, mtimeMs, ctimeMs, birthtimeMs });
}
