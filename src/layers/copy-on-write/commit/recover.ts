// Ends the commits that a failure or a dead process has left unfinished.
import { syncDirectory } from '../../../core/driver/atomic-write';
import type { Driver } from '../../../core/driver/driver';
import { randomName } from '../../../core/paths';
import { asCommit } from '../../../core/staging';
import type { Task } from '../../../core/task';
import type { Line, UnfinishedCommit } from '../layer/journal-state';
import type { Overlay } from '../overlay';
import { findDifferencesLocked } from '../review/differences';
import { Application } from './apply';
import { type FoundRecord, findDeadRecords } from './record';
import { rebaselineAgreeing } from './settle';
import { askWitnesses } from './witnesses';

/**
 * Ends the dead commits whose records are in `folder`. All their content is staged and may be the only copy, so they
 * are carried out, unless they had not begun to apply. The layer of the commit `own` still has everything, so that one
 * is abandoned. Returns whether its moves stand, if its record told.
 */
export function recoverFolder(target: Driver, folder: string, own?: string): Task<boolean | undefined> {
  return asCommit(randomName(), function* () {
    let hasMoved: boolean | undefined;
    for (const found of yield* findDeadRecords(target, folder, own)) {
      const { id } = found.record;
      const outcome = yield* asCommit(id, () => recoverOne(target, found, id === own));
      if (id === own) hasMoved = outcome;
    }
    return hasMoved;
  });
}

function* recoverOne(target: Driver, { record, steps }: FoundRecord, isOwn: boolean): Task<boolean | undefined> {
  if (!steps) return void (yield* record.remove());
  const application = new Application(target, record, steps, { resumes: true });
  const { state } = record;
  if (isOwn || typeof state !== 'number') {
    const { hasMoved } = application;
    yield* application.abandon(false);
    return state === 'abandoned' ? undefined : hasMoved;
  }
  try {
    yield* application.run();
  } catch (error) {
    // Anything else may pass, so the record stays for another try.
    if ((error as { code?: unknown }).code !== 'ESTALE') throw error;
    yield* application.abandon(true);
  }
  return undefined;
}

/** Under the lock: recovers in `target`, which is the overlay's base, and brings the journal into line with it. */
export function* recoverOverlay(overlay: Overlay, target: Driver): Task<void> {
  const { journal, view } = overlay;
  const { commit } = journal.state;
  let hasMoved: boolean | undefined;
  try {
    if (target.capabilities.writable) {
      if (commit) hasMoved = yield* recoverFolder(target, commit.folder, commit.id);
      if (commit?.folder !== '/' && !target.isHostRoot) yield* recoverFolder(target, '/');
    } else if (commit) return;
    if (!commit) return;
    // It may have stopped between removing its record and flushing that.
    if (yield* target.exists(commit.folder, false)) yield* syncDirectory(target, commit.folder);
    hasMoved ??= yield* askWitnesses(overlay, target, commit.witnesses);
    yield* journal.note([...missingRelocations(overlay, commit, hasMoved), { commit: null }], true);
    view.forget();
    yield* rebaselineAgreeing(overlay, yield* findDifferencesLocked(overlay, true));
  } finally {
    view.forget();
  }
}

/** The renames that were made, or taken back, without the journal hearing of it. */
function missingRelocations({ journal }: Overlay, commit: UnfinishedCommit, outcome: boolean | undefined): Line[] {
  const made = new Set<string>();
  for (const { from, to } of journal.state.relocations.all.slice(commit.after))
    if (!made.delete(`${to}\0${from}`)) made.add(`${from}\0${to}`);
  const hasMoved = outcome ?? made.size > 0;
  const missing = commit.renames.filter(({ from, to }) => made.has(`${from}\0${to}`) !== hasMoved);
  if (hasMoved) return missing.map((moved) => ({ moved }));
  return missing.reverse().map(({ from, to, isFolder }) => ({ moved: { from: to, to: from, isFolder } }));
}
