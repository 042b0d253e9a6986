import { naming } from '../../core/api/boundary';
import { syncDirectory } from '../../core/driver/atomic-write';
import type { Driver } from '../../core/driver/driver';
import { closing, copyContent } from '../../core/driver/handle';
import { Fault, hasCode, unsupported } from '../../core/fault';
import type { FileInfo } from '../../core/file-info';
import { O_EXCL, O_RDONLY, REPLACE } from '../../core/flags';
import { dirName, join } from '../../core/paths';
import { ROOT } from '../../core/posix/permissions';
import { done, quietly, type Task } from '../../core/task';
import { copyOwnerAndMode, copyTimes } from './attributes';
import type { Difference } from './differences';
import { matches, stampOf } from './journal';
import { COMMITTING } from './markers';
import type { Overlay } from './overlay';
import { asOwner, removeAsOwner } from './owner-access';
import { asStored } from './spelling';

/** Writes an overlay's differences to `target`. Every step can be taken again after a failure. */
export class Application {
  /** Where `target` has each file of the layer that has several names. */
  private readonly linked = new Map<number, string>();

  constructor(
    private readonly overlay: Overlay,
    private readonly target: Driver,
  ) {}

  *run(differences: readonly Difference[]): Task<void> {
    for (const difference of differences)
      yield* naming('commit', difference.path, () => done(this.prepare(difference)));
    for (const difference of differences) yield* naming('commit', difference.path, () => this.apply(difference));
    // Folders last and from the bottom, since their final modes may shut the way.
    for (const difference of differences.toReversed()) {
      if (difference.shown?.isDirectory())
        yield* naming('commit', difference.path, () => this.finishFolder(difference));
    }
  }

  /** Changes nothing. */
  private prepare({ path, kind, shown }: Difference): void {
    const { writable, symlinks } = this.target.capabilities;
    if (kind && !writable) throw new Fault('EROFS');
    if (kind && shown?.isSymbolicLink() && !symlinks) unsupported('symbolic links');
    if (kind && shown?.type === 'other') unsupported('way to make devices, pipes or sockets');
    const isShared = !kind && shown && !shown.isDirectory() && shown.nlink > 1;
    if (isShared && this.target === this.overlay.base) this.linked.set(shown.ino, path);
  }

  private *apply({ path, kind, shown, inBase }: Difference): Task<void> {
    const { base, journal } = this.overlay;
    if (kind) yield* asOwner(this.target, [dirName(path)], () => this.replace(path, shown));
    else if (shown && !shown.isDirectory() && this.isRetimed(path, shown, inBase))
      yield* copyTimes(this.target, path, shown);
    else return;
    // What the base holds now is this overlay's own work, and no conflict for a later commit.
    const now = yield* base.probe(path, false);
    if (!matches(stampOf(inBase), now))
      yield* this.overlay.turns.alone(() => journal.recordCommitted(path, stampOf(now), stampOf(inBase)));
  }

  /** Whether the overlay gave the entry another modification time, and nobody else has touched the base's. */
  private isRetimed(path: string, shown: FileInfo, inBase: FileInfo | undefined): boolean {
    const stamp = this.overlay.journal.get(path);
    return (
      this.target === this.overlay.base &&
      !!stamp &&
      matches(stamp, inBase) &&
      Math.abs(stamp.mtimeMs - shown.mtimeMs) >= 1
    );
  }

  private *replace(path: string, shown: FileInfo | undefined): Task<void> {
    const { target } = this;
    const old = yield* target.probe(path, false);
    const makesWay = old && (!shown || shown.isDirectory() !== old.isDirectory());
    if (makesWay) yield* removeAsOwner(target, path, dirName(path));
    if (!shown) return;
    const stored = old && !makesWay ? yield* asStored(target, path, old) : path;
    if (stored !== path) yield* target.rename(stored, path);
    if (!old && target !== this.overlay.base) yield* target.mkdirAll(dirName(path), 0o777);
    if (!shown.isDirectory()) yield* this.replaceFile(path, shown, makesWay ? undefined : old);
    else if (!old || makesWay) yield* target.mkdir(path, 0o700);
  }

