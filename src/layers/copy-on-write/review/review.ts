// What is done with an overlay's changes as a whole: listing, committing, discarding and returning to them.
import { driverOf } from '../../../core/api/fs';
import { checkFunction, checkSignal, wrongType, wrongValue } from '../../../core/arguments';
import { baseName, dirName, join } from '../../../core/paths';
import { cannotBlock, map, nothing, quietly, type Task } from '../../../core/task';
import { warnOnce } from '../../../core/warnings';
import { OUTDATED } from '../baseline';
import { type CommitRequest, commit, preview } from '../commit/commit';
import { type Conflict, conflictError } from '../commit/conflicts';
import { recoverOverlay } from '../commit/recover';
import type { OverlayDriver } from '../driver';
import {
  type ChangesOptions,
  type CommitOptions,
  type ConflictsOptions,
  checkReviewOptions,
  type DiscardOptions,
  type Paths,
} from '../options';
import type { Overlay } from '../overlay';
import type { MergedEntry } from '../view';
import { type Change, type RenameChange, reportingChanges, spelledOut, toChanges } from './changes';
import type { Checkpoint } from './checkpoints';
import { type Difference, findDifferences, findDifferencesLocked } from './differences';
import { checkOwnLayer, discardPaths } from './discard';
import { namePaths, type PathSet, selectToCommit } from './selection';

const COMMIT_OPTIONS = ['target', 'force', 'paths', 'dryRun', 'onProgress', 'signal'] as const;

/** `isBlocking` says that the caller cannot wait. */
export class Review {
  readonly overlay: Overlay;

  constructor(private readonly driver: OverlayDriver) {
    this.overlay = driver.overlay;
  }

  *changes(given: ChangesOptions | Paths | undefined): Task<(Change | RenameChange)[]> {
    const { renames, paths } = checkReviewOptions<ChangesOptions>(given, ['renames', 'paths']);
    return toChanges(yield* this.differences(Boolean(renames), paths));
  }

  /** The differences that a commit of `paths` would apply. */
  *differences(renames: boolean, paths: readonly string[] | undefined): Task<Difference[]> {
    const { overlay } = this;
    if (!paths) return yield* findDifferences(overlay, renames);
    const all = yield* findDifferences(overlay, true);
    const selected = selectToCommit(all, yield* this.name(paths));
    return renames ? selected : spelledOut(yield* findDifferences(overlay, false), all, selected);
  }

  *conflicts(given: ConflictsOptions | Paths | undefined, isBlocking: boolean): Task<Conflict[]> {
    const request = this.request(checkReviewOptions<CommitOptions>(given, ['target', 'force', 'paths']), isBlocking);
    return (yield* this.overlay.job(isBlocking, () => preview(this.overlay, request))).conflicts;
  }

  commit(given: CommitOptions | Paths | undefined, extra: unknown[], isBlocking: boolean): Task<Change[] | undefined> {
    const { overlay } = this;
    const options = checkReviewOptions<CommitOptions>(given, COMMIT_OPTIONS, extra);
    const request = this.request(options, isBlocking);
    return overlay.job(isBlocking, function* () {
      if (!options.dryRun) return void (yield* commit(overlay, request));
      request.signal?.throwIfAborted();
      const { conflicts, all, selected } = yield* preview(overlay, request);
      if (conflicts.length > 0) throw conflictError(conflicts);
      return toChanges(spelledOut(yield* findDifferences(overlay, false), all, selected)) as Change[];
    });
  }

  discard(given: DiscardOptions | Paths | undefined, extra: unknown[], isBlocking: boolean): Task<void> {
    const { paths, force } = checkReviewOptions<DiscardOptions>(given, ['paths', 'force'], extra);
    const { overlay } = this;
    const { driver } = this;
    return this.replacing(isBlocking, function* () {
      const named = paths && (yield* namePaths(overlay, driver, paths));
      yield* overlay.lock.write(function* () {
        if (!force) checkOwnLayer(overlay);
        if (!named || named.covers('/')) yield* overlay.clear(true);
        else yield* discardPaths(overlay, yield* findDifferencesLocked(overlay, true), named);
      });
    });
  }

  checkpoint(isBlocking: boolean): Task<Checkpoint> {
    const { overlay } = this;
    return this.whenSettled(isBlocking, () => overlay.lock.exclusive(() => overlay.checkpoints.take()));
  }

