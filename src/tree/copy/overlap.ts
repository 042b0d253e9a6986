// Refuses a copy that would write over its own source.
import type { Driver } from '../../core/driver/driver';
import { DriverError, isMissing } from '../../core/driver-error';
import { type FileInfo, isSameFile } from '../../core/file-info';
import { dirName, isWithin } from '../../core/paths';
import type { Task } from '../../core/task';
import type { Item } from './item';

/** Keeps a copy off its own source, which the target may show under another name or through another filesystem. */
export class Overlap {
  constructor(
    private readonly source: Driver,
    private readonly target: Driver,
    private readonly top: Item,
  ) {}

  /** Refuses to copy a file onto itself, or a folder into itself. */
  *checkTop(): Task<void> {
    const { source, target, top } = this;
    if (!top.info.isDirectory()) {
      const there = yield* target.probe(top.to, false);
      if (there) yield* this.checkOccupant(top.to, there);
      // Replacing a link by the file that it leads to would lose nothing, but is surely not what was meant.
      if (there?.isSymbolicLink() && top.info.isFile()) yield* this.checkLinkTarget();
      return;
    }
    const nearest = yield* this.nearestExisting(top.to);
    if (source === target && isWithin(yield* source.realpath(top.from), nearest)) this.refuse();
    for (let path = nearest; ; path = dirName(path)) {
      const there = yield* target.stat(path, false);
      if (this.isSource(there)) this.refuse();
      // A store without inode numbers can never be recognized, and each look at it is a request.
      if (path === '/' || there.ino === 0) return;
    }
  }

  /** Refuses if what the target has at `path` is the source itself. */
  *checkOccupant(path: string, there: FileInfo): Task<void> {
    const { source, target, top } = this;
    if (this.isSource(there)) this.refuse();
    if (source !== target || there.ino !== 0 || there.type !== top.info.type || there.isSymbolicLink()) return;
    if ((yield* source.realpath(top.from)) === (yield* target.realpath(path))) this.refuse();
  }

  private *checkLinkTarget(): Task<void> {
    let there: FileInfo;
    try {
      there = yield* this.target.stat(this.top.to, true);
    } catch {
      // A link that leads nowhere does not lead to the source.
      return;
    }
    yield* this.checkOccupant(this.top.to, there);
  }

  /** Inode numbers of two filesystems can agree by chance, but hardly along with the time of the last change. */
  private isSource(there: FileInfo): boolean {
    const { info } = this.top;
    if (!isSameFile(info, there)) return false;
    return this.source === this.target || (info.dev !== 0 && info.ctimeMs === there.ctimeMs);
  }

  private *nearestExisting(path: string): Task<string> {
    for (let way = path; ; way = dirName(way)) {
      try {
        return yield* this.target.realpath(way);
      } catch (error) {
        if (!isMissing(error) || dirName(way) === way) throw error;
      }
    }
  }

  private refuse(): never {
    const detail = this.top.info.isDirectory() ? 'a folder cannot be copied into itself' : 'both are the same file';
    throw new DriverError('EINVAL', { detail });
  }
}
