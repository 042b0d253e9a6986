import { FsError } from '../../core/fs-error';
import { join } from '../../core/paths';
import type { Task } from '../../core/task';
import type { Difference } from './differences';
import { matches } from './journal';
import { COMMITTING } from './markers';
import type { Overlay } from './overlay';

function conflict(path: string): FsError {
  const detail = 'it changed in the base after the overlay took it over; commit with force to overwrite it';
  return new FsError('ESTALE', { syscall: 'commit', path, detail });
}

/** Throws for the first path where committing would destroy a change that someone else made to the base. */
export function* checkConflicts(overlay: Overlay, differences: readonly Difference[]): Task<void> {
  for (const { path, kind, shown, inBase, inNewFolder } of differences) {
    if (!kind || (shown?.isDirectory() && inBase?.isDirectory())) continue;
    const recorded = overlay.journal.get(path);
    const stamp = recorded === undefined && inNewFolder ? null : recorded;
    if (stamp === undefined) continue;
    // An entry that was to make way for another kind is gone: an earlier commit got that far.
    if (!inBase && stamp?.type !== shown?.type) continue;
    const former = overlay.journal.former(path);
    if (!matches(stamp, inBase) && (former === undefined || !matches(former, inBase))) throw conflict(path);
    if (inBase?.isDirectory()) yield* checkRemovedTree(overlay, path);
  }
}

function* checkRemovedTree({ base, journal }: Overlay, top: string): Task<void> {
  const folders = [top];
  for (const dir of folders) {
    for (const { name, type } of yield* base.readDir(dir)) {
      if (name.startsWith(COMMITTING)) continue;
      const path = join(dir, name);
      if (!matches(journal.get(path) ?? null, yield* base.probe(path, false))) throw conflict(path);
      if (type === 'directory') folders.push(path);
    }
  }
}
