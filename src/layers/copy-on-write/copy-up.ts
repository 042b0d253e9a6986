// Brings entries of the base into the layer. Each is made at a scratch path, and appears whole or not at all.
import { FILES_AT_ONCE, Lock, Locks } from '../../core/concurrency';
import { closing, copyContent, type Handle } from '../../core/driver/handle';
import { DriverError } from '../../core/driver-error';
import type { FileInfo } from '../../core/file-info';
import { O_EXCL, REPLACE } from '../../core/flags';
import { dirName, randomName } from '../../core/paths';
import type { Entry } from '../../core/posix/resolve';
import { quietly, type Task } from '../../core/task';
import { copyOwnerAndMode, copyTimes } from './attributes';
import { Digest, LARGE_FILE } from './baseline';
import { Patch } from './layer/patch';
import type { OverlayState } from './state';
import type { MergedEntry } from './view';

/** How much of a file's content a change needs in the layer: none, a patch if it is large, or all of it in one file. */
export type Need = 'empty' | 'writable' | 'whole';

/** Thrown under the lock, before any change that users can see, to have content copied outside it. */
class NeedsContent {
  constructor(readonly path: string) {}
}

export class CopyUp {
  /** How many changes have been tried. */
  changeCount = 0;
  private readonly locks = new Locks();
  private readonly openFiles = new Lock(FILES_AT_ONCE);

  constructor(private readonly overlay: OverlayState) {}

  /** Runs a change under the lock, and again if it finds that a file has to be copied first. */
  *change<T>(work: () => Task<T>): Task<T> {
    for (;;) {
      try {
        return yield* this.overlay.lock.write(() => {
          this.changeCount++;
          return work();
        });
      } catch (error) {
        if (!(error instanceof NeedsContent)) throw error;
        yield* this.copyFile(error.path);
      }
    }
  }

  /** Inside `change`: sees that `entry` is in the layer, and returns it as it is there. */
  *require(entry: MergedEntry, need: Need = 'writable'): Task<MergedEntry> {
    if (entry.inLayer && !(entry.patch && need === 'whole')) return entry;
    if (entry.type === 'other')
      throw new DriverError('ENOTSUP', { detail: 'a device, pipe or socket of the base cannot be changed' });
    if (entry.type === 'directory') yield* this.requireFolder(entry.path);
    else if (entry.type === 'symlink' || need === 'empty') yield* this.copyWithoutContent(entry);
    else if (need === 'writable' && this.isPatched(entry.info.size)) yield* this.startPatch(entry);
    else throw new NeedsContent(entry.path);
    return (yield* this.overlay.view.at(entry.path)) as MergedEntry;
  }

  /** Inside `change`: sees that the folder at the real path `path` is in the layer. */
  *requireFolder(path: string): Task<void> {
    const missing: string[] = [];
    for (let dir = path; dir !== '/' && !(yield* this.overlay.layer.has(dir)); dir = dirName(dir)) missing.push(dir);
    for (const dir of missing.reverse()) {
      const entry = yield* this.overlay.view.at(dir);
      if (entry?.type !== 'directory') throw new DriverError('ENOENT');
      yield* this.copyWithoutContent(entry);
    }
  }

  isPatched(size: number): boolean {
    return size > LARGE_FILE && this.overlay.layer.driver.capabilities.randomWrite;
  }

  /**
   * Outside the lock: copies a file, or its first `limit` bytes, unless the layer has it whole by then.
   * A blocking call that meets an async copy makes its own, and the one that ends second is dropped.
   */
  copyFile(path: string, limit = Number.POSITIVE_INFINITY): Task<void> {
    const copy = (): Task<void> => this.overlay.layer.withScratch((at) => this.copyContent(path, at, limit));
    return this.locks.run(path, () => this.openFiles.run(copy));
  }

  private *copyContent(path: string, scratch: string, limit: number): Task<void> {
    const { lock, view, layer } = this.overlay;
    const file = yield* lock.read(() => view.at(path));
    if (file?.type !== 'file' || (file.inLayer && !file.patch)) return;
    const version = file.patch?.version;
    const { size } = file.info;
    const digest = !file.patch && size <= Math.min(limit, LARGE_FILE) ? new Digest() : undefined;
    const options = { limit, keepHoles: layer.driver.capabilities.randomWrite };
    yield* closing(yield* layer.driver.open(scratch, REPLACE | O_EXCL, 0o600), function* (copy) {
      if (limit === 0) return;
      yield* closing(yield* view.open(file), (from) => copyContent(digesting(from, digest), copy, size, options));
      // After a power cut, an empty copy would hide the original.
      yield* copy.sync();
    });
    yield* lock.write(() => this.publishIfCurrent(file, version, scratch, digest?.toString()));
  }

