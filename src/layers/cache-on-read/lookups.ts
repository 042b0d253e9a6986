import { mayHoldLinks } from '../../core/capabilities';
import type { Driver } from '../../core/driver/driver';
import { codeOf, DriverError, isMissing } from '../../core/driver-error';
import type { DirEntry, FileInfo } from '../../core/file-info';
import { isPlain, join } from '../../core/paths';
import type { FollowMode } from '../../core/posix/path-walk';
import { type Entry, type Namespace, realPathOf, resolve } from '../../core/posix/resolve';
import { optional } from '../../core/posix/rules';
import { done, map, type Task } from '../../core/task';
import { assumedFolder, isRealFolder, nearestRealFolder } from '../real-folders';
import { type Absence, Known, type Node } from './node';
import type { Clock } from './settings';
import type { MetadataTree } from './tree';

/** A real path, and what is there. */
export interface Found {
  readonly path: string;
  readonly state: Known | Absence;
}

function present(state: Known | Absence): Known {
  if (typeof state === 'string') throw new DriverError(state);
  return state;
}

function isFollowed(state: Known | Absence, followMode: FollowMode): boolean {
  return typeof state === 'object' && state.type === 'symlink' && (followMode === 'follow' || followMode === 'create');
}

/** The source's names and attributes: from `tree` while `clock` allows, otherwise fetched and put there. */
export class Lookups implements Namespace<Entry> {
  constructor(
    private readonly source: Driver,
    private readonly tree: MetadataTree,
    private readonly clock: Clock,
  ) {}

  /** What `path` names, if that is known without any call and without following a link. */
  peek(path: string): Known | undefined {
    const node = this.tree.get(path);
    const state = node?.state;
    if (typeof state !== 'object' || state.type === 'symlink') return undefined;
    return this.clock.isFresh((node as Node).checkedAt) ? state : undefined;
  }

  /** The node for `path`, if it has a copy that may be served without any call. */
  peekCopied(path: string): Node | undefined {
    const node = this.tree.get(path);
    return node?.state !== undefined && node.copy?.kept && this.clock.isFresh(node.checkedAt) ? node : undefined;
  }

  /** What `path` leads to. A path that has been met before takes at most one call. */
  *find(path: string, followMode: FollowMode): Task<Known | Absence> {
    const absolute = this.source.absolute(path);
    if (this.tree.get(absolute)?.state) {
      const state = yield* this.look(absolute);
      if (!isFollowed(state, followMode)) return state;
    }
    return (yield* this.locate(absolute, followMode)).state;
  }

  get(path: string, followMode: FollowMode): Task<Known> {
    return map(this.find(path, followMode), present);
  }

  /** As `find`, but the way is checked too, so the path that comes back is real. */
  *locate(path: string, followMode: FollowMode): Task<Found> {
    const absolute = this.source.absolute(path);
    if (!mayHoldLinks(this.source.capabilities) && isPlain(absolute)) {
      return { path: absolute, state: yield* this.look(absolute) };
    }
    const location = yield* resolve(this, absolute, followMode);
    const node = optional(location);
    const real = realPathOf(location);
    if (!node) return { path: real, state: 'ENOENT' };
    return { path: real, state: node instanceof Known ? node : yield* this.look(real) };
  }

  *realpath(path: string): Task<string> {
    return present((yield* this.locate(path, 'follow')).state).path;
  }

  /** Whether the plain path `path` is a folder that is reached through no link. */
  *isRealFolder(path: string): Task<boolean> {
    if (path === '/') return true;
    const realAt = this.tree.get(path)?.realAt;
    if (realAt !== undefined && this.clock.isFresh(realAt)) return true;
    if (this.isBarred(path)) return false;
    const node = this.tree.at(path);
    const { version } = node;
    const time = this.clock.now();
    const isReal = yield* node.share('real', () => isRealFolder(this.source, path));
    if (node.version === version) node.realAt = isReal ? time : undefined;
    return isReal;
  }

  /** The entries are the caller's. */
  *list(dir: Known): Task<DirEntry[]> {
    const { node } = dir;
    let entries = node.listing && this.clock.isFresh(node.listing.at) ? node.listing.entries : undefined;
    if (!entries) {
      const at = this.clock.now();
      entries = yield* node.share('list', () => this.source.readDir(dir.path));
      if (dir.isCurrent) node.listing = { entries, at };
    }
    return entries.map(({ name, type }) => ({ name, type }));
  }

  // The namespace.

  get confined(): boolean {
    return this.source.confined;
  }

  directory(path: string): Task<Entry> {
    return done(assumedFolder(path));
  }

  shortcut(path: string): Task<Entry> {
    return map(
      nearestRealFolder(path, (way) => this.isRealFolder(way)),
      assumedFolder,
    );
  }

  child(dir: Entry, name: string): Task<Entry | undefined> {
    return map(this.look(join(dir.path, name)), (state) => (typeof state === 'string' ? undefined : state));
  }

  /** Whatever the source says of a name in a folder, it has allowed the search. */
  checkSearch(dir: Entry): Task<unknown> {
    for (const { state, checkedAt } of this.tree.get(dir.path)?.children ?? []) {
      if (state && this.clock.isFresh(checkedAt)) return done(true);
    }
    return this.source.capabilities.permissions ? this.source.stat(join(dir.path, '.'), false) : done(true);
  }

  *readTarget(link: Entry): Task<string> {
    const { node } = link as Known;
    const target = node.target ?? (yield* node.share('target', () => this.source.readlink(link.path)));
    if (node.state === link) node.target = target;
    return target;
  }

  /** Whether a name in `path` is known to be missing, or to be no folder. */
  private isBarred(path: string): boolean {
    for (let node = this.tree.nearest(path); node; node = node.parent) {
      if (node.isNoFolder && this.clock.isFresh(node.checkedAt)) return true;
    }
    return false;
  }

  private look(path: string): Task<Known | Absence> {
    const node = this.tree.at(path);
    if (node.state && this.clock.isFresh(node.checkedAt)) return done(node.state);
    return node.share('stat', () => this.refresh(node));
  }

  private *refresh(node: Node): Task<Known | Absence> {
    const { tree } = this;
    const { version } = node;
    const { changes } = tree;
    const time = this.clock.now();
    const answer = yield* this.ask(node.path);
    // A write under another of the file's names, made while the source was answering, could not expire this node.
    const mayBeLinked = typeof answer === 'object' && (answer.nlink > 1 || answer.ino === 0) && tree.identityOf(answer);
    if (node.version === version && !(mayBeLinked && tree.changes !== changes)) return tree.learn(node, answer, time);
    return typeof answer === 'string' ? answer : new Known(node, answer, tree.stampOf(answer), -1);
  }

  private *ask(path: string): Task<FileInfo | Absence> {
    try {
      return yield* this.source.stat(path, false);
    } catch (error) {
      if (isMissing(error)) return codeOf(error) as Absence;
      throw error;
    }
  }
}
