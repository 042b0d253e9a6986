// The first step of a commit: work out all that it will do, and all that stands in the way. Nothing is changed.
import { naming } from '../../../core/api/boundary';
import { CALLS_AT_ONCE, forEachLimited } from '../../../core/concurrency';
import type { Driver } from '../../../core/driver/driver';
import { DriverError } from '../../../core/driver-error';
import { Entry } from '../../../core/posix/resolve';
import type { Task } from '../../../core/task';
import type { Overlay } from '../overlay';
import { Difference } from '../review/differences';
import { type Conflict, listTree, refusalAt, StaleSearch, sortConflicts } from './conflicts';
import { Layout } from './layout';
import { Preflight } from './preflight';

export interface PlanRequest {
  readonly id: string;
  readonly target: Driver;
  /** Whether the target is the base, perhaps by another way. Only then are renames made as renames. */
  readonly isBase: boolean;
  readonly force: boolean;
  /** Every difference, and those to commit. */
  readonly all: readonly Difference[];
  readonly selected: readonly Difference[];
}

export interface Plan {
  readonly conflicts: Conflict[];
  readonly layout: Layout;
}

export function* planCommit(overlay: Overlay, request: PlanRequest): Task<Plan> {
  const { id, target, isBase, force, all, selected } = request;
  const base = isBase ? target : overlay.base;
  const { keyOf } = overlay.view;
  const sources = new Set(selected.flatMap(({ source }) => (source ? [keyOf(source.path)] : [])));
  const doomed = new Map<Difference, Entry[]>();
  function* findDoomed(driver: Driver, difference: Difference): Task<Entry[]> {
    const { occupant, losesOccupant } = difference;
    if (!occupant || !losesOccupant) return [];
    const isFolder = occupant.type === 'directory';
    return isFolder ? yield* listTree(driver, occupant, (path) => sources.has(keyOf(path))) : [occupant];
  }

  const stale = new StaleSearch(overlay, base);
  yield* eachPending(selected, function* (difference) {
    doomed.set(difference, yield* findDoomed(base, difference));
    if (!force) yield* stale.check(difference, doomed.get(difference) as Entry[]);
  });

  const preflight = new Preflight(target);
  const work = isBase ? selected : yield* against(target, selected, preflight.refusals);
  yield* eachPending(work, function* (difference) {
    if (!isBase) doomed.set(difference, yield* findDoomed(target, difference));
    yield* preflight.check(difference, doomed.get(difference) as Entry[]);
  });
  const layout = new Layout(overlay, { id, target, isBase, work, twins: isBase ? all : [], doomed });
  for (const [dir, path] of [...layout.stagingFolders, ...layout.reparentedFolders()]) preflight.changes(dir, path);
  yield* preflight.checkFolders();
  yield* preflight.checkSpace(layout.stagedSizes());
  layout.lock(preflight.locked);
  return { conflicts: sortConflicts([...stale.found, ...preflight.refusals]), layout };
}

function eachPending(differences: readonly Difference[], work: (difference: Difference) => Task<void>): Task<void> {
  const pending = differences.filter(({ isPending }) => isPending);
  return forEachLimited(pending, CALLS_AT_ONCE, (each) => naming('commit', each.path, () => work(each)));
}

/** The changes among `differences`, as differences from `target`, with the folders that it lacks on the way to them. */
function* against(target: Driver, differences: readonly Difference[], refusals: Conflict[]): Task<Difference[]> {
  const needed = new Set(differences.filter(({ kind }) => kind));
  const filled = new Set<Difference | undefined>();
  for (const { parent } of needed) if (parent) needed.add(parent);
  for (const each of differences.toReversed())
    if (filled.has(each) || (each.kind && each.entry)) filled.add(each.parent);
  const made = new Map<Difference | undefined, Difference>();
  for (const original of differences.filter((each) => needed.has(each))) {
    const { path, entry, kind } = original;
    const parent = made.get(original.parent);
    if (original.parent && !parent) continue;
    const isWay = !kind || original.baseFolder !== undefined;
    const info =
      !parent || parent.baseFolder ? yield* naming('commit', path, () => target.probe(path, isWay)) : undefined;
    if (!kind && info?.isDirectory() !== true && !filled.has(original)) continue;
    if (!kind && info && !info.isDirectory()) refusals.push(refusalAt(path, new DriverError('ENOTDIR')));
    if (!parent && !info) throw new DriverError('ENOENT');
    const difference = new Difference(path, parent);
    const staysFolder = entry?.type === 'directory' && info?.isDirectory();
    difference.entry = entry;
    difference.basePath = path;
    difference.occupant = info && new Entry(path, info);
    if (entry && info) difference.comparison = { differs: staysFolder ? kind && 'attributes' : 'content' };
    if (entry) difference.kind = info ? difference.comparison.differs && 'modified' : 'added';
    else difference.kind = info && 'removed';
    made.set(original, difference);
  }
  return [...made.values()];
}
