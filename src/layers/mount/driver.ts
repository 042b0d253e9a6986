// The mount table: several filesystems as one tree, with each call sent to the one that owns its path.
import type { Data } from '../../core/bytes';
import { type Capabilities, mayHoldLinks } from '../../core/capabilities';
import type { Attributes, NewFile } from '../../core/driver/attributes';
import type { Address, Driver, Intent, PathHandle } from '../../core/driver/driver';
import { ForwardingHandle } from '../../core/driver/forwarding';
import type { Handle } from '../../core/driver/handle';
import { BY_PATH } from '../../core/driver/resolving';
import { literalName, type Route, RoutingDriver } from '../../core/driver/routing';
import { removeOrLocate } from '../../core/driver/trees';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { DriverError } from '../../core/driver-error';
import type { DirEntry, ScannedEntry } from '../../core/file-info';
import { isExclusive, O_NOFOLLOW } from '../../core/flags';
import type { PathType } from '../../core/path-type';
import { dirName, isDots, isPlain, join } from '../../core/paths';
import { type FollowMode, followModeForOpen, type Location } from '../../core/posix/path-walk';
import type { User } from '../../core/posix/permissions';
import { Entry, realPathOf, resolve } from '../../core/posix/resolve';
import { checkRename, checkRmdir, checkUnlink, existing, optional } from '../../core/posix/rules';
import { done, map, quietly, type Task } from '../../core/task';
import { holdByShortcut } from '../real-folders';
import { type MountedEntry, MountNamespace } from './namespace';
import { innerPath, type Mount, MountTable } from './table';
import { MountWatch } from './watch';

type MountRoute = Route<MountedEntry>;

class MergingHandle extends ForwardingHandle {
  constructor(
    inner: Handle,
    private readonly merge: (entries: DirEntry[]) => DirEntry[],
  ) {
    super(inner);
  }

  override readDir(): Task<DirEntry[]> {
    return map(super.readDir(), this.merge);
  }
}

export class MountDriver extends RoutingDriver<MountRoute> {
  readonly name = 'MountFs';
  private readonly table = new MountTable();
  private readonly names = new MountNamespace(this.table);
  private readonly watches = new Set<MountWatch>();
  /** In a batch: the batch of each source. */
  private readonly batches = new Map<Driver, Driver>();

  get capabilities(): Capabilities {
    return this.table.capabilities;
  }
  override get confined(): boolean {
    return this.names.confined;
  }
  override get isHostRoot(): boolean {
    return this.table.root.source.isHostRoot;
  }
  override get user(): User {
    const [first = this.table.scaffold] = this.table.mounts.values();
    return (this.table.mounts.get('/') ?? first).source.user;
  }
  override get tempDirectory(): string | undefined {
    return this.table.root.source.tempDirectory;
  }
  override get pathType(): PathType {
    return this.table.root.source.pathType;
  }
  override absolute(path: string): string {
    return this.table.root.source.absolute(path);
  }

  override get canDisconnect(): boolean {
    return [...this.table.mounts.values()].some(({ source }) => source.canDisconnect);
  }

  /** A table of the present mounts' batches. */
  override batch(): Driver {
    const batch = new MountDriver();
    for (const { path, source } of this.table.mounts.values()) {
      if (!batch.batches.has(source)) batch.batches.set(source, source.batch());
      batch.mount({ path, source: batch.batches.get(source) as Driver });
    }
    return [...batch.batches].every(([source, own]) => source === own) ? this : batch;
  }

