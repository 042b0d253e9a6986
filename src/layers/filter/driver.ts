// The filter: a source without the entries that a predicate hides, which can be neither reached nor made.
import { byteLength, type Data } from '../../core/bytes';
import type { Capabilities } from '../../core/capabilities';
import { isTempName } from '../../core/driver/atomic-write';
import type { Address, Driver, Intent, PathHandle } from '../../core/driver/driver';
import type { Handle } from '../../core/driver/handle';
import { literalName, type Route, RoutingDriver } from '../../core/driver/routing';
import { removeDirectory, removeOrLocate } from '../../core/driver/trees';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { DriverError } from '../../core/driver-error';
import type { DirEntry, EntryDescription, FileType } from '../../core/file-info';
import { isExclusive, O_CREAT, O_NOFOLLOW } from '../../core/flags';
import { nameLength } from '../../core/name-codec';
import type { PathType } from '../../core/path-type';
import { baseName, isDots, isWithin, join } from '../../core/paths';
import { type FollowMode, followModeForOpen } from '../../core/posix/path-walk';
import type { User } from '../../core/posix/permissions';
import { Entry, realPathOf, resolve } from '../../core/posix/resolve';
import { existing } from '../../core/posix/rules';
import { done, map, type Task } from '../../core/task';
import { holdByShortcut } from '../real-folders';
import { FilteredTree } from './filtered-tree';
import { FolderHandle } from './folder-handle';
import { checkMove } from './moves';
import { type Criteria, Rule } from './rule';
import { FilterWatch } from './watch';

/** The usual umask. The source's own cannot be asked for. */
const UMASK = 0o022;

function refuse(): never {
  throw new DriverError('ENOENT');
}

export class FilterDriver extends RoutingDriver {
  private readonly rule: Rule;
  private readonly view: FilteredTree;
  private readonly openFolders = new Set<FolderHandle>();

  constructor(
    readonly name: string,
    private readonly source: Driver,
    private readonly criteria: Criteria,
  ) {
    super();
    this.rule = new Rule(source, criteria);
    this.view = new FilteredTree(source, this.rule);
  }

  get capabilities(): Capabilities {
    return this.source.capabilities;
  }
  override get confined(): boolean {
    return this.source.confined;
  }
  override get isHostRoot(): boolean {
    return this.source.isHostRoot;
  }
  override get user(): User {
    return this.source.user;
  }
  override get tempDirectory(): string | undefined {
    return this.source.tempDirectory;
  }
  override absolute(path: string): string {
    return this.source.absolute(path);
  }

  override get canDisconnect(): boolean {
    return this.source.canDisconnect;
  }
  override get pathType(): PathType {
    return this.source.pathType;
  }

  override beneath(path: string): Task<Address> {
    return done({ driver: this.source, path });
  }

  override batch(): Driver {
    const batch = this.source.batch();
    return batch === this.source ? this : new FilterDriver(this.name, batch, this.criteria);
  }

  override endBatch(): Task<void> {
    return this.source.endBatch();
  }

  override *checkIntent(intent: Intent): Task<void> {
    const { action, path, info } = intent;
    if (action !== 'remove' && (!this.rule.admits(path, info) || (yield* this.holdsHidden(path))))
      throw new DriverError('ENOENT', { detail: 'a filter hides it' });
    if (action === 'move') yield* checkMove(this.source, this.rule, new Entry(intent.from, info), path);
    else if (action === 'remove' && info.isDirectory()) {
      const all = yield* this.source.readDir(path);
      if ((yield* this.view.select(path, all)).length < all.length)
        throw new DriverError('ENOTEMPTY', { detail: 'it holds entries that a filter hides' });
    }
    yield* super.checkIntent(intent);
  }

  protected route(path: string, followMode: FollowMode): Task<Route> {
    return map(resolve(this.view, this.absolute(path), followMode), (location) => {
      const literal = literalName(location, followMode);
      return {
        location,
        source: this.source,
        inner: literal ? join(location.parent.path, literal) : realPathOf(location),
      };
    });
  }

  override holdDirectory(path: string): Task<PathHandle | undefined> {
    return holdByShortcut(this.view, path, () => super.holdDirectory(path));
  }

