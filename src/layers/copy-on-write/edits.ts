import type { Driver } from '../../core/driver/driver';
import { Fault } from '../../core/fault';
import { type FileType, PERMISSION_BITS, S_IFMT, type StatFields } from '../../core/file-info';
import { dirName, isWithin } from '../../core/paths';
import type { Place } from '../../core/posix/path-walk';
import { grantable, SETGID } from '../../core/posix/permissions';
import { realPathOf } from '../../core/posix/resolve';
import { quietly, type Task } from '../../core/task';
import { CopyUp } from './copy-up';
import { type Stamp, stampOf } from './journal';
import { isMarker } from './markers';
import type { Overlay } from './overlay';
import type { Merged } from './view';

/**
 * The changes to the merged tree, as steps in the layer. Each runs inside `copyUp.change` and has been allowed.
 * An entry of the layer wins over a whiteout of its name, and steps are ordered so that a failure between two of them
 * shows the old tree or the new.
 */
export class Edits {
  readonly copyUp: CopyUp;

  constructor(private readonly overlay: Overlay) {
    this.copyUp = new CopyUp(overlay);
  }

  /** Makes a new entry at `place` by `make`. */
  *create<T>(place: Place<Merged>, make: (driver: Driver, path: string) => Task<T>, kind: FileType | 'link'): Task<T> {
    const { layer } = this.overlay;
    const path = yield* this.claim(place);
    const wasRemoved = yield* layer.hasWhiteout(path);
    const made = yield* layer.at(path, (driver) => make(driver, path));
    if (wasRemoved) yield* quietly(() => this.replaceWhiteout(path, kind === 'directory'));
    if (place.parent.path === '/' && place.parent.mode & SETGID && kind !== 'link')
      yield* quietly(() => this.inheritGroup(path, place.parent));
    yield* this.announce('added', path);
    return made;
  }

  /** Removes `entries[0]`, and with it the rest, which are all that lies below it. */
  *remove(entries: readonly Merged[], parent: Merged): Task<void> {
    const { layer, journal, view } = this.overlay;
    const top = entries[0] as Merged;
    const needsWhiteout = yield* this.isInBase(top.path, parent);
    yield* this.copyUp.requireFolder(parent.path);
    yield* journal.record(entries.flatMap((entry) => this.stampForRemoval(entry)));
    try {
      if (needsWhiteout) yield* layer.addWhiteout(top.path);
      if (top.inLayer) yield* layer.removeTree(top.path);
    } finally {
      if (top.type === 'directory') view.forget(entries.length === 1 ? top.path : undefined);
    }
    this.release(entries);
    if (!needsWhiteout) yield* this.disclaim(top.path);
    for (const { path } of entries.toReversed()) yield* this.announce('removed', path);
  }

  *move(entry: Merged, parent: Merged, to: Place<Merged>): Task<void> {
    const { layer, journal, view, handles } = this.overlay;
    const from = entry.path;
    const isFolder = entry.type === 'directory';
    this.checkName(to);
    yield* this.copyUp.require(yield* view.descend(entry, (dir) => dir.inBase !== undefined));
    const path = yield* this.claim(to);
    if (to.node && !to.node.inLayer) yield* journal.record(this.stampForRemoval(to.node));
    const leavesBase = yield* this.isInBase(from, parent);
    const landsOnBase = yield* this.isInBase(path, to.parent);
    try {
      if (leavesBase) yield* layer.addWhiteout(from);
      if (isFolder && landsOnBase) yield* layer.makeOpaque(from);
      if (isFolder && to.node?.inLayer) {
        // It is empty to the user, but may hold markers.
        if (landsOnBase) yield* layer.addWhiteout(path);
        yield* layer.removeTree(path);
      }
      yield* layer.move(from, path);
    } finally {
      if (isFolder) view.forget();
    }
    yield* quietly(() => layer.dropWhiteout(path));
    if (to.node) this.release([to.node]);
    if (!leavesBase) yield* this.disclaim(from);
    for (const handle of handles) {
      if (handle.path !== undefined && isWithin(from, handle.path)) handle.path = path + handle.path.slice(from.length);
    }
    yield* this.announce('removed', from);
    yield* this.announce('added', path);
  }

  setMode(entry: Merged, mode: number): Task<void> {
    const forRoot = { mode: (entry.mode & S_IFMT) | grantable(this.overlay.layer.driver.user, entry.gid, mode) };
    return this.setAttributes(entry, forRoot, (driver) => driver.chmod(entry.path, mode));
  }

