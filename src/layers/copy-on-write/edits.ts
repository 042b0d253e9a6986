// The changes to the merged tree, as steps in the layer.
import type { Driver } from '../../core/driver/driver';
import { DriverError } from '../../core/driver-error';
import { describe, type FileInfo, type FileType, PERMISSION_BITS, S_IFMT, type StatFields } from '../../core/file-info';
import { baseName, dirName, isWithin, join } from '../../core/paths';
import type { Location } from '../../core/posix/path-walk';
import { grantable, SETGID } from '../../core/posix/permissions';
import { realPathOf } from '../../core/posix/resolve';
import { isStagingName, isStagingPath } from '../../core/staging';
import { nothing, quietly, type Task } from '../../core/task';
import { CopyUp } from './copy-up';
import { isReserved, type Marker } from './layer/markers';
import type { OverlayState } from './state';
import type { MergedEntry } from './view';

/**
 * Each method runs inside `copyUp.change`, and the user's rights have been checked. An entry of the layer wins over
 * the marker beside it, and steps are ordered so that stopping between two of them loses nothing.
 */
export class Edits {
  readonly copyUp: CopyUp;

  constructor(private readonly overlay: OverlayState) {
    this.copyUp = new CopyUp(overlay);
  }

  /** Makes a new entry at `location` by `make`. */
  *create<T>(
    location: Location<MergedEntry>,
    type: FileType,
    make: (driver: Driver, path: string) => Task<T>,
  ): Task<T> {
    const made = yield* this.addName(location, type, make);
    if (location.parent.path === '/' && location.parent.mode & SETGID)
      yield* quietly(() => this.inheritGroup(realPathOf(location), location.parent));
    return made;
  }

  *link(location: Location<MergedEntry>, existing: MergedEntry): Task<void> {
    const { view, journal } = this.overlay;
    yield* this.checkChange(existing.path, existing.info);
    const { path, info } = yield* this.copyUp.require(existing, 'whole');
    const original = yield* view.originalOf(existing);
    // The new name will not know that its time is the original's, and not that of a write.
    if (original && Math.abs(original.info.mtimeMs - info.mtimeMs) < 1)
      yield* journal.record([{ mtime: info.mtimeMs }]);
    yield* this.addName(location, existing.type, (driver, name) => driver.link(path, name));
  }

  /** Removes `entries[0]`, and with it the rest, which are all that lies below it. */
  *remove(entries: readonly MergedEntry[], parent: MergedEntry): Task<void> {
    const { layer, view, baselines } = this.overlay;
    const top = entries[0] as MergedEntry;
    yield* this.checkRemoval(entries);
    const needsWhiteout = yield* this.needsWhiteout(top, parent);
    yield* this.copyUp.requireFolder(parent.path);
    yield* baselines.takeOver(entries);
    try {
      yield* layer.setMarker(top.path, needsWhiteout ? null : undefined);
      if (top.inLayer && !top.patch)
        yield* entries.length > 1 ? layer.removeAtOnce(top.path) : layer.removeTree(top.path);
    } finally {
      if (top.type === 'directory') view.forget(entries.length === 1 ? top.path : undefined);
    }
    yield* this.release(entries);
    if (!needsWhiteout) yield* baselines.disclaim(parent, top.path);
    for (const { path } of entries.toReversed()) yield* this.announce('removed', path);
  }

  /** Copies nothing: the new name gets a redirect to whatever the old one showed of the base. */
  *move(entry: MergedEntry, parent: MergedEntry, to: Location<MergedEntry>): Task<void> {
    const { layer, view, journal, baselines, handles } = this.overlay;
    const from = entry.path;
    const path = realPathOf(to);
    this.checkName(to);
    const original = yield* view.originalOf(entry);
    yield* this.checkMove(entry, path);
    if (to.node) yield* this.checkRemoval([to.node]);
    const leavesWhiteout = yield* this.needsWhiteout(entry, parent);
    yield* this.copyUp.requireFolder(entry.type === 'directory' ? from : parent.path);
    yield* this.claim(to);
    if (to.node) yield* baselines.takeOver([to.node]);
    if (original || entry.patch) yield* journal.declareFormat();
    const redirect = original
      ? view.redirectTo(original.path, entry.patch)
      : entry.patch && (yield* layer.marker(from));
    const vacant = leavesWhiteout ? null : undefined;
    if (entry.type === 'directory') yield* this.moveFolder(from, to, redirect ?? null, vacant);
    else yield* this.moveFile(entry, to, redirect ?? undefined, vacant);

    if (to.node) yield* this.release([to.node]);
    if (!leavesWhiteout) yield* baselines.disclaim(parent, from);
    for (const handle of handles) {
      if (handle.path !== undefined && isWithin(from, handle.path))
        handle.moveTo(path + handle.path.slice(from.length));
    }
    yield* this.announce('removed', from);
    yield* this.announce('added', path);
  }

