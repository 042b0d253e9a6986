import type { Driver, Pin, Space } from '../../core/driver/driver';
import type { Handle } from '../../core/driver/handle';
import { removeDirectory, removeOrLocate } from '../../core/driver/trees';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { hasCode } from '../../core/fault';
import type { DirEntry, FileInfo } from '../../core/file-info';
import { needsWrite, O_CREAT, O_NOFOLLOW, O_RDONLY, O_RDWR } from '../../core/flags';
import { isDots, isWithin, join } from '../../core/paths';
import { EXECUTE, permits, READ, STICKY, WRITE } from '../../core/posix/permissions';
import { checkOpen, checkRmdir } from '../../core/posix/rules';
import { recover, type Task } from '../../core/task';
import { isMarker, whiteoutName } from './markers';
import { MergedDriver } from './merged-driver';
import type { Merged } from './view';
import { watchOverlay } from './watch';

/** The merged tree for callers that interleave: each call takes its turn. A few have a quicker way. */
export class OverlayDriver extends MergedDriver {
  override stat(path: string, follow: boolean): Task<FileInfo> {
    return this.look(() => super.stat(path, follow));
  }
  override probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    return this.look(() => super.probe(path, follow));
  }
  override realpath(path: string): Task<string> {
    return this.look(() => super.realpath(path));
  }
  override readlink(path: string): Task<string> {
    return this.look(() => super.readlink(path));
  }
  override readDir(path: string): Task<DirEntry[]> {
    return this.look(() => super.readDir(path));
  }
  override mkdir(path: string, mode: number): Task<void> {
    return this.change(() => super.mkdir(path, mode));
  }
  override symlink(target: string, path: string): Task<void> {
    return this.change(() => super.symlink(target, path));
  }
  override link(existing: string, path: string): Task<void> {
    return this.change(() => super.link(existing, path));
  }
  override unlink(path: string): Task<void> {
    return this.change(() => super.unlink(path));
  }
  override rmdir(path: string): Task<void> {
    return this.change(() => super.rmdir(path));
  }
  override rename(from: string, to: string): Task<void> {
    return this.change(() => super.rename(from, to));
  }
  override chmod(path: string, mode: number): Task<void> {
    return this.change(() => super.chmod(path, mode));
  }
  override chown(path: string, uid: number, gid: number, follow: boolean): Task<void> {
    return this.change(() => super.chown(path, uid, gid, follow));
  }
  override utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    return this.change(() => super.utimes(path, atimeMs, mtimeMs, follow));
  }

  override open(path: string, flags: number, mode: number): Task<Handle> {
    const open = (): Task<Handle> => super.open(path, flags, mode);
    if (needsWrite(flags) || flags & O_CREAT) return this.change(open);
    return this.overlay.turns.look(open, (handle) => handle.close());
  }

  override readFile(path: string, flags: number = O_RDONLY): Task<Uint8Array> {
    return this.fallThrough(
      path,
      (base) => base.readFile(path, O_NOFOLLOW),
      () => super.readFile(path, flags),
    );
  }

  override readText(path: string, flags: number = O_RDONLY): Task<string> {
    return this.fallThrough(
      path,
      (base) => base.readText(path, O_NOFOLLOW),
      () => super.readText(path, flags),
    );
  }

  override *truncate(path: string, size: number): Task<void> {
    const file = checkOpen(this.user, yield* this.look(() => this.locate(path, 'follow')), O_RDWR);
    if (file && !file.inLayer) yield* this.edits.copyUp.copyFile(file.path, size);
    yield* super.truncate(path, size);
  }

  override *removeAll(path: string): Task<void> {
    const top = yield* removeOrLocate(this, path);
    if (top === '/') for (const { name } of yield* this.readDir(top)) yield* this.removeAll(join(top, name));
    else if (top && !(yield* this.change(() => this.removeAtOnce(top)))) yield* removeDirectory(this, top);
  }

  override *watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    return yield* watchOverlay(this.overlay, yield* this.look(() => this.find(path, true)), recursive, listener);
  }

  override *space(path: string): Task<Space | undefined> {
    yield* this.stat(path, true);
    return yield* this.overlay.layer.driver.space('/');
  }

  /** A jail on top relies on this, so the base is asked whether a remembered folder has become a link. */
  override *pinDirectory(path: string): Task<Pin | undefined> {
    const pin = yield* super.pinDirectory(path);
    if (!pin || !(yield* this.look(() => this.directory(path))).inBase) return pin;
    const inBase = yield* this.overlay.base.pinDirectory(path);
    inBase?.release();
    if (!inBase) this.overlay.view.forget();
    return inBase && pin;
  }

  private look<T>(work: () => Task<T>): Task<T> {
    return this.overlay.turns.look(work);
  }

  private change<T>(work: () => Task<T>): Task<T> {
    return this.edits.copyUp.change(work);
  }

  /** Reads straight from the base where the layer is seen at a glance to have no say. */
  private fallThrough<T>(path: string, read: (base: Driver) => Task<T>, inFull: () => Task<T>): Task<T> {
    if (!this.isUntouched(path)) return inFull();
    return recover(
      () => read(this.overlay.base),
      (error) => {
        if (hasCode(error, 'ELOOP')) return inFull();
        throw error;
      },
    );
  }

  private isUntouched(path: string): boolean {
    const { view, layer } = this.overlay;
    const slash = path.lastIndexOf('/');
    const dir = slash < 0 ? undefined : view.remembered(path.slice(0, slash || 1));
    if (!dir?.inBase || !dir.reachable || !layer.driver.capabilities.sync || !permits(this.user, dir, EXECUTE))
      return false;
    const name = path.slice(slash + 1);
    if (name === '' || isDots(name) || isMarker(view.keyOf(name))) return false;
    if (!dir.inLayer && layer.surelyLacks(dir.path)) return true;
    return layer.surelyLacks(path) && layer.surelyLacks(path.slice(0, slash + 1) + whiteoutName(name));
  }

  /**
   * One whiteout for a whole tree. Returns false, having changed nothing, if something in it might be refused or an
   * open folder would see the single steps.
   */
  private *removeAtOnce(path: string): Task<boolean> {
    for (const handle of this.overlay.handles) {
      if (handle.isFolder && handle.path !== undefined && isWithin(path, handle.path)) return false;
    }
    const place = yield* this.locate(path, 'entry');
    const { user } = this;
    const isOpen = (dir: Merged): boolean =>
      permits(user, dir, READ | WRITE | EXECUTE) && (user.uid === 0 || !(dir.mode & STICKY));
    const entries = yield* this.overlay.view.descend(checkRmdir(user, place), isOpen);
    if (entries.some((entry) => entry.type === 'directory' && !isOpen(entry))) return false;
    yield* this.edits.remove(entries, place.parent);
    return true;
  }
}