  setOwner(entry: Merged, uid: number, gid: number): Task<void> {
    const forRoot = { ...(uid !== -1 && { uid }), ...(gid !== -1 && { gid }) };
    const { identities } = this.overlay.view;
    return this.setAttributes(entry, forRoot, function* (driver) {
      // The copy may be shown in a group that it could not be given.
      yield* driver.chown(entry.path, uid, gid === entry.gid ? -1 : gid, false);
      const { ino } = yield* driver.stat(entry.path, false);
      const identity = identities.get(ino);
      if (identity?.gid !== undefined) identities.set(ino, { ...identity, ...forRoot });
    });
  }

  setTimes(entry: Merged, atimeMs: number, mtimeMs: number): Task<void> {
    return this.setAttributes(entry, { atimeMs, mtimeMs }, (driver) =>
      driver.utimes(entry.path, atimeMs, mtimeMs, false),
    );
  }

  private *setAttributes(entry: Merged, forRoot: Partial<StatFields>, set: (driver: Driver) => Task<void>): Task<void> {
    const { layer, journal, view, watchers } = this.overlay;
    yield* this.copyUp.require([entry]);
    try {
      yield* entry.path === '/' ? journal.changeRoot(forRoot) : layer.at(entry.path, set);
    } finally {
      if (entry.type === 'directory' && forRoot.mtimeMs === undefined) view.forget();
    }
    watchers.report('modified', entry.path);
  }

  private checkName({ name }: Place<Merged>): void {
    if (isMarker(this.overlay.view.keyOf(name))) {
      throw new Fault('EINVAL', { detail: 'names that start with ".wh." are kept for whiteouts' });
    }
  }

  /** Readies the layer for an entry at `place`, and returns its real path. */
  private *claim(place: Place<Merged>): Task<string> {
    const { layer, journal } = this.overlay;
    const path = realPathOf(place);
    this.checkName(place);
    yield* this.copyUp.requireFolder(place.parent.path);
    if (!place.node && place.parent.inBase && !(yield* layer.hasWhiteout(path))) yield* journal.record([[path, null]]);
    return path;
  }

  /** Keeps the journal from growing with every temp file that has come and gone. */
  private *disclaim(path: string): Task<void> {
    const { journal } = this.overlay;
    if (journal.get(path) === null) yield* quietly(() => journal.record([[path, undefined]]));
  }

  /** What the layer's root would do if it had the mode of the merged one. */
  private *inheritGroup(path: string, root: Merged): Task<void> {
    const { driver } = this.overlay.layer;
    const made = yield* driver.stat(path, false);
    if (made.gid !== root.gid) yield* driver.chown(path, -1, root.gid, false);
    const mode = made.isDirectory() ? made.mode | SETGID : made.mode;
    if (!made.isSymbolicLink()) yield* driver.chmod(path, mode & PERMISSION_BITS);
  }

  /** Tidies up. Until it has, the whiteout beside the new entry has the same effect. */
  private *replaceWhiteout(path: string, isFolder: boolean): Task<void> {
    if (isFolder) yield* this.overlay.layer.makeOpaque(path);
    yield* this.overlay.layer.dropWhiteout(path);
  }

  /** Whether the base has an entry that would show at `path` if the layer had neither an entry nor a whiteout there. */
  private *isInBase(path: string, parent: Merged): Task<boolean> {
    return parent.inBase !== undefined && (yield* this.overlay.base.exists(path, false));
  }

  private stampForRemoval(entry: Merged): [string, Stamp][] {
    return entry.inLayer ? [] : [[entry.path, stampOf(entry.inBase)]];
  }

  /** Lets go of entries whose names are gone. */
  private release(entries: readonly Merged[]): void {
    const { view, handles, layer } = this.overlay;
    const byPath = new Map(entries.map((entry) => [entry.path, entry]));
    for (const handle of handles) {
      const entry = handle.path === undefined ? undefined : byPath.get(handle.path);
      if (entry) handle.part(entry);
    }
    for (const { path, inLayer } of entries) {
      layer.unsynced.delete(path);
      if (inLayer && (entries.length > 1 || inLayer.isDirectory() || inLayer.nlink <= 1))
        view.identities.delete(inLayer.ino);
    }
  }

  private *announce(kind: 'added' | 'removed', path: string): Task<void> {
    const { layer, journal, watchers } = this.overlay;
    watchers.report(kind, path);
    if (dirName(path) !== '/') return;
    yield* quietly(function* () {
      const { mtimeMs, ctimeMs } = yield* layer.driver.stat('/', false);
      journal.root = { ...journal.root, mtimeMs, ctimeMs, nlink: 1 };
    });
  }
}