  private *publishIfCurrent(file: MergedEntry, version: unknown, scratch: string, digest?: string): Task<void> {
    const { view, layer } = this.overlay;
    const now = yield* view.at(file.path);
    const isCurrent = now && now.inBase?.path === file.inBase?.path && now.patch?.version === version;
    if (!isCurrent || now.patch !== file.patch) return yield* layer.removeTree(scratch);
    yield* this.publish(file.patch ? now : file, scratch, digest);
  }

  private copyWithoutContent(entry: MergedEntry): Task<void> {
    const { layer, view } = this.overlay;
    const publish = (scratch: string): Task<void> => this.publish(entry, scratch);
    return layer.withScratch(function* (scratch) {
      if (entry.type === 'directory') yield* layer.driver.mkdir(scratch, 0o700);
      else if (entry.type === 'symlink') yield* layer.driver.symlink(yield* view.readlink(entry), scratch);
      else yield* layer.driver.writeFile(scratch, '', REPLACE | O_EXCL, 0o600);
      yield* publish(scratch);
    });
  }

  private *startPatch(file: MergedEntry): Task<void> {
    const { layer, view, journal } = this.overlay;
    const patch = new Patch(randomName(), file.info.size, file.info.size);
    const redirect = view.redirectTo((file.inBase as Entry).path, patch);
    yield* journal.declareFormat();
    try {
      yield* layer.driver.writeNew(patch.path, patch.header, { initialMode: 0o600, durable: true });
      yield* this.install(file, patch.path, () => layer.setMarker(file.path, redirect));
    } catch (error) {
      if (!(yield* layer.marker(file.path))?.patch) yield* quietly(() => layer.removeTree(patch.path));
      throw error;
    }
  }

  private *publish(entry: MergedEntry, scratch: string, digest?: string): Task<void> {
    const { layer, view } = this.overlay;
    const { path, patch, inBase } = entry;
    yield* this.install(entry, scratch, () => layer.move(scratch, path), digest);
    layer.unsynced.add(path);
    if (!patch) return;
    yield* layer.keepingTimes(dirName(path), () => layer.setMarker(path, inBase ? view.redirectTo(inBase.path) : null));
    yield* layer.removeTree(patch.path);
  }

  /** Gives the copy at `at` the attributes of `entry`, has `show` make it seen, and moves open files over to it. */
  private *install(entry: MergedEntry, at: string, show: () => Task<void>, digest?: string): Task<void> {
    const { layer, view, handles, baselines } = this.overlay;
    const { path, info } = entry;
    yield* this.requireFolder(dirName(path));
    yield* copyOwnerAndMode(layer.driver, at, info, info);
    yield* copyTimes(layer.driver, at, info);
    const copy = yield* layer.driver.stat(at, false);
    yield* baselines.takeOver([entry], digest);
    yield* layer.keepingTimes(dirName(path), show);
    if (copy.ino !== 0) view.identities.set(copy.ino, identityOf(info, copy));
    for (const handle of handles) if (handle.path === path) yield* handle.reopen();
  }
}

/** `from`, with all that is read from it, which must be in order, added to `digest`. */
function digesting(from: Handle, digest: Digest | undefined): Pick<Handle, 'read'> {
  if (!digest) return from;
  return {
    *read(buffer, position) {
      const count = yield* from.read(buffer, position);
      digest.update(buffer.subarray(0, count));
      return count;
    },
  };
}

function identityOf(original: FileInfo, copy: FileInfo): Partial<FileInfo> {
  const { dev, ino, birthtimeMs, uid, gid } = original;
  // The other hard links of a file keep the old content, so its copy must not pass for them.
  const isWhole = original.isDirectory() || original.nlink <= 1;
  // Only root can give a copy to another user, or to a group that the user is not in.
  const hasOwner = copy.uid === uid && copy.gid === gid;
  return { birthtimeMs, ...(isWhole && { dev, ino }), ...(!hasOwner && { uid, gid }) };
}
