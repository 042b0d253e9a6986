// The third step of a commit: rename and remove, looking at each path again just before it is replaced.
// The same code ends a commit that a dead process left, and takes back one that has failed.
import { naming } from '../../../core/api/boundary';
import { CALLS_AT_ONCE, forEachLimited } from '../../../core/concurrency';
import { syncDirectory } from '../../../core/driver/atomic-write';
import type { Driver } from '../../../core/driver/driver';
import { hasCode, isMissing } from '../../../core/driver-error';
import type { FileInfo } from '../../../core/file-info';
import { dirName, isWithin, join } from '../../../core/paths';
import { nothing, recover, type Task } from '../../../core/task';
import { changeAttributes } from '../attributes';
import { type Fingerprint, isUnchanged } from '../baseline';
import { removeAsOwner } from '../owner-access';
import { type Conflict, conflictError, staleAt } from './conflicts';
import { Mover } from './move';
import type { CommitRecord } from './record';
import type { AttributeChange, Contents, Removal, Rename, Steps } from './steps';

/** How many renames of the base's entries are made under the overlay's lock at a time. */
const MOVES_AT_ONCE = 64;

export interface ApplyHooks {
  /** Runs `work`, which moves entries of the base, so that the overlay does not see it halfway. */
  guard(work: () => Task<void>): Task<void>;
  moved(step: Rename): Task<void>;
  /** A step for `path` is taken for good. With `hasContent`, it was not just a move of the base's own entry. */
  landed(path: string, hasContent: boolean): void;
  /** Writes what was not staged. It comes after the renames and before the removals. */
  writeDirect(): Task<void>;
}

const NO_HOOKS: ApplyHooks = { guard: (work) => work(), moved: () => nothing, landed() {}, writeDirect: () => nothing };

export interface ApplyOptions {
  readonly force?: boolean;
  /** Another process began it, so any step of the round in the record may have been taken. */
  readonly resumes?: boolean;
  readonly hooks?: ApplyHooks;
}

export class Application {
  private readonly mover: Mover;
  private readonly hooks: ApplyHooks;
  private readonly begun = new Set<Rename>();
  private readonly stale: Conflict[] = [];

  constructor(
    private readonly target: Driver,
    private readonly record: CommitRecord,
    private readonly steps: Steps,
    private readonly options: ApplyOptions,
  ) {
    this.mover = new Mover(target, record.id);
    this.hooks = options.hooks ?? NO_HOOKS;
  }

  /** Whether the moves are all made. Until then, abandoning the commit takes them back. */
  get hasMoved(): boolean {
    return typeof this.record.state === 'number' && this.record.state >= this.steps.rounds.length;
  }

  *unlock(): Task<void> {
    for (const { path, mode } of this.steps.locked) yield* this.change({ path, mode: mode | 0o700 });
  }

  /** Takes the steps from the record's round on, and removes the record. */
  *run(): Task<void> {
    const { record, steps, hooks, target } = this;
    const { rounds, puts, removals, attributes } = steps;
    for (let round = typeof record.state === 'number' ? record.state : 0; round < rounds.length; round++) {
      yield* record.advance(round);
      yield* this.moveAll(rounds[round] as Rename[], (step) => this.rename(step));
      this.stopIfStale();
    }
    if (record.state !== rounds.length + 1) {
      yield* record.advance(rounds.length);
      const staged = new Set(steps.staged);
      for (const { from, to, path } of rounds.flat()) if (to === path) hooks.landed(path, staged.has(from));
      yield* each(puts, (step) => this.put(step));
      yield* this.flush(puts);
      this.stopIfStale();
      yield* hooks.writeDirect();
      yield* this.removeObstacles();
      yield* each(removals, (removal) => this.remove(removal));
      yield* syncAll(
        target,
        removals.map(({ path }) => dirName(path)),
      );
      this.stopIfStale();
    }
    if (attributes.length > 0) yield* record.advance(rounds.length + 1);
    yield* this.finish(attributes, () => nothing);
  }

