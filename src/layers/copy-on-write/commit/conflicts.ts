// Finds what a commit would destroy of other people's work.
import { CALLS_AT_ONCE, forEachLimited } from '../../../core/concurrency';
import type { Driver } from '../../../core/driver/driver';
import { type DriverError, isMissing } from '../../../core/driver-error';
import { ERROR_CODES, type ErrorCode } from '../../../core/error-codes';
import { FsError } from '../../../core/fs-error';
import { baseName, join } from '../../../core/paths';
import { Entry } from '../../../core/posix/resolve';
import type { Task } from '../../../core/task';
import { isUnchanged } from '../baseline';
import { META } from '../layer/markers';
import type { Overlay } from '../overlay';
import { byPath } from '../review/changes';
import type { Difference } from '../review/differences';

/** Something that stops a commit. */
export interface Conflict {
  /** The entry that is in the way. */
  readonly path: string;
  /** A few words for a person. */
  readonly reason: string;
  /** `ESTALE` if someone has changed the base, which `force` overrides. Otherwise why the target would refuse. */
  readonly code: ErrorCode;
}

/** The error of a commit that conflicts have stopped. Its `code` and `path` are those of the first of them. */
export interface ConflictError extends FsError {
  /** Everything that stopped the commit, sorted by path. */
  readonly conflicts: readonly Conflict[];
}

const PATHS_IN_MESSAGE = 10;

export function staleAt(path: string, what: 'changed in' | 'added to' | 'removed from'): Conflict {
  return { path, reason: `it was ${what} the base by someone else`, code: 'ESTALE' };
}

export function refusalAt(path: string, { code, options }: DriverError): Conflict {
  return { path, reason: options.detail ?? ERROR_CODES[code][1], code };
}

/** One for each path, sorted. A refusal wins, since `force` would not help with it. */
export function sortConflicts(conflicts: readonly Conflict[]): Conflict[] {
  const ordered = conflicts.toSorted((a, b) => Number(b.code === 'ESTALE') - Number(a.code === 'ESTALE'));
  return [...new Map(ordered.map((conflict) => [conflict.path, conflict])).values()].sort(byPath);
}

export function conflictError(found: readonly Conflict[]): ConflictError {
  const conflicts = sortConflicts(found);
  const first = conflicts.find(({ code }) => code !== 'ESTALE') ?? (conflicts[0] as Conflict);
  const others = conflicts.filter((each) => each !== first);
  const parts = [first.reason, ...others.slice(0, PATHS_IN_MESSAGE).map(({ path, reason }) => `'${path}': ${reason}`)];
  if (others.length > PATHS_IN_MESSAGE) parts.push(`${others.length - PATHS_IN_MESSAGE} more are in error.conflicts`);
  if (first.code === 'ESTALE') parts.push('commit with force to overwrite');
  const error = new FsError(first.code, { syscall: 'commit', path: first.path, detail: parts.join('; ') });
  return Object.assign(error, { conflicts });
}

/** `top` and all below it, each folder before what it holds, without the trees for which `skips` holds. */
export function* listTree(driver: Driver, top: Entry, skips: (path: string) => boolean): Task<Entry[]> {
  const levels = [[top]];
  for (const level of levels) {
    const paths: string[] = [];
    const next: Entry[] = [];
    const folders = level.filter(({ type }) => type === 'directory');
    yield* forEachLimited(folders, CALLS_AT_ONCE, function* (dir) {
      try {
        for (const { name, info } of yield* driver.scan(dir.path)) {
          const path = join(dir.path, name);
          if (skips(path)) continue;
          if (info) next.push(new Entry(path, info));
          else paths.push(path);
        }
      } catch (error) {
        if (!isMissing(error)) throw error;
      }
    });
    yield* forEachLimited(paths, CALLS_AT_ONCE, function* (path) {
      const info = yield* driver.probe(path, false);
      if (info) next.push(new Entry(path, info));
    });
    if (next.length > 0) levels.push(next);
  }
  return levels.flat();
}

/** Compares the base with the journal's baselines. */
export class StaleSearch {
  readonly found: Conflict[] = [];

  constructor(
    private readonly overlay: Overlay,
    private readonly base: Driver,
  ) {}

  /** `doomed` is all that goes with the occupant of `difference`, if that is lost. */
  *check(difference: Difference, doomed: readonly Entry[]): Task<void> {
    const { journal } = this.overlay;
    const { path, entry, source, occupant, counterpart, basePath, kind, lostSource } = difference;
    if (lostSource) this.found.push(staleAt(lostSource, 'removed from'));
    // Without a baseline an entry may be overwritten, as by a layer that another tool made, but not lost to a redirect
    // that a crash took away.
    const isBlind = !difference.inNewFolder && (journal.state.inherited || (entry !== undefined && !source));
    for (const each of doomed) {
      // Release 0.1.0 left these behind when it was killed.
      if (baseName(each.path).startsWith(`${META}commit-`)) continue;
      const isKnown = journal.baseline(occupant?.path as string) !== undefined;
      if (isKnown || !isBlind) yield* this.compare(path + each.path.slice(occupant?.path.length), each);
    }
    if (!kind || !entry || entry.type === 'directory') return;
    if (counterpart) {
      if ((source || doomed.length === 0) && journal.baseline(counterpart.path) !== undefined)
        yield* this.compare(path, counterpart);
    } else if (basePath && !difference.isVacated && journal.baseline(basePath)?.type === entry.type) {
      if (journal.state.formers.get(journal.state.keyOf(basePath)) !== null)
        this.found.push(staleAt(path, 'removed from'));
    }
  }

  private *compare(path: string, { path: basePath, info }: Entry): Task<void> {
    const { state } = this.overlay.journal;
    const baseline = this.overlay.journal.baseline(basePath) ?? null;
    const former = state.formers.get(state.keyOf(basePath));
    if (yield* isUnchanged(this.base, basePath, baseline, info)) return;
    if (former !== undefined && (yield* isUnchanged(this.base, basePath, former, info))) return;
    this.found.push(staleAt(path, baseline ? 'changed in' : 'added to'));
  }
}
