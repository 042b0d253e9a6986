import { forEachLimited, Locks } from '../../core/concurrency';
import { closing, copyContent } from '../../core/driver/handle';
import { Fault, isMissing } from '../../core/fault';
import type { FileInfo } from '../../core/file-info';
import { O_EXCL, O_NOFOLLOW, O_RDONLY, REPLACE } from '../../core/flags';
import { dirName, randomName } from '../../core/paths';
import { quietly, type Task } from '../../core/task';
import { copyOwnerAndMode, copyTimes } from './attributes';
import { stampOf } from './journal';
import { STAGED } from './markers';
import type { Overlay } from './overlay';
import type { Merged } from './view';

const COPIES_AT_ONCE = 8;

/** Thrown inside a turn, before any change that users can see, to have content copied outside it. */
class NeedsContent {
  constructor(readonly files: readonly Merged[]) {}
}

/** Brings entries of the base into the layer. Each is made under a hidden name, and appears whole or not at all. */
export class CopyUp {
  private readonly locks = new Locks();

  constructor(private readonly overlay: Overlay) {}

  /** Runs a change in a turn of its own, as often as it takes to find all the files it needs in the layer. */
  *change<T>(work: () => Task<T>): Task<T> {
    for (;;) {
      try {
        return yield* this.overlay.turns.change(work);
      } catch (error) {
        if (!(error instanceof NeedsContent)) throw error;
        yield* forEachLimited(error.files, COPIES_AT_ONCE, (file) => this.copyFile(file.path));
      }
    }
  }

  /** Inside `change`: sees that `entries` are in the layer. With `dropContent`, files arrive empty. */
  *require(entries: readonly Merged[], dropContent = false): Task<void> {
    const missing = entries.filter((entry) => !entry.inLayer);
    if (missing.some((entry) => entry.type === 'other')) {
      throw new Fault('ENOTSUP', { detail: 'a device, pipe or socket of the base cannot be changed' });
    }
    const files = dropContent ? [] : missing.filter((entry) => entry.type === 'file');
    if (files.length > 0) throw new NeedsContent(files);
    for (const entry of missing) {
      if (entry.type === 'directory') yield* this.requireFolder(entry.path);
      else yield* this.staging((staged) => this.copyAtOnce(entry, staged));
    }
  }

  /** Inside `change`: sees that the folder at the real path `path` is in the layer. */
  *requireFolder(path: string): Task<void> {
    const missing: string[] = [];
    for (let dir = path; dir !== '/' && !(yield* this.overlay.layer.has(dir)); dir = dirName(dir)) missing.push(dir);
    for (const dir of missing.reverse()) {
      const entry = yield* this.overlay.view.at(dir);
      if (entry?.type !== 'directory') throw new Fault('ENOENT');
      yield* this.staging((staged) => this.copyAtOnce(entry, staged));
    }
  }

  /**
   * Outside any turn: copies a file, or its first `limit` bytes, unless the layer has it by then.
   * A blocking call that meets an async copy makes its own, and the one that ends second is dropped.
   */
  copyFile(path: string, limit = Number.POSITIVE_INFINITY): Task<void> {
    return this.locks.run(path, () => this.staging((staged) => this.copyInTime(path, staged, limit)));
  }

  private *copyInTime(path: string, staged: string, limit: number): Task<void> {
    const { turns } = this.overlay;
    const file = yield* turns.look(() => this.baseFileAt(path));
    if (!file) return;
    yield* this.stageFile(file, staged, limit);
    yield* turns.change(() => this.publishIfNeeded(file, staged));
  }

  private *publishIfNeeded(file: Merged, staged: string): Task<void> {
    if (yield* this.baseFileAt(file.path)) yield* this.publish(file, staged);
    else yield* this.overlay.layer.removeTree(staged);
  }

  private *baseFileAt(path: string): Task<Merged | undefined> {
    try {
      const entry = yield* this.overlay.view.at(path);
      return entry?.type === 'file' && !entry.inLayer ? entry : undefined;
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw error;
    }
  }

  private *staging(work: (staged: string) => Task<void>): Task<void> {
    const staged = `/${STAGED}${randomName()}`;
    try {
      yield* work(staged);
    } catch (error) {
      yield* quietly(() => this.overlay.layer.removeTree(staged));
      throw error;
    }
  }

  private *copyAtOnce(entry: Merged, staged: string): Task<void> {
    const { base, layer } = this.overlay;
    if (entry.type === 'directory') yield* layer.driver.mkdir(staged, 0o700);
    else if (entry.type === 'symlink') yield* layer.driver.symlink(yield* base.readlink(entry.path), staged);
    else yield* this.stageFile(entry, staged, 0);
    yield* this.publish(entry, staged);
  }

  private *stageFile(file: Merged, staged: string, limit: number): Task<void> {
    const { base, layer } = this.overlay;
    const { randomWrite } = layer.driver.capabilities;
    yield* closing(yield* layer.driver.open(staged, REPLACE | O_EXCL, 0o600), function* (copy) {
      if (limit === 0) return;
      const original = yield* base.open(file.path, O_RDONLY | O_NOFOLLOW, 0);
      yield* closing(original, () => copyContent(original, copy, file.info.size, { limit, keepHoles: randomWrite }));
      // After a power cut, an empty copy would hide the original.
      yield* copy.sync();
    });
  }

  private *publish(entry: Merged, staged: string): Task<void> {
    const { layer, journal, view, handles } = this.overlay;
    const { path, info } = entry;
    yield* this.requireFolder(dirName(path));
    yield* copyOwnerAndMode(layer.driver, staged, info, info);
    yield* copyTimes(layer.driver, staged, info);
    const copy = yield* layer.driver.stat(staged, false);
    yield* journal.record([[path, stampOf(entry.inBase)]]);
    yield* layer.keepingTimes(dirName(path), () => layer.move(staged, path));
    layer.unsynced.add(path);
    if (copy.ino !== 0) view.identities.set(copy.ino, identityOf(info, copy));
    for (const handle of handles) if (handle.path === path && !handle.inLayer) yield* handle.moveToLayer();
  }
}

function identityOf(original: FileInfo, copy: FileInfo): Partial<FileInfo> {
  const { dev, ino, birthtimeMs, uid, gid } = original;
  // A file with several names is parted from the others by its copy, and must not pass for them.
  const isWhole = original.isDirectory() || original.nlink <= 1;
  // Only root can give a copy to another user, or to a group that the user is not in.
  const hasOwner = copy.uid === uid && copy.gid === gid;
  return { birthtimeMs, ...(isWhole && { dev, ino }), ...(!hasOwner && { uid, gid }) };
}