  /**
   * Ends a commit that cannot go on, so that every entry of the base is at its old path or its new one.
   * With `keepsStaged`, new content that did not land is left where it is, as it may be the only copy.
   */
  *abandon(keepsStaged: boolean): Task<void> {
    const { record, steps, target, hasMoved } = this;
    // With only modes and times left, the way out is forward.
    if (record.state === steps.rounds.length + 1) return yield* this.finish(steps.attributes, () => nothing);
    if (hasMoved) {
      yield* this.flush(steps.puts);
      yield* this.removeObstacles();
      yield* syncAll(
        target,
        steps.removals.map(({ path }) => dirName(path)),
      );
    } else {
      for (let round = typeof record.state === 'number' ? record.state : -1; round >= 0; round--) {
        yield* record.advance(round);
        const reversed = (steps.rounds[round] as Rename[]).map((step) => ({
          ...step,
          from: step.to,
          to: step.from,
          step,
        }));
        yield* this.moveAll(reversed, (back) => this.takeBack(back.step));
      }
    }
    const wasAbandoned = record.state === 'abandoned';
    const shut = steps.locked.flatMap(({ path, finalPath, mode }) => {
      const at = hasMoved ? finalPath : path;
      return at === undefined || (wasAbandoned && path !== finalPath) ? [] : [{ path: at, mode }];
    });
    yield* this.finish(shut, function* () {
      const left: string[] = [];
      yield* forEachLimited(steps.staged, CALLS_AT_ONCE, function* (path) {
        if (yield* target.exists(path, false)) left.push(path);
      });
      // From here on, a staged file that is missing no longer means that it has landed.
      yield* record.advance(keepsStaged && left.length > 0 ? 'kept' : 'abandoned');
      if (record.state === 'kept') return;
      yield* forEachLimited(left, CALLS_AT_ONCE, (path) => removeAsOwner(target, path, dirName(path)));
      yield* syncAll(target, left.map(dirName));
    });
  }

  /** Whether the file or link at `path` is as `expected`, or free where nothing is. Notes a conflict if not. */
  *lookAgain(
    path: string,
    there: FileInfo | undefined,
    expected: Fingerprint | undefined,
    shown = path,
  ): Task<boolean> {
    if (!there || (this.options.force && !there.isDirectory())) return true;
    if (expected && (yield* isUnchanged(this.target, path, expected, there))) return true;
    this.stale.push(staleAt(shown, expected ? 'changed in' : 'added to'));
    return false;
  }

  *probe(path: string): Task<FileInfo | undefined> {
    yield* this.target.refresh(path);
    return yield* this.target.probe(path, false);
  }

  land(path: string): void {
    this.hooks.landed(path, true);
  }

  stopIfStale(): void {
    if (this.stale.length > 0) throw conflictError(this.stale.splice(0));
  }

  /** Each entry is looked at just before it goes, and a folder goes only when it is empty. */
  *remove({ path, contents }: Removal, isLast = true): Task<void> {
    const { target, stale } = this;
    const conflicts = stale.length;
    const folders = contents.filter(([, { type }]) => type === 'directory');
    // A store without renames removes a tree in a few requests, and a look at each entry would undo that.
    if (folders.length > 0 && (this.options.force || !target.capabilities.atomicRename)) yield* target.removeAll(path);
    else {
      const files = contents.filter(([, { type }]) => type !== 'directory');
      yield* forEachLimited(files, CALLS_AT_ONCE, ([suffix, expected]) => this.removeFile(path + suffix, expected));
      for (const [suffix] of folders.reverse()) {
        try {
          yield* target.rmdir(path + suffix);
        } catch (error) {
          if (!hasCode(error, 'ENOENT', 'ENOTEMPTY', 'ENOTDIR')) throw error;
          const isExplained = stale.some((conflict) => isWithin(path + suffix, conflict.path));
          if (!hasCode(error, 'ENOENT') && !isExplained) stale.push(staleAt(path + suffix, 'changed in'));
        }
      }
    }
    if (isLast && !stale.slice(conflicts).some((conflict) => isWithin(path, conflict.path))) this.land(path);
  }

  private *removeFile(path: string, expected: Fingerprint): Task<void> {
    const there = yield* this.probe(path);
    if (there && (yield* this.lookAgain(path, there, expected))) yield* this.target.unlink(path);
  }

  private *moveAll<Step extends Rename>(round: readonly Step[], move: (step: Step) => Task<boolean>): Task<void> {
    const { hooks } = this;
    for (let start = 0; start < round.length; start += MOVES_AT_ONCE) {
      yield* hooks.guard(function* () {
        const moved: Step[] = [];
        try {
          yield* each(round.slice(start, start + MOVES_AT_ONCE), function* (step) {
            if (yield* move(step)) moved.push(step);
          });
        } finally {
          for (const step of moved) yield* hooks.moved(step);
        }
      });
    }
    yield* this.flush(round);
  }

  private *put(step: Rename): Task<void> {
    if (yield* this.rename(step, true)) this.land(step.path);
  }