  override *readDir(path: string): Task<DirEntry[]> {
    const dir = existing((yield* this.route(path, 'follow')).location).path;
    return yield* this.view.select(dir, yield* this.source.readDir(dir));
  }

  override *open(path: string, flags: number, mode: number): Task<Handle> {
    const route = yield* this.route(path, followModeForOpen(flags));
    const { node, name } = route.location;
    const isTemp = !node && isExclusive(flags) && isTempName(name);
    if (!isTemp) this.checkOpen(route, flags, mode, 0);
    const handle = yield* this.source.open(route.inner, flags | O_NOFOLLOW, mode);
    if (isTemp) this.view.temps.add(route.inner);
    if (node?.type !== 'directory') return handle;
    return new FolderHandle(handle, node.path, this.source, this.view, this.openFolders);
  }

  override *writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    const route = yield* this.route(path, followModeForOpen(flags));
    if (!route.location.node)
      this.checkOpen(route, flags, mode, typeof data === 'string' ? byteLength(data) : data.length);
    yield* this.source.writeFile(route.inner, data, flags | O_NOFOLLOW, mode);
  }

  override *mkdir(path: string, mode: number): Task<void> {
    const route = yield* this.route(path, 'entry');
    this.checkNew(route, { type: 'directory', mode: mode & ~UMASK });
    yield* this.source.mkdir(route.inner, mode);
  }

  override *symlink(target: string, path: string): Task<void> {
    const route = yield* this.route(path, 'entry');
    this.checkNew(route, { type: 'symlink', size: nameLength(target) });
    yield* this.source.symlink(target, route.inner);
  }

  override link(from: string, to: string): Task<void> {
    return this.between(from, 'nofollow', to, (first, { location, inner }) => {
      if (!location.node && !this.rule.admits(realPathOf(location), existing(first.location).info)) refuse();
      return this.source.link(first.inner, inner);
    });
  }

  override *rename(from: string, to: string): Task<void> {
    const [first, second] = [yield* this.route(from, 'entry'), yield* this.route(to, 'entry')];
    const { node } = first.location;
    const isOrdinary = [first, second].every(({ location }) => location.name !== '' && !isDots(location.name));
    if (!node || !isOrdinary) return yield* this.source.rename(first.inner, second.inner);

    const target = join(second.location.parent.path, second.location.name);
    // A source may keep the spelling of the name that it replaces.
    if (![target, realPathOf(second.location)].every((path) => this.rule.admits(path, node.info))) refuse();
    if (!isWithin(node.path, target)) yield* checkMove(this.source, this.rule, node, target);
    yield* this.source.rename(first.inner, second.inner);
    this.view.temps.delete(node.path);
    for (const folder of this.openFolders) {
      if (isWithin(node.path, folder.path)) folder.path = target + folder.path.slice(node.path.length);
    }
  }

  override *unlink(path: string): Task<void> {
    const { location, inner } = yield* this.route(path, 'entry');
    yield* this.source.unlink(inner);
    this.view.temps.delete(realPathOf(location));
  }

  /** Hidden entries stay, and so do the folders that hold them. */
  override *removeAll(path: string): Task<void> {
    const top = yield* removeOrLocate(this, path);
    if (top !== undefined) yield* removeDirectory(this, top, true);
  }

  override *watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    const top = existing((yield* this.route(path, 'follow')).location);
    return yield* new FilterWatch(this.source, this.rule, this.view, top, recursive, listener).start();
  }

  private *holdsHidden(path: string): Task<boolean> {
    const hides = (type: FileType): boolean => !this.rule.showsByName(path, baseName(path), type);
    if (!hides('file') && !hides('directory') && !hides('symlink')) return false;
    const there = yield* this.source.probe(path, false);
    return there !== undefined && !this.rule.shows(path, there);
  }

  private checkOpen(route: Route, flags: number, mode: number, size: number): void {
    if (flags & O_CREAT) this.checkNew(route, { type: 'file', mode: mode & ~UMASK, size });
    else existing(route.location);
  }

  private checkNew({ location }: Route, planned: EntryDescription): void {
    if (!location.node && !this.rule.admitsNew(realPathOf(location), planned)) refuse();
  }
}