  override *endBatch(): Task<void> {
    const failures: unknown[] = [];
    for (const [source, batch] of this.batches) {
      try {
        if (batch !== source) yield* batch.endBatch();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  mount(mount: Mount): void {
    this.table.add(mount);
    for (const watch of this.watches) watch.mounted(mount);
  }

  unmount(path: string): void {
    const mount = this.table.mounts.get(path);
    this.table.remove(path);
    for (const watch of this.watches) watch.unmounted(mount as Mount);
  }

  override beneath(path: string): Task<Address> {
    const mount = this.table.ownerOf(path);
    return done({ driver: mount.source, path: innerPath(mount, path) });
  }

  override checkIntent(intent: Intent): Task<void> {
    const { table } = this;
    const { action, path, from, info } = intent;
    const keepsFolder = action === 'put' && info.isDirectory();
    if ((table.holdsMount(path) && !keepsFolder) || (from && table.holdsMount(from))) throw new DriverError('EBUSY');
    if (from && table.ownerOf(from) !== table.ownerOf(path)) throw new DriverError('EXDEV');
    return super.checkIntent(intent);
  }

  protected *route(path: string, followMode: FollowMode): Task<MountRoute> {
    const location = yield* resolve(this.names, this.absolute(path), followMode);
    const { parent, node } = location;
    const literal = literalName(location, followMode);
    if (literal === undefined || (node && node.mount !== parent.mount && !isDots(location.name))) {
      const { mount } = node ?? parent;
      return { location, source: mount.source, inner: innerPath(mount, realPathOf(location)) };
    }
    // A source must not see a `..` at its root, and every call but rmdir refuses a `.` in the same way.
    const name = location.name === '..' ? '.' : literal;
    return { location, source: parent.mount.source, inner: join(innerPath(parent.mount, parent.path), name) };
  }

  /** A filesystem without links can take a plain path as it is, which spares a remote one all lookups. */
  protected override *pass<T>(
    path: string,
    followMode: FollowMode,
    act: (source: Driver, inner: string) => Task<T>,
  ): Task<T> {
    const mount = this.table.ownerOf(path);
    const dir = dirName(path);
    const isBeyondWays = !this.table.holdsMount(path) && (dir === mount.path || !this.table.leadsToMount(dir));
    if (!mayHoldLinks(mount.source.capabilities) && isPlain(path) && isBeyondWays) {
      yield* this.names.checkWayTo(mount);
      return yield* act(mount.source, innerPath(mount, path));
    }
    const { source, inner } = yield* this.routeToCreate(path, followMode);
    return yield* act(source, inner);
  }

  override holdDirectory(path: string): Task<PathHandle | undefined> {
    return holdByShortcut(this.names, path, () => super.holdDirectory(path));
  }

  override *readDir(path: string): Task<DirEntry[]> {
    const { location, source, inner } = yield* this.route(path, 'follow');
    return this.table.merge(existing(location).path, yield* source.readDir(inner));
  }

  override *scan(path: string): Task<readonly ScannedEntry[]> {
    const { location, source, inner } = yield* this.route(path, 'follow');
    const dir = existing(location).path;
    // A source's deeper listings would show what a mount covers.
    return this.table.leadsToMount(dir)
      ? this.table.merge(dir, yield* source.readDir(inner))
      : yield* source.scan(inner);
  }

  override writeNew(path: string, data: Uint8Array, file: NewFile): Task<void> {
    return this.pass(path, 'entry', (source, inner) => source.writeNew(inner, data, file));
  }

  override *setAttributes(path: string, attributes: Attributes): Task<void> {
    const { permissions, times } = this.capabilities;
    if (permissions || times)
      yield* this.passByHandle(path, (source, inner) => source.setAttributes(inner, attributes));
  }

  override *open(path: string, flags: number, mode: number): Task<Handle> {
    const followMode = followModeForOpen(flags);
    yield* this.checkSlash(path, flags);
    if (followMode === 'create' || followMode === 'entry') return yield* super.open(path, flags, mode);
    const { location, source, inner } = yield* this.route(path, followMode);
    const entry = existing(location);
    const handle = yield* source.open(inner, flags | O_NOFOLLOW, mode);
    return entry.type === 'directory' ? new MergingHandle(handle, (all) => this.table.merge(entry.path, all)) : handle;
  }

  override *writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    yield* this.checkSlash(path, flags);
    yield* super.writeFile(path, data, flags, mode);
  }

  /** The root of a mount gets a path without the slash, for which it would give EEXIST. */
  private *checkSlash(path: string, flags: number): Task<void> {
    if (!isExclusive(flags) || !path.endsWith('/')) return;
    const { node, parent, name } = (yield* this.route(path, 'entry')).location;
    if (node && node.mount !== parent.mount && !isDots(name)) throw new DriverError('EISDIR');
  }

  override *unlink(path: string): Task<void> {
    const { location, source, inner } = yield* this.route(path, 'entry');
    if (location.parent.mount === this.table.scaffold) existing(location);
    if (this.table.holdsMount(realPathOf(location)))
      checkUnlink(this.userAt(location), yield* this.withRealParent(location));
    yield* source.unlink(inner);
  }

  override *rmdir(path: string): Task<void> {
    const { location, source, inner } = yield* this.route(path, 'entry');
    if (location.name === '') throw new DriverError('EBUSY');
    if (isDots(location.name)) throw new DriverError(location.name === '.' ? 'EINVAL' : 'ENOTEMPTY');
    const real = realPathOf(location);
    if (this.table.holdsMount(real)) checkRmdir(this.userAt(location), yield* this.withRealParent(location));
    if (this.table.mounts.has(real)) throw new DriverError('EBUSY');
    if (this.table.leadsToMount(real)) throw new DriverError('ENOTEMPTY');
    yield* source.rmdir(inner);
  }

  /** Nothing goes if a mount point would have to. */
  override *removeAll(path: string): Task<void> {
    const top = yield* removeOrLocate(this, path);
    if (top === undefined) return;
    if (this.table.leadsToMount(top)) throw new DriverError('EBUSY');
    const mount = this.table.ownerOf(top);
    yield* mount.source.removeAll(innerPath(mount, top));
  }

  override *rename(from: string, to: string): Task<void> {
    const first = yield* this.route(from, 'entry');
    const second = yield* this.route(to, 'entry');
    if (this.holderOf(first) !== this.holderOf(second)) throw new DriverError('EXDEV');
    if ([first, second].some(({ location }) => location.name === '' || isDots(location.name)))
      throw new DriverError('EBUSY');
    if ([first, second].some(({ location }) => this.table.holdsMount(realPathOf(location)))) {
      // The kernel finds every other error first.
      const [source, target] = [
        yield* this.withRealParent(first.location),
        yield* this.withRealParent(second.location),
      ];
      if (checkRename<Entry>(this.userAt(first.location), source, target, BY_PATH)) throw new DriverError('EBUSY');
      return;
    }
    if (this.isOnScaffold(first) || this.isOnScaffold(second)) existing(first.location);
    yield* first.source.rename(first.inner, yield* this.prepare(second, to));
  }

  override *link(from: string, to: string): Task<void> {
    const first = yield* this.route(from, 'nofollow');
    const { mount } = existing(first.location);
    const second = yield* this.route(to, 'entry');
    if (optional(second.location)) throw new DriverError('EEXIST');
    if (second.location.slash) throw new DriverError('ENOENT');
    const holder = this.holderOf(second);
    if (mount !== holder) throw new DriverError(holder.source.capabilities.writable ? 'EXDEV' : 'EROFS');
    yield* first.source.link(first.inner, yield* this.prepare(second, to));
  }

  override *copyInPlace(from: string, to: string): Task<boolean> {
    const [first, second] = [yield* this.route(from, 'follow'), yield* this.route(to, 'create')];
    return first.source === second.source && (yield* first.source.copyInPlace(first.inner, second.inner));
  }

  override *watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    const entry = existing((yield* this.route(path, 'follow')).location);
    return yield* new MountWatch(this.table, entry.path, recursive, listener, this.watches).start(entry);
  }

  /** As `route`. If a name is to be made in a folder of the scaffold, the mount beneath is given that folder first. */
  private *routeToCreate(path: string, followMode: FollowMode): Task<MountRoute> {
    const route = yield* this.route(path, followMode);
    const { parent, node } = route.location;
    const creates = !node && (followMode === 'create' || followMode === 'entry');
    if (!creates || parent.mount !== this.table.scaffold) return route;
    yield* quietly(() => this.makeBeneath(parent.path));
    return yield* this.route(path, followMode);
  }

  /** `location`, with a parent whose mode and owner are known. A resolution may have passed it without a look. */
  private withRealParent(location: Location<MountedEntry>): Task<Location<Entry>> {
    const { path, mount } = location.parent;
    return map(mount.source.stat(innerPath(mount, path), false), (info) => ({
      ...location,
      parent: new Entry(path, info),
    }));
  }

  /** Whose rights count in the folder of `location`. */
  private userAt({ parent }: Location<MountedEntry>): User {
    return parent.mount.source.user;
  }

  /** The mount that holds the entry at the end of `route`, or would hold one that is made there. */
  private holderOf({ location: { parent } }: MountRoute): Mount {
    return parent.mount === this.table.scaffold ? this.table.ownerOf(parent.path) : parent.mount;
  }

  /** Whether `route` ends in a folder that the scaffold shows in place of one that a mount lacks. */
  private isOnScaffold(route: MountRoute): boolean {
    return route.location.parent.mount !== this.holderOf(route);
  }

  /** The inner path at which the holder of `route` can be given the new name `path`. */
  private *prepare(route: MountRoute, path: string): Task<string> {
    if (!this.isOnScaffold(route)) return route.inner;
    const { location, inner } = yield* this.routeToCreate(path, 'entry');
    if (location.parent.mount === this.table.scaffold) throw new DriverError('EXDEV');
    return inner;
  }

  /** Stops at anything but a folder: a link that the scaffold covers must not be followed. */
  private *makeBeneath(dir: string): Task<void> {
    const mount = this.table.ownerOf(dir);
    let inner = '/';
    for (const name of innerPath(mount, dir).slice(1).split('/')) {
      inner = join(inner, name);
      const info = yield* mount.source.probe(inner, false);
      if (!info) yield* mount.source.mkdir(inner, 0o777);
      else if (!info.isDirectory()) return;
    }
  }
}