  setMode(entry: MergedEntry, mode: number): Task<void> {
    const forRoot = { mode: (entry.mode & S_IFMT) | grantable(this.overlay.layer.driver.user, entry.gid, mode) };
    return this.setAttributes(entry, forRoot, (driver, path) => driver.chmod(path, mode));
  }

  setOwner(entry: MergedEntry, uid: number, gid: number): Task<void> {
    const forRoot = { ...(uid !== -1 && { uid }), ...(gid !== -1 && { gid }) };
    const { identities } = this.overlay.view;
    return this.setAttributes(entry, forRoot, function* (driver, path) {
      // The copy may be shown in a group that it could not be given.
      yield* driver.chown(path, uid, gid === entry.gid ? -1 : gid, false);
      const { ino } = yield* driver.stat(path, false);
      const identity = identities.get(ino);
      if (identity?.gid !== undefined) identities.set(ino, { ...identity, ...forRoot });
    });
  }

  /** With `asWritten`, the time counts as that of a write, which a commit replaces with its own. */
  *setTimes(entry: MergedEntry, atimeMs: number, mtimeMs: number, asWritten = false): Task<void> {
    const { journal } = this.overlay;
    if (entry.path === '/') yield* journal.record([{ mtime: mtimeMs }]);
    yield* this.setAttributes(entry, { atimeMs, mtimeMs }, function* (driver, path) {
      yield* driver.utimes(path, atimeMs, mtimeMs, false);
      // A disk rounds it.
      const mtime = (yield* driver.stat(path, false)).mtimeMs;
      if (!asWritten && !journal.state.setTimes.has(mtime)) yield* journal.note([{ mtime }]);
    });
  }

  /** In a sandbox: throws if the base would never take a change at `path`. */
  checkChange(path: string, info: FileInfo): Task<void> {
    const { base, options } = this.overlay;
    return options.refusesEarly ? base.checkIntent({ action: 'put', path, info }) : nothing;
  }

  private *checkRemoval(entries: readonly MergedEntry[]): Task<void> {
    const { base, options } = this.overlay;
    for (const { inBase } of options.refusesEarly ? entries : [])
      if (inBase) yield* base.checkIntent({ action: 'remove', path: inBase.path, info: inBase.info });
  }

  /** The base judges the trees that it holds, so only the layer's part of `top` is gone through here. */
  private *checkMove(top: MergedEntry, to: string): Task<void> {
    const { base, view, options } = this.overlay;
    if (!options.refusesEarly) return;
    for (const { path: old, info, inBase } of yield* view.descend(top, (dir) => dir.inLayer !== undefined)) {
      const path = to + old.slice(top.path.length);
      const isCarried = old !== top.path && inBase?.path === (yield* this.basePathIn(dirName(old), old));
      if (!inBase) yield* base.checkIntent({ action: 'put', path, info });
      else if (!isCarried) yield* base.checkIntent({ action: 'move', from: inBase.path, path, info });
    }
  }

  private *basePathIn(dir: string, path: string): Task<string | undefined> {
    const { inBase } = yield* this.overlay.view.directory(dir);
    return inBase && join(inBase.path, baseName(path));
  }

  private *addName<T>(
    location: Location<MergedEntry>,
    type: FileType,
    make: (to: Driver, path: string) => Task<T>,
  ): Task<T> {
    const { layer, options } = this.overlay;
    const path = realPathOf(location);
    this.checkName(location);
    if (options.refusesEarly) yield* this.checkChange(path, describe(location.name, { type }));
    const marker = yield* this.claim(location);
    if (marker) yield* layer.setMarker(path, null);
    const made = yield* layer.at(path, (driver) => make(driver, path));
    // A whiteout stays beside a file, to say that it is no copy of the base's. Other tools look for a folder's inside.
    if (marker !== undefined && type === 'directory') yield* quietly(() => this.moveWhiteoutInside(path));
    yield* this.announce('added', path);
    return made;
  }

  private *moveWhiteoutInside(dir: string): Task<void> {
    yield* this.overlay.layer.setFolderMarker(dir, null);
    yield* this.overlay.layer.setMarker(dir, undefined);
  }

  /** The folder takes its marker along, so the one rename in the layer is the whole change. */
  private *moveFolder(from: string, to: Location<MergedEntry>, marker: Marker, vacant: null | undefined): Task<void> {
    const { layer, view } = this.overlay;
    const path = realPathOf(to);
    const landsOnBase = yield* this.isInBase(path, to.parent);
    try {
      if (marker || landsOnBase || (yield* layer.folderMarker(from)) !== undefined)
        yield* layer.setFolderMarker(from, marker);
      yield* layer.setMarker(from, vacant);
      if (to.node?.inLayer) {
        // It is empty to the user, but may hold markers.
        if (landsOnBase) yield* layer.setMarker(path, null);
        yield* layer.removeAtOnce(path);
      }
      yield* layer.move(from, path);
    } finally {
      view.forget();
    }
    yield* quietly(() => layer.setMarker(path, undefined));
  }

