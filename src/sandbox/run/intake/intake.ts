// Turns what a program did in its workdir into ordinary changes of the view: renames, then removals, then writes.
import type { Driver } from '../../../core/driver/driver';
import { quietly, type Task } from '../../../core/task';
import { isLocked, modeOf, OWNER_BITS } from '../host';
import type { RefusedChange } from '../options';
import { Snapshot } from '../snapshot';
import type { Edit, Workdir } from '../workdir';
import { Gate } from './gate';
import { Moves } from './moves';
import { type Doomed, Removal } from './removal';
import { Writing } from './writing';

/** The paths that are removed in and below `folder`. It unlocks the folders on the way; `Writing` sets their modes. */
function* openUp(view: Driver, gate: Gate, folder: Edit, removed: string[]): Task<string[]> {
  const { path, children } = folder;
  const there = gate.blocks(path, true) ? undefined : yield* view.probe(path, false);
  if (!there?.isDirectory()) return removed;
  const needsWay = view.user.uid !== 0 && isLocked(there) && !gate.forbids(path, true);
  if (needsWay) yield* quietly(() => view.chmod(path, modeOf(there) | OWNER_BITS));
  for (const each of folder.removed) removed.push(each);
  for (const child of children) if (child.info.isDirectory()) yield* openUp(view, gate, child, removed);
  return removed;
}

/** Applies `root`, the edits of a program that was shown `snapshot` and ended at `endedAt`. Returns what it left out. */
export function* takeIn(snapshot: Snapshot, workdir: Workdir, root: Edit, endedAt: number): Task<RefusedChange[]> {
  const { workspace } = snapshot;
  const { view } = workspace;
  const gate = new Gate(snapshot, workdir, snapshot.changedUntil(yield* Snapshot.take(workspace)));
  const removal = new Removal(view, gate);

  const removed: Doomed[] = [];
  for (const path of yield* openUp(view, gate, root, [])) {
    const doomed = yield* removal.survey(path);
    if (doomed) removed.push(doomed);
  }
  if (removed.length > 0) yield* new Moves(snapshot, workdir.contentRoot, gate, removal, removed).repeat(root);
  for (const doomed of removed) yield* removal.remove(doomed);
  yield* new Writing(workspace, workdir, endedAt, gate, removal).write(root);
  return gate.refused;
}
