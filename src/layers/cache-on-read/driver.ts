// The cache: answers reads from what it has kept of a slow source, and passes every change on to that source.
import type { Data } from '../../core/bytes';
import type { Capabilities } from '../../core/capabilities';
import type { Driver, PathHandle, Space } from '../../core/driver/driver';
import { LayerDriver } from '../../core/driver/forwarding';
import type { Handle } from '../../core/driver/handle';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { DriverError, isMissing } from '../../core/driver-error';
import type { DirEntry, FileInfo } from '../../core/file-info';
import { needsWrite, O_CREAT, O_DIRECTORY, O_RDONLY } from '../../core/flags';
import { join } from '../../core/paths';
import { type FollowMode, followModeFor, followModeForOpen } from '../../core/posix/path-walk';
import { done, map, nothing, quietly, type Task } from '../../core/task';
import { Changes, type Effect } from './changes';
import { Contents } from './contents';
import { CopyHandle, SourceHandle } from './handles';
import { invalidate } from './invalidation';
import { Lookups } from './lookups';
import type { Known } from './node';
import type { CacheStats, Clock, Counters } from './settings';
import { ContentStore, type Copy } from './store';
import { MetadataTree } from './tree';

/** Reads go to `lookups` and `contents`. Changes go to the source as they were given, by way of `changes`. */
export class CacheDriver extends LayerDriver {
  readonly name = 'CacheOnReadFs';
  private readonly counters: Counters = { hits: 0, misses: 0, evictions: 0, errors: 0 };
  private readonly store: ContentStore;
  private readonly tree: MetadataTree;
  private readonly lookups: Lookups;
  private readonly contents: Contents;
  private readonly changes: Changes;

  constructor(source: Driver, cache: Driver, clock: Clock, maxBytes: number) {
    super(source);
    this.store = new ContentStore(cache, maxBytes, this.counters, (copy) =>
      this.tree.giveCopy(this.tree.at(copy.path), copy),
    );
    this.tree = new MetadataTree(source, this.store);
    this.lookups = new Lookups(source, this.tree, clock);
    this.contents = new Contents(source, this.tree, this.store, this.counters);
    const distrustful = new Lookups(source, this.tree, { now: clock.now, isFresh: () => false });
    this.changes = new Changes(source, this.tree, this.store, distrustful);
  }

  private asyncOnly: { from: Capabilities; value: Capabilities } | undefined;

  override get capabilities(): Capabilities {
    const from = this.source.capabilities;
    if (!from.sync || this.store.cache.capabilities.sync) return from;
    if (this.asyncOnly?.from !== from) this.asyncOnly = { from, value: Object.freeze({ ...from, sync: false }) };
    return this.asyncOnly.value;
  }

  get stats(): CacheStats {
    return { ...this.counters, files: this.store.copies.size, bytes: this.store.bytes };
  }

  *invalidate(path: string): Task<void> {
    yield* this.store.load();
    invalidate(this.tree, this.absolute(path));
    yield* this.store.sweep();
  }

  override *refresh(path: string): Task<void> {
    yield* this.store.load();
    // Doubt makes the next look ask the source, and keeps the copies that turn out to be current.
    this.tree.doubtTree(path);
    yield* super.refresh(path);
  }

  stat(path: string, follow: boolean): Task<FileInfo> {
    return map(this.find(path, followModeFor(follow)), (known) => known.info);
  }