  /** The new name is marked before the old one is freed, so a crash in between leaves the file under both. */
  private *moveFile(
    file: MergedEntry,
    to: Location<MergedEntry>,
    redirect: Marker | undefined,
    vacant: null | undefined,
  ): Task<void> {
    const { layer } = this.overlay;
    const [from, path] = [file.path, realPathOf(to)];
    const isCopy = file.inLayer !== undefined && !file.patch;
    const [atOld, atNew] = [yield* layer.marker(from), yield* layer.marker(path)];
    try {
      if (redirect) yield* layer.setMarker(path, redirect);
      if (!isCopy && to.node?.inLayer && !to.node.patch) yield* layer.removeTree(path);
      if (vacant !== atOld) yield* layer.setMarker(from, vacant);
      if (isCopy) yield* layer.move(from, path);
    } catch (error) {
      yield* quietly(function* () {
        if (vacant !== atOld) yield* layer.setMarker(from, atOld);
        if (redirect && (isCopy || !to.node?.inLayer || (yield* layer.has(path)))) yield* layer.setMarker(path, atNew);
      });
      throw error;
    }
    if (!redirect && atNew) yield* layer.setMarker(path, null);
  }

  private *setAttributes(
    entry: MergedEntry,
    forRoot: Partial<StatFields>,
    set: (driver: Driver, path: string) => Task<void>,
  ): Task<void> {
    const { layer, journal, view, watchers } = this.overlay;
    yield* this.checkChange(entry.path, entry.info);
    const { layerPath } = yield* this.copyUp.require(entry);
    try {
      if (entry.path === '/') yield* journal.record([{ root: { ...journal.state.root, ...forRoot } }]);
      else yield* layer.at(layerPath, (driver) => set(driver, layerPath));
    } finally {
      if (entry.type === 'directory' && forRoot.mtimeMs === undefined) view.forget();
    }
    watchers.report('modified', entry.path);
  }

  private checkName({ name }: Location<MergedEntry>): void {
    if (isReserved(this.overlay.view.keyOf(name)))
      throw new DriverError('EINVAL', { detail: 'names that start with ".wh." are kept for whiteouts' });
    if (isStagingName(name) && !isStagingPath(name))
      throw new DriverError('EINVAL', { detail: 'that name is kept for commits' });
  }

  /** Readies the layer for an entry at `location`, and returns the marker that is there. */
  private *claim(location: Location<MergedEntry>): Task<Marker | undefined> {
    const path = realPathOf(location);
    yield* this.copyUp.requireFolder(location.parent.path);
    const marker = yield* this.overlay.layer.marker(path);
    if (!location.node && marker === undefined) yield* this.overlay.baselines.claim(location.parent, path);
    return marker;
  }

  /** What the layer's root would do if it had the mode of the merged one. */
  private *inheritGroup(path: string, root: MergedEntry): Task<void> {
    const { driver } = this.overlay.layer;
    const made = yield* driver.stat(path, false);
    if (made.gid !== root.gid) yield* driver.chown(path, -1, root.gid, false);
    const mode = made.isDirectory() ? made.mode | SETGID : made.mode;
    if (!made.isSymbolicLink()) yield* driver.chmod(path, mode & PERMISSION_BITS);
  }

  /** A commit that is under way may be about to put the entry in the base. */
  private *needsWhiteout({ path }: MergedEntry, parent: MergedEntry): Task<boolean> {
    return (this.overlay.isCommitting && !isStagingPath(path)) || (yield* this.isInBase(path, parent));
  }

  /** Whether the base has an entry that would show at `path` if the layer had neither an entry nor a marker there. */
  private *isInBase(path: string, { inBase }: MergedEntry): Task<boolean> {
    return inBase !== undefined && (yield* this.overlay.base.exists(join(inBase.path, baseName(path)), false));
  }

  /** Lets go of entries whose names are gone. */
  private *release(entries: readonly MergedEntry[]): Task<void> {
    const { view, handles, layer } = this.overlay;
    const byPath = new Map(handles.size > 0 ? entries.map((entry) => [entry.path, entry]) : []);
    for (const handle of handles) {
      const entry = handle.path === undefined ? undefined : byPath.get(handle.path);
      if (entry) handle.orphan(entry);
    }
    for (const { path, inLayer, patch } of entries) {
      layer.unsynced.delete(path);
      if (inLayer && (entries.length > 1 || inLayer.isDirectory() || inLayer.nlink <= 1))
        view.identities.delete(inLayer.ino);
      if (patch && view.patches.delete(patch.id)) yield* quietly(() => layer.removeTree(patch.path));
    }
  }

  private *announce(kind: 'added' | 'removed', path: string): Task<void> {
    const { layer, journal, watchers } = this.overlay;
    watchers.report(kind, path);
    if (dirName(path) !== '/') return;
    yield* quietly(function* () {
      const { mtimeMs, ctimeMs } = yield* layer.driver.stat('/', false);
      journal.state.root = { ...journal.state.root, mtimeMs, ctimeMs, nlink: 1 };
    });
  }
}
