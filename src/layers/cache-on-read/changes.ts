import { mayHoldLinks } from '../../core/capabilities';
import type { Driver } from '../../core/driver/driver';
import { hasCode } from '../../core/driver-error';
import type { FileInfo } from '../../core/file-info';
import { isPlain, isWithin } from '../../core/paths';
import type { FollowMode } from '../../core/posix/path-walk';
import { quietly, type Task } from '../../core/task';
import type { Lookups } from './lookups';
import type { Known } from './node';
import type { ContentStore } from './store';
import type { MetadataTree } from './tree';

/** An entry that is being changed or is held open. */
export interface Target {
  /** Every real path it has had since then. Empty if the way to it was barred. */
  readonly paths: Set<string>;
  info: FileInfo | undefined;
}

/** An open file that is read from a copy. */
export interface Reader {
  readonly known: Known;
  /** Goes over to the source's file, while that can still be reached by its path. */
  attach(): Task<unknown>;
}

/**
 * - `create` adds a name, and does nothing if it fails.
 * - `replace` may change anything at or below the path, even if it fails.
 * - `attributes` leaves all content as it is.
 */
export type Effect = 'create' | 'replace' | 'attributes';

/** Keeps the cache from hiding what is changed through it. */
export class Changes {
  readonly readers = new Set<Reader>();
  /** The open handles of the source, and whether each may write. */
  readonly held = new Map<Target, boolean>();
  private readonly running = new Set<readonly Target[]>();

  /** `lookups` must trust nothing: a change lands where the source's links lead now. */
  constructor(
    private readonly source: Driver,
    private readonly tree: MetadataTree,
    private readonly store: ContentStore,
    private readonly lookups: Lookups,
  ) {}

  get hasLinks(): boolean {
    return mayHoldLinks(this.source.capabilities) || this.source.capabilities.hardLinks;
  }

  *target(path: string, followMode: FollowMode): Task<Target> {
    yield* this.store.load();
    const absolute = this.source.absolute(path);
    if (!this.hasLinks && isPlain(absolute)) return { paths: new Set([absolute]), info: undefined };
    try {
      const found = yield* this.lookups.locate(absolute, followMode);
      return { paths: new Set([found.path]), info: typeof found.state === 'string' ? undefined : found.state.info };
    } catch (error) {
      // The source is about to refuse the call, and it knows best with which code.
      if (!hasCode(error, 'ENOENT', 'ENOTDIR', 'EACCES', 'ELOOP', 'ENAMETOOLONG')) throw error;
      return { paths: new Set(), info: undefined };
    }
  }

  /** Runs `act` on the source, then forgets whatever it may have changed. */
  *apply<T>(effect: Effect, targets: readonly Target[], act: () => Task<T>): Task<T> {
    let succeeded = false;
    this.running.add(targets);
    try {
      if (effect !== 'create' && this.source.capabilities.liveHandles) {
        for (const reader of [...this.readers]) {
          if (targets.some((target) => this.covers(target, reader.known))) yield* quietly(() => reader.attach());
        }
      }
      const result = yield* act();
      succeeded = true;
      return result;
    } finally {
      this.running.delete(targets);
      for (const target of targets) this.forget(effect, target, succeeded);
      yield* this.store.sweep();
    }
  }

  /** Notes that a rename has taken along the files that are open or being written. */
  moved(from: Target, to: Target): void {
    const [[old], [now]] = [[...from.paths], [...to.paths]];
    if (old === undefined || now === undefined) return;
    const depth = old.split('/').length;
    for (const target of new Set([...this.held.keys(), ...[...this.running].flat()])) {
      for (const path of target === from || target === to ? [] : [...target.paths]) {
        if (this.holds(old, path)) target.paths.add([now, ...path.split('/').slice(depth)].join('/'));
      }
    }
  }

  /** Whether the file is being changed, or could be at any moment through an open handle. */
  isBusy(known: Known): boolean {
    for (const [target, writes] of this.held) if (writes && this.covers(target, known)) return true;
    for (const targets of this.running) if (targets.some((target) => this.covers(target, known))) return true;
    return false;
  }

  private holds(dir: string, path: string): boolean {
    return isWithin(this.tree.keyOf(dir), this.tree.keyOf(path));
  }

  private covers({ paths, info }: Target, known: Known): boolean {
    for (const path of paths) if (this.holds(path, known.path)) return true;
    const identity = this.tree.identityOf(info);
    return identity !== undefined && identity === this.tree.identityOf(known.info);
  }

  private forget(effect: Effect, { paths, info }: Target, succeeded: boolean): void {
    // The way was opened between the lookup and the call, so there is no telling where the change landed.
    if (succeeded && paths.size === 0) this.tree.forgetTree('/');
    for (const path of paths) {
      if (effect === 'attributes') this.tree.doubtTree(path);
      else if (effect === 'create' && !succeeded) this.tree.forgetEntry(path);
      else this.tree.forgetTree(path);
    }
    this.tree.forgetFile(info);
  }
}