  override *probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    yield* this.store.load();
    try {
      const state = yield* this.lookups.find(path, followModeFor(follow));
      return typeof state === 'string' ? undefined : state.info;
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw error;
    }
  }

  *readDir(path: string): Task<DirEntry[]> {
    const dir = yield* this.find(path, 'follow');
    if (dir.type !== 'directory') throw new DriverError('ENOTDIR');
    return yield* this.lookups.list(dir);
  }

  *readlink(path: string): Task<string> {
    const link = yield* this.find(path, 'nofollow');
    if (link.type !== 'symlink') throw new DriverError('EINVAL');
    return yield* this.lookups.readTarget(link);
  }

  override *realpath(path: string): Task<string> {
    // Only the source knows how it spells a name.
    if (!this.source.capabilities.caseSensitive) return yield* this.source.realpath(path);
    yield* this.store.load();
    return yield* this.lookups.realpath(path);
  }

  override *holdDirectory(path: string): Task<PathHandle | undefined> {
    yield* this.store.load();
    return (yield* this.lookups.isRealFolder(path)) ? { path, release() {} } : undefined;
  }

  override readFile(path: string, flags: number = O_RDONLY): Task<Uint8Array> {
    const node = this.lookups.peekCopied(path);
    return node ? this.contents.readCopy(node.state as Known, node.copy as Copy) : this.readSlowly(path, flags);
  }

  override readText(path: string, flags: number = O_RDONLY): Task<string> {
    const known = this.lookups.peek(path);
    return known?.type === 'file' ? this.contents.readText(known) : super.readText(path, flags);
  }

  *open(path: string, flags: number, mode: number): Task<Handle> {
    const { changes, tree, store } = this;
    if (needsWrite(flags) || flags & O_CREAT) {
      const target = yield* changes.target(path, followModeForOpen(flags));
      const opening = (): Task<Handle> => this.source.open(path, flags, mode);
      return yield* changes.apply('replace', [target], () =>
        map(opening(), (handle) => new SourceHandle(handle, flags, target, changes, tree)),
      );
    }
    const known = yield* this.find(path, followModeForOpen(flags));
    const openSource = (): Task<Handle> =>
      map(this.source.open(known.path, flags, 0), (handle) => {
        return new SourceHandle(handle, flags, { paths: new Set([known.path]), info: known.info }, changes, tree);
      });
    const isCacheable = known.type === 'file' && !(flags & O_DIRECTORY) && !changes.isBusy(known);
    const opened = isCacheable ? yield* this.contents.open(known) : undefined;
    if (opened && known.isCurrent && !changes.isBusy(known)) {
      return new CopyHandle(known, opened.copy, opened.content, openSource, { changes, tree, store });
    }
    yield* quietly(() => opened?.content.close() ?? nothing);
    return yield* openSource();
  }

  override access(path: string, wanted: number): Task<void> {
    return wanted === 0 ? super.access(path, wanted) : this.source.access(path, wanted);
  }

  override space(path: string): Task<Space | undefined> {
    return this.source.space(path);
  }

  /** Whoever hears of a change and then reads must find it. */
  override *watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    let watched = this.absolute(path);
    const watcher = yield* this.source.watch(path, recursive, {
      change: (kind, relative) => {
        const changed = relative ? join(watched, relative) : watched;
        const isFolder = this.tree.get(changed)?.children !== undefined;
        if (kind === 'modified' && isFolder) this.tree.doubtTree(changed);
        else invalidate(this.tree, changed);
        listener.change(kind, relative);
      },
      fail: (error) => listener.fail(error),
    });
    yield* quietly(() =>
      map(this.realpath(path), (real) => {
        watched = real;
      }),
    );
    return watcher;
  }

  override writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    return this.change('replace', path, followModeForOpen(flags), () => this.source.writeFile(path, data, flags, mode));
  }
  override truncate(path: string, size: number): Task<void> {
    return this.change('replace', path, 'follow', () => this.source.truncate(path, size));
  }
  override copyInPlace(from: string, to: string): Task<boolean> {
    return this.change('replace', to, 'create', () => this.source.copyInPlace(from, to));
  }
  mkdir(path: string, mode: number): Task<void> {
    return this.change('create', path, 'entry', () => this.source.mkdir(path, mode));
  }
  symlink(target: string, path: string): Task<void> {
    return this.change('create', path, 'entry', () => this.source.symlink(target, path));
  }
  unlink(path: string): Task<void> {
    return this.change('replace', path, 'entry', () => this.source.unlink(path));
  }
  rmdir(path: string): Task<void> {
    return this.change('replace', path, 'entry', () => this.source.rmdir(path));
  }
  override remove(path: string): Task<void> {
    return this.change('replace', path, 'entry', () => this.source.remove(path));
  }
  chmod(path: string, mode: number): Task<void> {
    return this.change('attributes', path, 'follow', () => this.source.chmod(path, mode));
  }
  chown(path: string, uid: number, gid: number, follow: boolean): Task<void> {
    return this.change('attributes', path, followModeFor(follow), () => this.source.chown(path, uid, gid, follow));
  }
  utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    const act = (): Task<void> => this.source.utimes(path, atimeMs, mtimeMs, follow);
    return this.change('attributes', path, followModeFor(follow), act);
  }

  override *removeAll(path: string): Task<void> {
    const target = yield* this.changes.target(path, 'entry');
    // With no way to it, there is nothing to remove, and success is no sign of a change.
    if (target.paths.size === 0) return yield* this.source.removeAll(path);
    try {
      yield* this.changes.apply('replace', [target], () => this.source.removeAll(path));
    } finally {
      this.tree.doubtLinkCounts();
    }
  }

  *rename(from: string, to: string): Task<void> {
    const first = yield* this.changes.target(from, 'entry');
    const second = yield* this.changes.target(to, 'entry');
    yield* this.changes.apply('replace', [first, second], () =>
      map(this.source.rename(from, to), () => this.changes.moved(first, second)),
    );
  }

  *link(existing: string, path: string): Task<void> {
    const first = yield* this.changes.target(existing, 'nofollow');
    const act = (): Task<void> => this.change('create', path, 'entry', () => this.source.link(existing, path));
    yield* this.changes.apply('attributes', [first], act);
  }

  override close(): Task<void> {
    return this.store.sweep();
  }

  private *change<T>(effect: Effect, path: string, followMode: FollowMode, act: () => Task<T>): Task<T> {
    return yield* this.changes.apply(effect, [yield* this.changes.target(path, followMode)], act);
  }

  private find(path: string, followMode: FollowMode): Task<Known> {
    const known = this.lookups.peek(path);
    return known ? done(known) : this.findSlowly(path, followMode);
  }

  private *findSlowly(path: string, followMode: FollowMode): Task<Known> {
    yield* this.store.load();
    try {
      return yield* this.lookups.get(path, followMode);
    } finally {
      yield* this.store.sweep();
    }
  }

  private *readSlowly(path: string, flags: number): Task<Uint8Array> {
    const known = yield* this.find(path, followModeForOpen(flags));
    return yield* known.type === 'file' ? this.contents.read(known) : this.source.readFile(path, flags);
  }
}
