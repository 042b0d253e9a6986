// Carries out the plan of a copy.

import { naming } from '../../core/api/boundary';
import { type Attributes, ifSupported } from '../../core/driver/attributes';
import type { Driver } from '../../core/driver/driver';
import { DriverError, hasCode } from '../../core/driver-error';
import { DEFAULT_MODES, type FileInfo } from '../../core/file-info';
import { dirName, join, randomName } from '../../core/paths';
import { quietly, type Task } from '../../core/task';
import { isUnusable } from './archived';
import { Content } from './content';
import type { Item } from './item';
import { CaseTwins } from './names';
import type { Overlap } from './overlap';
import type { Plan } from './plan';
import type { Progress } from './progress';
import { Scheduler } from './scheduler';

/** All but setuid and setgid, which would lend out the rights of whoever copies. */
const KEPT_BITS = 0o1777;
const OWNER_BITS = 0o700;

const isLocked = ({ mode }: FileInfo): boolean => (mode & OWNER_BITS) !== OWNER_BITS;

const contentSize = ({ info }: Item): number => (info.isFile() ? info.size : 0);

/** Makes in the target what a plan lists. */
export class Writer {
  private readonly content: Content;
  private readonly scheduler: Scheduler;
  private readonly twins: CaseTwins;
  /** The entries that were left out because another had taken their place. */
  private readonly displaced = new Set<Item>();
  /** The folders whose mode and times are the copy's to set. */
  private readonly owned = new Set<Item>();

  /** `reading` runs the steps that touch only the source. */
  constructor(
    private readonly source: Driver,
    private readonly target: Driver,
    private readonly overlap: Overlap,
    private readonly progress: Progress,
    reading: Scheduler,
  ) {
    this.content = new Content(source, target, progress, reading);
    this.scheduler = new Scheduler(progress, source.prefersBlocking && target.prefersBlocking);
    this.twins = new CaseTwins(target);
  }

  /** Asked each time: a server may show what it lacks only once it is written to. */
  private get keepsModes(): boolean {
    return this.source.capabilities.permissions && this.target.capabilities.permissions;
  }

  /** Links come after all else, so that none can be written through, even where two names prove to be one. */
  *write({ folders, files, hardLinks, symlinks }: Plan): Task<void> {
    for (const level of folders) yield* this.makeEach(level, 'mkdir', (item) => this.makeFolder(item));
    yield* this.makeEach(files, 'open', (item) => this.makeFile(item));
    const firstOf = new Map(hardLinks.map(({ item, first }) => [item, first]));
    yield* this.makeEach([...firstOf.keys()], 'link', (item) => this.makeHardLink(item, firstOf.get(item) as Item));
    yield* this.makeEach(symlinks, 'symlink', (item) => this.makeSymlink(item));
    // Only now, and from the bottom up: a folder may be read-only, and each new entry moves its time.
    for (const level of folders.toReversed()) {
      const owned = level.filter((item) => this.owned.has(item));
      yield* this.each(owned, 'chmod', ({ to, info }) => this.target.setAttributes(to, this.attributesOf(info)));
    }
  }

  private each(items: readonly Item[], syscall: string, make: (item: Item) => Task<void>): Task<void> {
    return this.scheduler.each(items, (item) => naming(syscall, item.to, () => make(item)), contentSize);
  }

