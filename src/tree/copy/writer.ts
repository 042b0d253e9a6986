import { naming } from '../../core/api/boundary';
import type { Driver } from '../../core/driver/driver';
import { Fault, hasCode } from '../../core/fault';
import type { FileInfo } from '../../core/file-info';
import { O_EXCL, O_NOFOLLOW, REPLACE } from '../../core/flags';
import { dirName, join, randomName } from '../../core/paths';
import { nothing, quietly, type Task } from '../../core/task';
import { Content, type Destination } from './content';
import type { Overlap } from './overlap';
import type { Item, Plan } from './plan';
import type { Progress } from './progress';

/** All but setuid and setgid, which would lend out the rights of whoever copies. */
const KEPT_BITS = 0o1777;
const OWNER_BITS = 0o700;

const isLocked = ({ mode }: FileInfo): boolean => (mode & OWNER_BITS) !== OWNER_BITS;

/** Makes in the target what a plan lists. */
export class Writer {
  private readonly content: Content;
  private readonly keepsModes: boolean;
  /** The folders whose mode and times are the copy's to set. */
  private readonly owned = new Set<Item>();

  constructor(
    private readonly source: Driver,
    private readonly target: Driver,
    private readonly overlap: Overlap,
    private readonly progress: Progress,
  ) {
    this.content = new Content(source, target, progress);
    this.keepsModes = source.capabilities.permissions && target.capabilities.permissions;
  }

  /** Links come after all else, so that none can be written through, even where two names prove to be one. */
  *write({ folders, files, hardLinks, symlinks }: Plan): Task<void> {
    for (const level of folders) yield* this.each(level, 'mkdir', (item) => this.makeFolder(item));
    yield* this.each(files, 'open', (item) => this.makeFile(item));
    yield* this.progress.each(hardLinks, ({ item, first }) =>
      naming('link', item.to, () => this.makeLink(item, (path) => this.target.link(first.to, path))),
    );
    yield* this.each(symlinks, 'symlink', (item) => this.makeSymlink(item));
    // Only now, and from the bottom up: a folder may be read-only, and each new entry moves its time.
    for (const level of folders.toReversed()) {
      yield* this.each(level, 'chmod', (item) => (this.owned.has(item) ? this.stamp(item.to, item.info) : nothing));
    }
  }

  private each(items: readonly Item[], syscall: string, make: (item: Item) => Task<void>): Task<void> {
    return this.progress.each(items, (item) => naming(syscall, item.to, () => make(item)));
  }

  private *makeFolder(item: Item): Task<void> {
    const { target } = this;
    const { to, info, parent } = item;
    // The caller chose the top folder, which may well be a link to one.
    const there = parent?.isNew ? undefined : yield* target.probe(to, parent === undefined);
    if (there?.isDirectory()) {
      yield* this.overlap.checkOccupant(to, there);
      // A folder that is there keeps its mode and times, unless it is evidently an earlier copy of a read-only one.
      if (this.keepsModes && isLocked(there) && (there.mode & KEPT_BITS) === (info.mode & KEPT_BITS)) {
        yield* target.chmod(to, (info.mode & KEPT_BITS) | OWNER_BITS);
        this.owned.add(item);
      }
    } else {
      if (there && !there.isSymbolicLink()) throw new Fault('ENOTDIR');
      if (there) yield* target.unlink(to);
      yield* target.mkdir(to, this.keepsModes ? (info.mode & KEPT_BITS) | OWNER_BITS : 0o777);
      item.isNew = true;
      this.owned.add(item);
    }
    this.progress.advance(item.from, 1, 0);
  }

  private *makeFile(item: Item): Task<void> {
    const there = yield* this.occupant(item);
    const mode = this.keepsModes ? 0o600 : there?.isFile() ? there.mode & KEPT_BITS : 0o666;
    // Such a store replaces a file safely by itself, and a rename would copy it again.
    const isSafe = there?.isFile() && this.target.capabilities.atomicWrite;
    const bytes = yield* isSafe
      ? this.fill(item, { path: item.to, flags: REPLACE | O_NOFOLLOW, mode })
      : this.replace(item.to, there, (path) => this.fill(item, { path, flags: REPLACE | O_EXCL, mode }));
    this.progress.advance(item.from, 1, bytes);
  }

  private *fill(item: Item, destination: Destination): Task<number> {
    const bytes = yield* this.content.copy(item, destination);
    yield* this.stamp(destination.path, item.info);
    return bytes;
  }

  private *makeSymlink(item: Item): Task<void> {
    const { from, to, info } = item;
    const text = yield* naming('readlink', from, () => this.source.readlink(from));
    yield* this.makeLink(item, (path) => this.target.symlink(text, path));
    try {
      yield* this.setTimes(to, info);
    } catch (error) {
      if (!hasCode(error, 'ENOTSUP')) throw error;
    }
  }

  private *makeLink(item: Item, make: (path: string) => Task<void>): Task<void> {
    yield* this.replace(item.to, yield* this.occupant(item), make);
    this.progress.advance(item.from, 1, 0);
  }

  /** The file or link that `item` is to replace, if there is one. */
  private *occupant({ to, parent }: Item): Task<FileInfo | undefined> {
    const there = parent?.isNew ? undefined : yield* this.target.probe(to, false);
    if (there?.isDirectory()) throw new Fault('EISDIR');
    if (there?.type === 'other') throw new Fault('EINVAL', { detail: 'a device, pipe or socket is in the way' });
    return there;
  }

  /** Has `make` create an entry that then stands at `to`. What was there stays until the new one is whole. */
  private *replace<T>(to: string, there: FileInfo | undefined, make: (path: string) => Task<T>): Task<T> {
    const { target } = this;
    const path = there ? join(dirName(to), `.${randomName()}.tmp`) : to;
    try {
      const result = yield* make(path);
      if (there) yield* target.rename(path, to);
      return result;
    } catch (error) {
      // Where writes appear whole, a failed one has left nothing, and a file at `to` is someone else's.
      const mayHaveLeftPart = there !== undefined || !target.capabilities.atomicWrite;
      if (mayHaveLeftPart && !hasCode(error, 'EEXIST')) yield* quietly(() => target.unlink(path));
      throw error;
    }
  }

  private *stamp(path: string, info: FileInfo): Task<void> {
    yield* this.setTimes(path, info);
    if (this.keepsModes) yield* this.target.chmod(path, info.mode & KEPT_BITS);
  }

  private setTimes(path: string, { type, atimeMs, mtimeMs }: FileInfo): Task<void> {
    const areKnown = this.source.capabilities.times || mtimeMs !== 0;
    if (!areKnown || !this.target.capabilities.times) return nothing;
    return this.target.utimes(path, atimeMs, mtimeMs, type !== 'symlink');
  }
}