  /** Returns whether it moved anything. An edit does not bring back a file that someone has removed meanwhile. */
  private *rename(step: Rename, isEdit = false): Task<boolean> {
    const { target, mover } = this;
    const { from, to, path, isFolder, replaces, contents } = step;
    const { resumes, force } = this.options;
    if ((resumes || contents) && !(yield* target.exists(from, false))) return false;
    const there = yield* this.probe(to);
    const isHalfMoved = resumes && there && (isFolder ? there.isDirectory() : yield* mover.areAlike(from, to));
    if (!isHalfMoved) {
      if (contents && !force && !(yield* this.holds(from, contents))) return false;
      if (!(yield* this.lookAgain(to, there, replaces, path))) return false;
    }
    if (!there && replaces && isEdit && !force && !resumes) return this.noteRemoved(path);
    this.begun.add(step);
    try {
      yield* isHalfMoved && !isFolder ? target.unlink(from) : mover.move(from, to, there);
    } catch (error) {
      if (!isMissing(error) || isEdit || (yield* target.exists(from, false))) throw error;
      this.begun.delete(step);
      return this.noteRemoved(from);
    }
    return true;
  }

  private noteRemoved(path: string): false {
    this.stale.push(staleAt(path, 'removed from'));
    return false;
  }

  /** Returns whether it moved anything. */
  private *takeBack(step: Rename): Task<boolean> {
    const { target, mover } = this;
    const { from, to, isFolder } = step;
    if (!this.begun.has(step) && !this.options.resumes) return false;
    const [old, there] = [yield* this.probe(from), yield* this.probe(to)];
    if (!there) return false;
    if (!old || (isFolder && old.isDirectory() && there.isDirectory())) yield* mover.move(to, from, old);
    else if (yield* mover.areAlike(from, to)) yield* target.unlink(to);
    // Someone has taken the old name. An entry under a staging name must not be left there without its record.
    else if (to !== step.path) throw conflictError([staleAt(from, 'added to')]);
    return !old;
  }

  private *holds(top: string, contents: Contents): Task<boolean> {
    const { target, stale } = this;
    const before = stale.length;
    const known = new Set(contents.map(([suffix]) => top + suffix));
    const check = function* (this: Application, [suffix, expected]: Contents[number]): Task<void> {
      const there = yield* this.probe(top + suffix);
      if (!(yield* this.lookAgain(top + suffix, there, expected)) || !there?.isDirectory()) return;
      for (const { name } of yield* target.readDir(top + suffix))
        if (!known.has(join(top + suffix, name))) stale.push(staleAt(join(top + suffix, name), 'added to'));
    };
    yield* forEachLimited(contents, CALLS_AT_ONCE, check.bind(this));
    return stale.length === before;
  }

  private *removeObstacles(): Task<void> {
    const aside = this.steps.rounds.flat().flatMap(({ to, contents }) => (contents ? [to] : []));
    for (const path of aside) yield* removeAsOwner(this.target, path, dirName(path));
    yield* syncAll(this.target, aside.map(dirName));
  }

  /** The folders that gave an entry away go last: see `Schedule`. */
  private *flush(renames: readonly Rename[]): Task<void> {
    const givers = new Set(
      renames.filter(({ from, to }) => dirName(from) !== dirName(to)).map(({ from }) => dirName(from)),
    );
    const takers = renames.map(({ to }) => dirName(to)).filter((dir) => !givers.has(dir));
    yield* syncAll(this.target, takers);
    yield* syncAll(this.target, [...givers]);
  }

  /** Runs `cleanUp`, sets `attributes` from the bottom up, and removes the record while the way to it is still open. */
  private *finish(attributes: readonly AttributeChange[], cleanUp: () => Task<void>): Task<void> {
    const { record } = this;
    yield* cleanUp();
    const byDepth: AttributeChange[][] = [];
    const aboveRecord: AttributeChange[] = [];
    for (const change of attributes) {
      const depth = change.path === '/' ? 0 : change.path.split('/').length;
      byDepth[depth] ??= [];
      (record.folder !== undefined && isWithin(change.path, record.folder) ? aboveRecord : byDepth[depth]).push(change);
    }
    for (const level of byDepth.filter(Boolean).reverse()) yield* each(level, (change) => this.change(change));
    if (record.state !== 'kept') yield* record.remove();
    for (const change of aboveRecord.sort((a, b) => b.path.length - a.path.length)) yield* this.change(change);
  }

  private change(change: AttributeChange): Task<void> {
    return unlessMissing(() => changeAttributes(this.target, change, true));
  }
}

function each<Step extends { path: string }>(steps: readonly Step[], work: (step: Step) => Task<unknown>): Task<void> {
  return forEachLimited(steps, CALLS_AT_ONCE, (step) => naming('commit', step.path, () => work(step)));
}

function syncAll(target: Driver, folders: readonly string[]): Task<void> {
  return forEachLimited([...new Set(folders)], CALLS_AT_ONCE, (dir) => unlessMissing(() => syncDirectory(target, dir)));
}

function unlessMissing(work: () => Task<void>): Task<void> {
  return recover(work, (error) => {
    if (!isMissing(error)) throw error;
    return nothing;
  });
}
