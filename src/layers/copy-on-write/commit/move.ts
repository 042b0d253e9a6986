// Moves an entry in a commit's target, also where one rename will not do.
import { syncDirectory } from '../../../core/driver/atomic-write';
import type { Driver } from '../../../core/driver/driver';
import { closing, copyContent } from '../../../core/driver/handle';
import { DriverError, hasCode } from '../../../core/driver-error';
import { type FileInfo, PERMISSION_BITS } from '../../../core/file-info';
import { O_NOFOLLOW, O_RDONLY, REPLACE } from '../../../core/flags';
import { dirName, join } from '../../../core/paths';
import { stagingName } from '../../../core/staging';
import { quietly, type Task } from '../../../core/task';
import { changeAttributes } from '../attributes';
import { isSameRange } from '../review/compare';

export class Mover {
  /** `id` is the commit's. */
  constructor(
    private readonly target: Driver,
    private readonly id: string,
  ) {}

  /** Replaces `replaced`, which is what is at `to`. Folders that are at both ends are merged. */
  *move(from: string, to: string, replaced: FileInfo | undefined): Task<void> {
    const { target } = this;
    try {
      if (replaced?.isDirectory()) return yield* this.moveFolder(from, to, true);
      yield* target.rename(from, to);
    } catch (error) {
      const isHeld = replaced && !target.capabilities.posixNames && hasCode(error, 'EPERM', 'EACCES', 'EBUSY');
      if (isHeld) return yield* this.replaceHeldFile(from, to);
      // Another mount, or a folder of a container's image, which the kernel's own overlay will not rename.
      if (!hasCode(error, 'EXDEV')) throw error;
      const info = yield* target.stat(from, false);
      return yield* info.isDirectory() ? this.moveFolder(from, to, false) : this.moveByCopy(from, to, info);
    }
    // Renaming one name of a file onto another leaves both.
    if (replaced && replaced.nlink > 1 && (yield* target.exists(from, false))) yield* target.unlink(from);
  }

  /** Whether two files or links hold the same, as when a move by copy, or a power cut, has left both names. */
  *areAlike(a: string, b: string): Task<boolean> {
    const { target } = this;
    const [first, second] = [yield* target.probe(a, false), yield* target.probe(b, false)];
    if (!first || first.type !== second?.type || first.size !== second.size) return false;
    if (first.isSymbolicLink()) return (yield* target.readlink(a)) === (yield* target.readlink(b));
    if (!first.isFile()) return false;
    return yield* closing(yield* target.open(a, O_RDONLY | O_NOFOLLOW, 0), function* (left) {
      const right = yield* target.open(b, O_RDONLY | O_NOFOLLOW, 0);
      return yield* closing(right, () => isSameRange(left, right, 0, first.size));
    });
  }

  /** Entry by entry, so that each file is always whole at one end. Nothing that differs is overwritten. */
  private *moveFolder(from: string, to: string, exists: boolean): Task<void> {
    const { target } = this;
    const info = yield* target.stat(from, false);
    if (!exists) yield* target.mkdir(to, 0o700);
    yield* syncDirectory(target, dirName(to));
    if ((info.mode & 0o700) !== 0o700) yield* changeAttributes(target, { path: from, mode: info.mode | 0o700 }, false);
    for (const { name, type } of yield* target.readDir(from)) {
      const [source, path] = [join(from, name), join(to, name)];
      const there = yield* target.probe(path, false);
      if (!there || (there.isDirectory() && type === 'directory')) yield* this.move(source, path, there);
      else if (yield* this.areAlike(source, path)) yield* target.unlink(source);
      else throw new DriverError('EEXIST');
    }
    yield* changeAttributes(target, attributesOf(info, to), true);
    yield* target.rmdir(from);
  }

  private *moveByCopy(from: string, to: string, info: FileInfo): Task<void> {
    const { target } = this;
    const temp = this.beside(to);
    try {
      if (yield* target.exists(temp, false)) yield* target.unlink(temp);
      if (info.isSymbolicLink()) yield* target.symlink(yield* target.readlink(from), temp);
      else if (!info.isFile()) throw new DriverError('EXDEV');
      else {
        yield* closing(yield* target.open(from, O_RDONLY | O_NOFOLLOW, 0), function* (source) {
          yield* closing(yield* target.open(temp, REPLACE, 0o600), function* (copy) {
            yield* copyContent(source, copy, info.size, { keepHoles: target.capabilities.randomWrite });
            yield* copy.sync();
          });
        });
      }
      yield* changeAttributes(target, attributesOf(info, temp), true);
      yield* target.rename(temp, to);
    } catch (error) {
      yield* quietly(() => target.unlink(temp));
      throw error;
    }
    yield* syncDirectory(target, dirName(to));
    yield* target.unlink(from);
  }

  /** Windows will not replace a file that is read-only or open, but will move it aside. */
  private *replaceHeldFile(from: string, to: string): Task<void> {
    const { target } = this;
    const aside = this.beside(to);
    yield* target.rename(to, aside);
    try {
      yield* target.rename(from, to);
    } catch (error) {
      yield* quietly(() => target.rename(aside, to));
      throw error;
    }
    yield* quietly(() => target.unlink(aside));
  }

  /** The same name each time, so that a second try clears what the first one left. */
  private beside(path: string): string {
    let hash = 1e9;
    for (const char of path.slice(path.lastIndexOf('/'))) hash = 1e9 + ((hash * 31 + char.charCodeAt(0)) % 1e12);
    return join(dirName(path), stagingName(this.id, hash));
  }
}

function attributesOf(info: FileInfo, path: string): Parameters<typeof changeAttributes>[1] {
  const isLink = info.isSymbolicLink();
  return { path, isLink, owner: info, times: info, mode: isLink ? undefined : info.mode & PERMISSION_BITS };
}
