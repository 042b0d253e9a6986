// The overlay as a filesystem. Each call resolves its path in the merged view under the lock, and hands a change to Edits.
import { type Data, decode } from '../../core/bytes';
import type { Capabilities } from '../../core/capabilities';
import { FILES_AT_ONCE, Lock } from '../../core/concurrency';
import type { Driver, Intent, Origin, PathHandle, Space } from '../../core/driver/driver';
import type { Handle } from '../../core/driver/handle';
import { ResolvingDriver } from '../../core/driver/resolving';
import { removeDirectory, removeOrLocate } from '../../core/driver/trees';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { DriverError, hasCode } from '../../core/driver-error';
import type { DirEntry, FileInfo } from '../../core/file-info';
import { needsWrite, O_CREAT, O_EXCL, O_NOFOLLOW, O_RDONLY, O_RDWR, O_TRUNC } from '../../core/flags';
import type { PathType } from '../../core/path-type';
import { baseName, dirName, isDots, isWithin, join, randomName } from '../../core/paths';
import { type FollowMode, followModeForOpen, type Location } from '../../core/posix/path-walk';
import { EXECUTE, permits, READ, ROOT, STICKY, type User, WRITE } from '../../core/posix/permissions';
import { realPathOf } from '../../core/posix/resolve';
import { checkOpen, checkRmdir } from '../../core/posix/rules';
import { andThen, done, map, nothing, recover, type Task } from '../../core/task';
import { digestOf, LARGE_FILE } from './baseline';
import { lookUpCached, writeAtOnce } from './fast-path';
import { OverlayHandle } from './handle';
import { markerName } from './layer/markers';
import { PatchHandle } from './layer/patch';
import type { Overlay } from './overlay';
import { isPristine } from './review/compare';
import type { MergedEntry } from './view';
import { watchOverlay } from './watch';

type MergedLocation = Location<MergedEntry>;

export class OverlayDriver extends ResolvingDriver<MergedEntry> {
  readonly capabilities: Capabilities;
  private readonly openFiles = new Lock(FILES_AT_ONCE);

  constructor(
    readonly overlay: Overlay,
    readonly name: string,
  ) {
    super();
    const { sync } = overlay.base.capabilities;
    const { capabilities } = overlay.layer.driver;
    this.capabilities = Object.freeze({ ...capabilities, sync: sync && capabilities.sync, watch: true });
  }

  override get confined(): boolean {
    return this.overlay.base.confined;
  }
  override get isHostRoot(): boolean {
    return this.overlay.base.isHostRoot;
  }
  override get user(): User {
    return this.overlay.layer.driver.user;
  }
  override get tempDirectory(): string | undefined {
    return this.overlay.base.tempDirectory;
  }
  override get pathType(): PathType {
    return this.overlay.base.pathType;
  }
  override absolute(path: string): string {
    return this.overlay.base.absolute(path);
  }

  // Calls, each under the lock.

