// The lists of changes that users see.
import type { ChangeKind } from '../../../core/driver/watchers';
import { dirName } from '../../../core/paths';
import type { Task } from '../../../core/task';
import type { Overlay } from '../overlay';
import { type Difference, findDifferences } from './differences';

/** A path at which the overlay differs from its base. */
export interface Change {
  /** The entry's absolute path in the overlay. */
  readonly path: string;
  /** How it differs from the base. */
  readonly kind: ChangeKind;
}

/** An entry of the base that was moved from `from` to `path`, with all that it holds. */
export interface RenameChange {
  /** Where the entry is now. */
  readonly path: string;
  /** Tells a rename from the other changes. */
  readonly kind: 'renamed';
  /** Where the base has the entry. */
  readonly from: string;
  /** Set if its content, mode or owner was changed as well. */
  readonly modified?: true;
}

const REVERSED = { added: 'removed', modified: 'modified', removed: 'added' } as const;

export function byPath(a: { readonly path: string }, b: { readonly path: string }): number {
  return a.path < b.path ? -1 : Number(a.path > b.path);
}

export function toChanges(differences: readonly Difference[]): (Change | RenameChange)[] {
  return differences.flatMap(changesAt).sort(byPath);
}

function changesAt({ path, kind, source, occupant }: Difference): (Change | RenameChange)[] {
  if (!source) return kind ? [{ path, kind }] : [];
  const renamed: RenameChange = { path, kind: 'renamed', from: source.path, ...(kind && { modified: true }) };
  // A file that is renamed onto another plainly replaces it. That a whole folder made way must be said.
  return occupant && (occupant.type === 'directory' || source.type === 'directory')
    ? [{ path, kind: 'removed' }, renamed]
    : [renamed];
}

export function* listChanges(overlay: Overlay): Task<Change[]> {
  return toChanges(yield* findDifferences(overlay, false)) as Change[];
}

/** Those of `plain`, in which renames are spelled out, that belong to `selected`, a part of `all`. */
export function spelledOut(
  plain: readonly Difference[],
  all: readonly Difference[],
  selected: readonly Difference[],
): Difference[] {
  const chosen = new Set(selected);
  for (const { departure } of selected) if (departure?.isVacated && !departure.entry) chosen.add(departure);
  const known = new Map(all.map((each) => [each.path, each]));
  return plain.filter(({ path }) => {
    let nearest = path;
    while (!known.has(nearest)) nearest = dirName(nearest);
    return chosen.has(known.get(nearest) as Difference);
  });
}

/** Runs `work`, which replaces entries of the layer wholesale, and tells the watchers what that has changed. */
export function* reportingChanges(overlay: Overlay, work: () => Task<void>): Task<void> {
  const { watchers } = overlay;
  if (!watchers.active) return yield* work();
  const before = new Map((yield* listChanges(overlay)).map(({ path, kind }) => [path, kind]));
  yield* work();
  for (const { path, kind } of yield* listChanges(overlay)) {
    const was = before.get(path);
    before.delete(path);
    if (kind !== 'removed') watchers.report(was === undefined ? kind : was === 'removed' ? 'added' : 'modified', path);
    else if (was !== 'removed') watchers.report(kind, path);
  }
  for (const [path, kind] of before) watchers.report(REVERSED[kind], path);
}