  rollback(checkpoint: Checkpoint, isBlocking: boolean): Task<void> {
    const { overlay } = this;
    if (typeof checkpoint?.id !== 'string') throw wrongType('checkpoint', 'a result of checkpoint()', checkpoint);
    return this.replacing(isBlocking, () => overlay.lock.write(() => overlay.checkpoints.restore(checkpoint.id)));
  }

  /** The paths of all changes, with those of entries whose times alone differ. */
  *touchedPaths(): Task<string[]> {
    return (yield* findDifferences(this.overlay, false)).flatMap(({ path, isPending }) => (isPending ? [path] : []));
  }

  /** Runs `work`, which changes the overlay, and takes all of that back if it fails. No commit comes between. */
  atomically<T>(work: () => Task<T>): Task<T> {
    const { lock, checkpoints } = this.overlay;
    return this.whenSettled(false, function* () {
      const { id } = yield* lock.exclusive(() => checkpoints.take());
      try {
        return yield* work();
      } catch (error) {
        yield* lock.write(() => checkpoints.restore(id));
        throw error;
      } finally {
        yield* quietly(() => lock.exclusive(() => checkpoints.drop(id)));
      }
    });
  }

  /** Makes the change at the real path `path` a conflict: it was made to another version than the base's. */
  markConflict(path: string): Task<void> {
    const { lock, view, journal } = this.overlay;
    return lock.write(function* () {
      const entry = yield* view.at(path);
      let basePath = entry && (yield* view.originalOf(entry))?.path;
      for (let [dir, rest] = [path, '']; basePath === undefined; dir = dirName(dir)) {
        rest = rest ? join(baseName(dir), rest) : baseName(dir);
        const above = (yield* view.at(dirName(dir)))?.inBase?.path ?? (dirName(dir) === '/' ? '/' : undefined);
        basePath = above && join(above, rest);
      }
      yield* journal.record([{ path: basePath, base: OUTDATED }]);
    });
  }

  /** Sets the times of the entry at the real path `path` as if a write had left them. */
  setWriteTimes(path: string, atimeMs: number, mtimeMs: number): Task<void> {
    const { edits, view } = this.overlay;
    return edits.copyUp.change(function* () {
      yield* edits.setTimes((yield* view.at(path)) as MergedEntry, atimeMs, mtimeMs, true);
    });
  }

  private request(
    options: CommitOptions & { paths: readonly string[] | undefined },
    isBlocking: boolean,
  ): CommitRequest {
    const { target, force, paths, onProgress, signal } = options;
    const driver = target === undefined ? this.overlay.base : driverOf(target, 'target');
    if (driver === this.driver || driver === this.overlay.layer.driver)
      throw wrongValue('target', 'another filesystem than the overlay and its layer', driver.name);
    if (isBlocking && !driver.capabilities.sync) cannotBlock();
    return {
      target: driver,
      force: Boolean(force),
      name: paths && (() => map(this.name(paths), warnOfMissing)),
      onProgress: onProgress === undefined ? undefined : checkFunction(onProgress, 'options.onProgress'),
      signal: checkSignal(signal),
    };
  }

  private name(paths: readonly string[]): Task<PathSet> {
    return namePaths(this.overlay, this.driver, paths);
  }

  /** A commit that failed halfway is ended first, since the layer is what says how. */
  private whenSettled<T>(isBlocking: boolean, work: () => Task<T>): Task<T> {
    const { overlay } = this;
    return overlay.job(isBlocking, function* () {
      yield* overlay.lock.write(() => (overlay.journal.state.commit ? recoverOverlay(overlay, overlay.base) : nothing));
      return yield* work();
    });
  }

  private replacing(isBlocking: boolean, work: () => Task<void>): Task<void> {
    return this.whenSettled(isBlocking, () => reportingChanges(this.overlay, work));
  }
}

/** It is no error, since a file may have been made and removed again, but more often it is a slip or a pattern. */
function warnOfMissing(named: PathSet): PathSet {
  const [path] = named.missing;
  if (path !== undefined)
    warnOnce(
      `There is nothing to commit at ${JSON.stringify(path)}. Paths name files or folders, and are no patterns.`,
    );
  return named;
}