  /** As `each`, but no entry replaces one of the same copy whose name differs only in case. Two folders are merged. */
  private *makeEach(items: readonly Item[], syscall: string, make: (item: Item) => Task<void>): Task<void> {
    const later = new Map<Item, Item>();
    const now = items.filter((item) => {
      const first = this.twins.earlierThan(item);
      if (first) later.set(item, first);
      return !first;
    });
    yield* this.each(now, syscall, make);
    for (const [item, first] of later) {
      if (!(yield* this.twins.collide(first, item))) yield* this.each([item], syscall, make);
      else if (item.info.isDirectory()) this.progress.advance(item.from, 1, 0);
      else {
        this.progress.skip(item, 'EEXIST', 'another entry has the same name but for case');
        this.progress.advance(item.from, 1, item.info.isFile() && syscall === 'open' ? item.info.size : 0);
        this.displaced.add(item);
      }
    }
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
      if (there && !there.isSymbolicLink()) throw new DriverError('ENOTDIR');
      if (there) yield* target.unlink(to);
      yield* target.mkdir(to, (this.knownMode(info) ?? 0o777) | OWNER_BITS);
      item.isNew = true;
      this.owned.add(item);
    }
    this.progress.advance(item.from, 1, 0);
  }

  private *makeFile(item: Item): Task<void> {
    const there = item.parent?.isNew ? undefined : yield* this.occupant(item);
    const { target, content } = this;
    const { mode, times } = this.attributesOf(item.info);
    const initialMode = this.initialMode(item.info, there);
    const fill = (path: string, overwrites = false): Task<number> =>
      content.copy(item, { path, overwrites, initialMode, mode, times });
    // Such a store replaces a file safely by itself, and a rename would copy it again.
    const { atomicWrite } = target.capabilities;
    const isStaged = there !== undefined || (target.canDisconnect && !atomicWrite);
    // Writing over a file with other names would change them too.
    const overwrites = atomicWrite && there?.isFile() && there.nlink < 2;
    const bytes = yield* overwrites ? fill(item.to, true) : this.place(item.to, isStaged, fill);
    this.progress.advance(item.from, 1, bytes);
  }

  private *makeSymlink(item: Item): Task<void> {
    const { from, to, info } = item;
    const text = yield* naming('readlink', from, () => this.source.readlink(from));
    yield* this.makeLink(item, (path) => this.target.symlink(text, path));
    if (!this.attributesOf(info).times || !this.target.capabilities.times) return;
    yield* ifSupported(() => this.target.utimes(to, info.atimeMs, info.mtimeMs, false));
  }

  private makeHardLink(item: Item, first: Item): Task<void> {
    if (!this.displaced.has(first)) return this.makeLink(item, (path) => this.target.link(first.to, path));
    this.progress.totalBytes += item.info.size;
    return this.makeFile(item);
  }

  private *makeLink(item: Item, make: (path: string) => Task<void>): Task<void> {
    yield* this.place(item.to, (yield* this.occupant(item)) !== undefined, make);
    this.progress.advance(item.from, 1, 0);
  }

  /** The file or link that `item` is to replace, if there is one. */
  private *occupant({ to, parent }: Item): Task<FileInfo | undefined> {
    const there = parent?.isNew ? undefined : yield* this.target.probe(to, false);
    if (there?.isDirectory()) throw new DriverError('EISDIR');
    if (there?.type === 'other') throw new DriverError('EINVAL', { detail: 'a device, pipe or socket is in the way' });
    return there;
  }

  /** Has `make` create an entry that then stands at `to`. A staged one takes that name only when it is whole. */
  private *place<T>(to: string, isStaged: boolean, make: (path: string) => Task<T>): Task<T> {
    const { target } = this;
    const path = isStaged ? join(dirName(to), `.${randomName()}.tmp`) : to;
    try {
      const result = yield* make(path);
      if (isStaged) yield* target.rename(path, to);
      return result;
    } catch (error) {
      // Where writes appear whole, a failed one has left nothing, and a file at `to` is someone else's.
      const mayHaveLeftPart = isStaged || !target.capabilities.atomicWrite;
      if (mayHaveLeftPart && !hasCode(error, 'EEXIST')) yield* quietly(() => target.unlink(path));
      throw error;
    }
  }

  /** A source that cannot set modes may still report them, as an SFTP server that refuses SETSTAT does. */
  private knownMode(info: FileInfo): number | undefined {
    const { permissions, posixNames } = this.source.capabilities;
    const mode = info.mode & KEPT_BITS;
    return permissions || (posixNames && mode !== DEFAULT_MODES[info.type] && !isUnusable(info)) ? mode : undefined;
  }

  /** The mode to create a file with, in place of `there`. Where it cannot be set afterwards, this is the one chance. */
  private initialMode(info: FileInfo, there: FileInfo | undefined): number {
    const mode = this.knownMode(info);
    if (mode === undefined) return there?.isFile() ? there.mode & KEPT_BITS : 0o666;
    // Windows would make the file read-only, and then refuse to replace it.
    const staysWritable = this.keepsModes || !this.target.capabilities.posixNames;
    return (mode & 0o777) | (staysWritable ? 0o600 : 0);
  }

  private attributesOf(info: FileInfo): Attributes {
    const hasTimes = this.source.capabilities.times || info.mtimeMs !== 0;
    return { mode: this.keepsModes ? info.mode & KEPT_BITS : undefined, times: hasTimes ? info : undefined };
  }
}
