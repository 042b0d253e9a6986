import { Lock } from '../../core/concurrency';
import type { Driver } from '../../core/driver/driver';
import type { Handle } from '../../core/driver/handle';
import { SourceNamespace } from '../../core/driver/source-namespace';
import { DriverError } from '../../core/driver-error';
import type { FileInfo } from '../../core/file-info';
import { needsWrite, O_TRUNC } from '../../core/flags';
import { baseName, dirName, foldCase, join } from '../../core/paths';
import { type FollowMode, followModeFor, followModeForOpen } from '../../core/posix/path-walk';
import { realPathOf, resolve } from '../../core/posix/resolve';
import { map, runSync, type Task } from '../../core/task';
import { Tracked, TrackedHandle } from './tracked';

/** A name in a folder, and what it held before the call. */
interface Slot {
  readonly folder: Tracked;
  readonly path: string;
  readonly entry: Tracked | undefined;
  readonly info: FileInfo | undefined;
}

export function inodeOf({ dev, ino }: FileInfo): string {
  return `${dev}:${ino}`;
}

export function hasSeveralNames({ ino, nlink, type }: FileInfo): boolean {
  return nlink > 1 && ino !== 0 && type !== 'directory';
}

function whyUntrackable({ capabilities, isHostRoot }: Driver): string | undefined {
  if (!capabilities.sync || !capabilities.fsync) return 'a crash needs a source that can block and has fsync';
  return isHostRoot ? 'a crash would copy the whole disk; put a BasePathFs in between' : undefined;
}

/**
 * Makes changes to `source`, and keeps what is needed to take back those that no fsync has made durable.
 * Nothing is copied until it is about to change, and a failure to copy never fails the change.
 */
export class UndoLog {
  root: Tracked | undefined;
  /** Tracked files that had several names when first seen, by inode. */
  readonly linked = new Map<string, Tracked>();
  /** Why the durable state is not known, if it is not. */
  failure: unknown;
  private readonly turns = new Lock();

  constructor(readonly source: Driver) {
    const detail = whyUntrackable(source);
    if (detail) this.failure = new DriverError('ENOTSUP', { detail });
  }

  open(path: string, flags: number, mode: number): Task<Handle> {
    return this.inTurn(() => {
      const slot = this.find(path, followModeForOpen(flags));
      const unkept = needsWrite(flags) ? this.keep(slot) : undefined;
      return map(this.source.open(path, flags, mode), (handle) => {
        this.confirm(unkept, slot);
        const entry = slot && (slot.entry ?? this.noteCreation(slot));
        if (flags & O_TRUNC) entry?.truncate(0);
        return entry ? new TrackedHandle(handle, entry, flags) : handle;
      });
    });
  }

  create(path: string, act: () => Task<void>): Task<void> {
    return this.inTurn(() => {
      const slot = this.find(path, 'entry');
      return map(act(), () => void (slot && this.noteCreation(slot)));
    });
  }

  remove(path: string, act: () => Task<void>): Task<void> {
    return this.inTurn(() => {
      const slot = this.find(path, 'entry');
      const unkept = this.keep(slot);
      return map(act(), () => {
        this.confirm(unkept, slot);
        this.release(slot);
        this.assign(slot, undefined);
      });
    });
  }

  link(existing: string, path: string): Task<void> {
    return this.inTurn(() => {
      const from = this.find(existing, 'nofollow');
      const to = this.find(path, 'entry');
      return map(this.source.link(existing, path), () => this.assign(to, from?.entry));
    });
  }

  rename(fromPath: string, toPath: string): Task<void> {
    return this.inTurn(() => {
      const from = this.find(fromPath, 'entry');
      const to = this.find(toPath, 'entry');
      const unkept = this.keep(to);
      return map(this.source.rename(fromPath, toPath), () => {
        this.confirm(unkept, to);
        // Renaming one name of a file onto another does nothing.
        if (from?.entry === to?.entry && from?.path !== to?.path) return;
        if (from?.entry !== to?.entry) this.release(to);
        this.assign(from, undefined);
        this.assign(to && { ...to, path: join(dirName(to.path), baseName(toPath)) }, from?.entry);
      });
    });
  }

  /** For a change of mode, owner or times. Tracking the entry keeps the present ones. */
  amend(path: string, follow: boolean, act: () => Task<void>): Task<void> {
    this.find(path, followModeFor(follow));
    return act();
  }

  /** Changes take turns, so that what is seen before one still holds when it is made. */
  private inTurn<T>(work: () => Task<T>): Task<T> {
    return this.failure ? work() : this.turns.run(work);
  }

  /** Undefined for a bad path, which the source is left to refuse. */
  private find(path: string, followMode: FollowMode): Slot | undefined {
    if (this.failure) return undefined;
    try {
      const location = runSync(resolve(new SourceNamespace(this.source), this.source.absolute(path), followMode));
      const real = this.spelling(realPathOf(location), location.node !== undefined);
      return {
        folder: this.track(dirName(real)),
        path: real,
        entry: location.node && this.track(real),
        info: location.node?.info,
      };
    } catch {
      return undefined;
    }
  }

  /** The real path `path` as the source spells it, which differs only where case is ignored. */
  private spelling(path: string, exists: boolean): string {
    if (path === '/' || this.source.capabilities.caseSensitive) return path;
    const dir = this.spelling(dirName(path), true);
    const wanted = foldCase(baseName(path));
    const found = exists ? runSync(this.source.readDir(dir)).find(({ name }) => foldCase(name) === wanted) : undefined;
    return join(dir, found?.name ?? baseName(path));
  }

  /** The entry that is now at the real path `path`. */
  private track(path: string): Tracked {
    if (path === '/') {
      this.root ??= new Tracked(runSync(this.source.stat(path, false)));
      return this.root;
    }
    const { children } = this.track(dirName(path));
    const known = children.get(baseName(path));
    if (known) return known;
    const info = runSync(this.source.stat(path, false));
    const entry = this.linked.get(inodeOf(info)) ?? new Tracked(info);
    if (hasSeveralNames(info)) this.linked.set(inodeOf(info), entry);
    children.set(baseName(path), entry);
    return entry;
  }

  /** Copies content that is about to be lost. Returns the error, if that fails. */
  private keep(slot: Slot | undefined): unknown {
    if (!slot?.entry) return undefined;
    const { entry, path } = slot;
    try {
      if (entry.info.isSymbolicLink()) entry.target ??= runSync(this.source.readlink(path));
      else if (entry.info.isFile() && !entry.durable) entry.keepContent(runSync(this.source.readFile(path)));
    } catch (error) {
      return error;
    }
    return undefined;
  }

  /** A change has been made. If what it replaced could not be seen or kept, the durable state is lost. */
  private confirm(unkept: unknown, slot: Slot | undefined): void {
    this.failure ??=
      unkept ?? (slot ? undefined : new DriverError('EIO', { detail: 'a change could not be followed' }));
  }

  private noteCreation(slot: Slot): Tracked | undefined {
    try {
      const entry = new Tracked(runSync(this.source.stat(slot.path, false)));
      if (entry.info.isFile()) entry.durable = [];
      this.assign(slot, entry);
      return entry;
    } catch (error) {
      this.failure ??= error;
      return undefined;
    }
  }

  /** Once its last name is gone, a file's inode number may go to another. */
  private release(slot: Slot | undefined): void {
    if (slot?.info?.nlink === 1) this.linked.delete(inodeOf(slot.info));
  }

  private assign(slot: Slot | undefined, entry: Tracked | undefined): void {
    slot?.folder.setChild(baseName(slot.path), entry);
  }
}