  private *replaceFile(path: string, shown: FileInfo, old: FileInfo | undefined): Task<void> {
    const { target } = this;
    if (target.capabilities.atomicWrite || !target.capabilities.atomicRename) {
      if (old && !(old.isFile() && shown.isFile())) yield* target.unlink(path);
      return yield* this.write(path, path, shown, old);
    }
    const { id } = this.overlay.journal;
    try {
      // An overlay does not show this name, so a temp file that a crash leaves behind changes no merged view.
      yield* this.writeAndRename(join(dirName(path), COMMITTING + id), path, shown, old);
    } catch (error) {
      if (!hasCode(error, 'EINVAL')) throw error;
      // The target is an overlay itself, and refuses it.
      yield* this.writeAndRename(join(dirName(path), `.commit-${id}.tmp`), path, shown, old);
    }
  }

  private *writeAndRename(temp: string, path: string, shown: FileInfo, old: FileInfo | undefined): Task<void> {
    const { target } = this;
    try {
      if (yield* target.exists(temp, false)) yield* target.unlink(temp);
      const wasLinked = this.linked.has(shown.ino);
      yield* this.write(temp, path, shown, old);
      yield* target.rename(temp, path);
      // Renaming one name of a file onto another leaves both.
      if (wasLinked && (yield* target.exists(temp, false))) yield* target.unlink(temp);
    } catch (error) {
      yield* quietly(() => target.unlink(temp));
      throw error;
    }
    if (shown.nlink > 1 && target.capabilities.hardLinks) this.linked.set(shown.ino, path);
  }

  /** Makes at `at` what the layer has at `path`. */
  private *write(at: string, path: string, shown: FileInfo, old: FileInfo | undefined): Task<void> {
    const { target } = this;
    const { layer } = this.overlay;
    const twin = this.linked.get(shown.ino);
    if (twin !== undefined) return yield* asOwner(target, [dirName(twin)], () => target.link(twin, at));
    const dress = (): Task<void> => this.copyAttributes(at, shown, old);
    if (shown.isSymbolicLink()) {
      yield* target.symlink(yield* layer.readlink(path), at);
      return yield* dress();
    }
    const { atomicWrite, randomWrite, liveHandles } = target.capabilities;
    yield* closing(yield* layer.open(path, O_RDONLY), function* (source) {
      yield* closing(yield* target.open(at, at === path ? REPLACE : REPLACE | O_EXCL, 0o600), function* (copy) {
        yield* copyContent(source, copy, shown.size, { keepHoles: randomWrite });
        if (liveHandles) yield* dress();
        if (!atomicWrite) yield* copy.sync();
      });
    });
    if (!liveHandles) yield* dress();
  }

  private *copyAttributes(at: string, shown: FileInfo, old: FileInfo | undefined): Task<void> {
    yield* copyOwnerAndMode(this.target, at, shown, this.ownerFor(shown, old));
    yield* copyTimes(this.target, at, shown);
  }

  /** This machine's user ids mean nothing to a store with users of its own, where a file keeps the owner it had. */
  private ownerFor(shown: FileInfo, old: FileInfo | undefined): FileInfo | undefined {
    return this.target.user === ROOT ? old : shown;
  }

  private *finishFolder({ path, kind, shown, inBase }: Difference): Task<void> {
    const { target } = this;
    const folder = shown as FileInfo;
    if (!target.capabilities.writable) return;
    const isRetimed = kind !== undefined || this.isRetimed(path, folder, inBase);
    const owner = this.ownerFor(folder, undefined);
    yield* asOwner(target, path === '/' ? [] : [dirName(path)], function* () {
      if (!(yield* target.exists(path, false))) return;
      if (isRetimed) yield* copyTimes(target, path, folder);
      // A folder that may not be read cannot be flushed, so that one is flushed before it gets its mode.
      const isReadable = (folder.mode & 0o400) !== 0;
      if (!isReadable) yield* syncDirectory(target, path);
      if (kind) yield* copyOwnerAndMode(target, path, folder, owner);
      if (isReadable) yield* syncDirectory(target, path);
    });
  }
}
