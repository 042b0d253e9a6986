// Decides which of a program's changes the view takes, and keeps the list of those that it does not.
import { codeOf } from '../../../core/driver-error';
import { toFsError } from '../../../core/fs-error';
import { dirName } from '../../../core/paths';
import type { Task } from '../../../core/task';
import type { RefusedChange } from '../options';
import type { Snapshot } from '../snapshot';
import type { Workdir } from '../workdir';
import { isHidden } from '../workspace';

export type Reason = RefusedChange['reason'];

/** The view's errors that concern one entry. Any other, such as ENOSPC, fails the whole run. */
const REASONS = new Map<unknown, Reason>([
  ['EROFS', 'readOnly'],
  // All that the folder showed has been removed.
  ['ENOTEMPTY', 'hidden'],
  ['EACCES', 'denied'],
  ['EPERM', 'denied'],
  ['EINVAL', 'unsupported'],
  ['EILSEQ', 'unsupported'],
  ['ENOTSUP', 'unsupported'],
]);

export const reasonOf = (error: unknown): Reason | undefined => REASONS.get(codeOf(error));

export class Gate {
  private readonly refusals = new Map<string, Reason>();
  private readonly barred = new Map<string, Reason>();
  /** For each entry that was renamed in the view, the path at which the program was shown it. */
  private readonly origins = new Map<string, string>();

  /** `changed` are the paths at which other code has changed the view since `snapshot`. */
  constructor(
    private readonly snapshot: Snapshot,
    private readonly workdir: Workdir,
    changed: readonly string[],
  ) {
    for (const path of snapshot.unreadable) this.bar(path, 'denied');
    for (const path of changed) this.bar(path, 'changed');
  }

  /** Sorted, and without what lies in a refused folder. */
  get refused(): RefusedChange[] {
    const isCovered = (path: string): boolean =>
      path !== '/' && (this.refusals.has(dirName(path)) || isCovered(dirName(path)));
    const paths = [...this.refusals.keys()].filter((path) => !isCovered(path));
    return paths.sort().map((path) => ({ path, reason: this.refusals.get(path) as Reason }));
  }

  /** From now on the entry at `path` has to stay as it is. */
  bar(path: string, reason: Reason): void {
    this.barred.set(path, reason);
  }

  /** Why nothing at or below `path` may be looked at, if that is so. */
  blocks(path: string, isDirectory: boolean): Reason | undefined {
    return isHidden(this.snapshot.workspace, path, isDirectory) ? 'hidden' : this.barred.get(path);
  }

  /** Why the entry at `path` may not be changed, if that is so. */
  forbids(path: string, isDirectory: boolean): Reason | undefined {
    const isReadOnly = this.snapshot.workspace.isReadOnly?.(path, isDirectory);
    return this.blocks(path, isDirectory) ?? (isReadOnly ? 'readOnly' : undefined);
  }

  refuse(path: string, reason: Reason): void {
    this.refusals.set(path, reason);
  }

  /** Makes a change at `path`, unless it is forbidden or the view turns it down. Returns whether it was made. */
  *attempt(path: string, isDirectory: boolean, change: () => Task<unknown>): Task<boolean> {
    let reason = this.forbids(path, isDirectory);
    try {
      if (!reason) yield* change();
    } catch (error) {
      reason = reasonOf(error);
      if (!reason) throw toFsError(error, 'run', path);
    }
    if (reason) this.refuse(path, reason);
    return !reason;
  }

  noteMove(from: string, to: string): void {
    this.origins.set(to, from);
  }

  /** Whether the disk's entry behind `path` has changed since the program was shown it. */
  wasSaved(path: string): boolean {
    const origin = this.originOf(path);
    const hostPath = this.snapshot.onDisk(origin);
    return hostPath !== undefined && this.workdir.wasSaved(origin, hostPath);
  }

  /** Call it after a change at `path`: from then on the view itself notices a save, so none can slip between. */
  *noteConflict(path: string): Task<void> {
    const { workspace } = this.snapshot;
    if (workspace.markConflict && this.wasSaved(path)) yield* workspace.markConflict(path);
  }

  private originOf(path: string): string {
    for (let dir = path; this.origins.size > 0 && dir !== '/'; dir = dirName(dir)) {
      const origin = this.origins.get(dir);
      if (origin !== undefined) return origin + path.slice(dir.length);
    }
    return path;
  }
}