  override stat(path: string, follow: boolean): Task<FileInfo> {
    const info = lookUpCached(this.overlay, path)?.info;
    return info ? done(info) : this.read(() => super.stat(path, follow));
  }
  override probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    const found = lookUpCached(this.overlay, path);
    return found ? done(found.info) : this.read(() => super.probe(path, follow));
  }
  override realpath(path: string): Task<string> {
    return this.read(() => super.realpath(path));
  }
  override readlink(path: string): Task<string> {
    return this.read(() => this.storedTarget(path));
  }
  override readDir(path: string): Task<DirEntry[]> {
    return this.read(() => super.readDir(path));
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
    return this.change(() => this.renameOrRespell(from, to));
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
    const isOnWindows = !this.overlay.base.capabilities.posixNames;
    if (needsWrite(flags) && isOnWindows) return this.change(() => andThen(this.refuseReadOnly(path, flags), open));
    if (needsWrite(flags) || flags & O_CREAT) return this.change(open);
    return this.overlay.lock.read(open, (handle) => handle.close());
  }

  override limitOpenFiles<T>(work: () => Task<T>): Task<T> {
    return this.openFiles.run(work);
  }

  override readFile(path: string, flags: number = O_RDONLY): Task<Uint8Array> {
    if (lookUpCached(this.overlay, path)?.isInLayer) return this.overlay.layer.driver.readFile(path, flags);
    const inFull = (): Task<Uint8Array> => this.read(() => this.readEntry(path, flags));
    return this.fallThrough(path, (base, inBase) => base.readFile(inBase, O_NOFOLLOW), inFull);
  }

  override readText(path: string, flags: number = O_RDONLY): Task<string> {
    if (lookUpCached(this.overlay, path)?.isInLayer) return this.overlay.layer.driver.readText(path, flags);
    const inFull = (): Task<string> => map(this.readFile(path, flags), decode);
    return this.fallThrough(path, (base, inBase) => base.readText(inBase, O_NOFOLLOW), inFull);
  }

  override writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    return writeAtOnce(this.overlay, path, data, flags, mode) ? nothing : super.writeFile(path, data, flags, mode);
  }

  override *truncate(path: string, size: number): Task<void> {
    const { edits } = this.overlay;
    const file = checkOpen(this.user, yield* this.read(() => this.locate(path, 'follow')), O_RDWR) as MergedEntry;
    yield* edits.checkChange(file.path, file.info);
    if (!file.inLayer && !edits.copyUp.isPatched(Math.min(size, file.info.size)))
      yield* edits.copyUp.copyFile(file.path, size);
    yield* super.truncate(path, size);
  }

  /** In a sandbox, hidden entries stay, and so do the folders that hold them. */
  override *removeAll(path: string): Task<void> {
    const top = yield* removeOrLocate(this, path);
    if (top === '/') for (const { name } of yield* this.readDir(top)) yield* this.removeAll(join(top, name));
    else if (top && !(yield* this.change(() => this.removeAtOnce(top))))
      yield* removeDirectory(this, top, this.overlay.options.refusesEarly);
  }

  override *watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    return yield* watchOverlay(this.overlay, yield* this.read(() => this.find(path, true)), recursive, listener);
  }

  override *space(path: string): Task<Space | undefined> {
    yield* this.stat(path, true);
    return yield* this.overlay.layer.driver.space('/');
  }

  override close(): Task<void> {
    return this.overlay.options.close?.() ?? super.close();
  }

  /** A jail on top relies on this, so the base is asked whether a cached folder has become a link. */
  override *holdDirectory(path: string): Task<PathHandle | undefined> {
    const pathHandle = yield* super.holdDirectory(path);
    const dir = pathHandle && (yield* this.read(() => this.directory(path))).inBase;
    if (!dir) return pathHandle;
    const inBase = yield* this.overlay.base.holdDirectory(dir.path);
    inBase?.release();
    if (!inBase) this.overlay.view.forget();
    return inBase && pathHandle;
  }

  override origin(path: string): Task<Origin | undefined> {
    const { overlay } = this;
    return this.read(function* () {
      const entry = yield* overlay.view.at(path);
      const original = entry && (yield* overlay.view.originalOf(entry));
      const origin = original && (yield* overlay.base.origin(original.path));
      if (!origin || !entry.inLayer || entry.type === 'directory') return origin;
      return { ...origin, intact: origin.intact && (yield* isPristine(overlay, entry, original.path)) };
    });
  }

  override refresh(path: string): Task<void> {
    if (this.overlay.view.cached(path)) this.overlay.view.forget();
    return this.overlay.base.refresh(path);
  }

  override *checkIntent(intent: Intent): Task<void> {
    if (intent.action !== 'remove') yield* this.overlay.edits.checkChange(intent.path, intent.info);
    yield* super.checkIntent(intent);
  }

  // What the resolver and the kernel's rules ask of the tree.

  directory(path: string): Task<MergedEntry> {
    return this.overlay.view.directory(path);
  }

  shortcut(path: string): Task<MergedEntry | undefined> {
    const { view } = this.overlay;
    // A folder that has just been made is not cached yet, but its parent is.
    const dir = view.cached(path) ?? view.cached(dirName(path));
    return done(dir?.reachable ? dir : undefined);
  }

  /** Folders on the way may be cached ones. What the call acts on is looked up afresh. */
  protected override *locate(path: string, followMode: FollowMode): Task<MergedLocation> {
    const { view } = this.overlay;
    for (;;) {
      const location = yield* super.locate(path, followMode);
      const changesParent = followMode === 'entry' || followMode === 'create';
      const parent = location.parent.cached && changesParent ? yield* view.at(location.parent.path) : location.parent;
      const node = location.node?.cached ? yield* view.at(location.node.path) : location.node;
      if (parent?.type === 'directory' && node?.type === location.node?.type) return { ...location, parent, node };
      view.forget();
    }
  }

  protected lookUp(dir: MergedEntry, name: string): Task<MergedEntry | undefined> {
    const { view } = this.overlay;
    const known = view.cached(join(dir.path, name));
    return known ? done(known) : view.lookUp(dir, name);
  }

  protected list(dir: MergedEntry): Task<DirEntry[]> {
    return this.overlay.view.list(dir);
  }

  override readTarget(link: MergedEntry): Task<string> {
    const { view, options } = this.overlay;
    return options.linkTarget ? map(view.readlink(link), options.linkTarget) : view.readlink(link);
  }

  protected *openEntry(found: MergedEntry, flags: number): Task<Handle> {
    const { view, edits, watchers, baselines, options } = this.overlay;
    let entry = found;
    if (needsWrite(flags)) {
      yield* edits.checkChange(entry.path, entry.info);
      entry = yield* edits.copyUp.require(entry, flags & O_TRUNC ? 'empty' : 'writable');
    } else if (options.tracksReads && !entry.inLayer && entry.inBase?.type === 'file') {
      if (!baselines.hasRead(entry.inBase)) yield* baselines.noteRead(entry.inBase);
    }
    const inner = yield* view.open(entry, flags & ~(O_CREAT | O_EXCL));
    if (flags & O_TRUNC && inner instanceof PatchHandle) yield* inner.resize(0);
    if (flags & O_TRUNC) watchers.report('modified', entry.path);
    return new OverlayHandle(this.overlay, inner, flags, entry, entry.inLayer !== undefined);
  }

  protected override *createFile(location: MergedLocation, flags: number, mode: number): Task<Handle> {
    const make = (layer: Driver, path: string): Task<Handle> => layer.open(path, flags | O_NOFOLLOW, mode);
    const inner = yield* this.overlay.edits.create(location, 'file', make);
    return new OverlayHandle(this.overlay, inner, flags, { path: realPathOf(location), type: 'file' }, true);
  }
  protected override createDirectory(location: MergedLocation, mode: number): Task<void> {
    return this.overlay.edits.create(location, 'directory', (layer, path) => layer.mkdir(path, mode));
  }
  protected override createSymlink(location: MergedLocation, target: string): Task<void> {
    return this.overlay.edits.create(location, 'symlink', (layer, path) => layer.symlink(target, path));
  }
  protected override createLink(location: MergedLocation, existing: MergedEntry): Task<void> {
    return this.overlay.edits.link(location, existing);
  }
  protected override removeEntry(entry: MergedEntry, parent: MergedEntry): Task<void> {
    return this.overlay.edits.remove([entry], parent);
  }
  protected override moveEntry(entry: MergedEntry, parent: MergedEntry, to: MergedLocation): Task<void> {
    return this.overlay.edits.move(entry, parent, to);
  }
  protected override setMode(entry: MergedEntry, mode: number): Task<void> {
    return this.overlay.edits.setMode(entry, mode);
  }
  protected override setOwner(entry: MergedEntry, uid: number, gid: number): Task<void> {
    return this.overlay.edits.setOwner(entry, uid, gid);
  }
  protected override setTimes(entry: MergedEntry, atimeMs: number, mtimeMs: number): Task<void> {
    return this.overlay.edits.setTimes(entry, atimeMs, mtimeMs);
  }

  private read<T>(work: () => Task<T>): Task<T> {
    return this.overlay.lock.read(work);
  }

  private change<T>(work: () => Task<T>): Task<T> {
    return this.overlay.edits.copyUp.change(work);
  }

  /** Windows' read-only attribute binds every user, and has a code of its own. */
  private *refuseReadOnly(path: string, flags: number): Task<void> {
    const file = checkOpen(ROOT, yield* this.locate(path, followModeForOpen(flags)), flags);
    if (file && (file.mode & 0o200) === 0) throw new DriverError('EPERM');
  }

  private *storedTarget(path: string): Task<string> {
    const link = yield* this.find(path, false);
    return yield* link.type === 'symlink' ? this.overlay.view.readlink(link) : super.readlink(path);
  }

  private *readEntry(path: string, flags: number): Task<Uint8Array> {
    const { view, baselines, options } = this.overlay;
    const file = checkOpen(this.user, yield* this.locate(path, followModeForOpen(flags)), flags) as MergedEntry;
    const content = yield* view.readFile(file);
    if (options.tracksReads && !file.inLayer && file.inBase && !baselines.hasRead(file.inBase))
      yield* baselines.noteRead(file.inBase, content.length <= LARGE_FILE ? digestOf(content) : undefined);
    return content;
  }

  /** Where case does not count, a new spelling is given by way of a third name. */
  private *renameOrRespell(from: string, to: string): Task<void> {
    yield* super.rename(from, to);
    if (this.capabilities.caseSensitive) return;
    const { parent, name, node } = yield* this.locate(to, 'entry');
    if (!node || baseName(node.path) === name) return;
    const between = join(parent.path, randomName());
    yield* super.rename(node.path, between);
    yield* super.rename(between, join(parent.path, name));
  }

  /** Reads straight from the base where two looks show that the layer has no say. */
  private fallThrough<T>(path: string, read: (base: Driver, path: string) => Task<T>, inFull: () => Task<T>): Task<T> {
    const inBase = this.untouchedPath(path);
    if (inBase === undefined) return inFull();
    return recover(
      () => read(this.overlay.base, inBase),
      (error) => {
        // A commit may have moved its folder meanwhile.
        if (hasCode(error, 'ELOOP') || this.untouchedPath(path) !== inBase) return inFull();
        throw error;
      },
    );
  }

  private untouchedPath(path: string): string | undefined {
    const { view, layer, options, isCommitting } = this.overlay;
    const slash = path.lastIndexOf('/');
    const dir = slash < 0 || options.tracksReads || isCommitting ? undefined : view.cached(path.slice(0, slash || 1));
    if (!dir?.inBase || !dir.reachable || !layer.driver.capabilities.sync || !permits(this.user, dir, EXECUTE))
      return undefined;
    const name = path.slice(slash + 1);
    if (name === '' || isDots(name) || !view.showsName(name)) return undefined;
    const isUntouched =
      (!dir.inLayer && layer.surelyLacks(dir.path)) ||
      (layer.surelyLacks(path) && layer.surelyLacks(path.slice(0, slash + 1) + markerName(name)));
    if (!isUntouched) return undefined;
    return dir.inBase.path === dir.path ? path : join(dir.inBase.path, name);
  }

  /**
   * One whiteout for a whole tree. Returns false, having changed nothing, if something in it might be refused or an
   * open folder would see the single steps.
   */
  private *removeAtOnce(path: string): Task<boolean> {
    for (const handle of this.overlay.handles) {
      if (handle.isFolder && handle.path !== undefined && isWithin(path, handle.path)) return false;
    }
    const location = yield* this.locate(path, 'entry');
    const { user } = this;
    const isOpen = (dir: MergedEntry): boolean =>
      permits(user, dir, READ | WRITE | EXECUTE) && (user.uid === 0 || !(dir.mode & STICKY));
    const entries = yield* this.overlay.view.descend(checkRmdir(user, location), isOpen);
    if (entries.some((entry) => entry.type === 'directory' && !isOpen(entry))) return false;
    try {
      yield* this.overlay.edits.remove(entries, location.parent);
    } catch (error) {
      if (hasCode(error, 'ENOTEMPTY')) return false;
      throw error;
    }
    return true;
  }
}
