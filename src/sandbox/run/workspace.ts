// What `run` needs to know of a sandbox or a mock.
import type { Driver } from '../../core/driver/driver';
import { baseName } from '../../core/paths';
import { isStagingName, RECORDS } from '../../core/staging';
import type { Task } from '../../core/task';

export type PathTest = (path: string, isDirectory: boolean) => boolean;

/** A tree to run programs in. Paths are the view's, unless they are said to be the host's. */
export interface Workspace {
  /** The tree as users see it. What a program changes is written here. */
  readonly view: Driver;
  /** The real path of the host's folder that shows wherever `touchedPaths` names nothing, if there is one. */
  readonly folder: string | undefined;
  /** Other absolute paths by which links, arguments and variables may name the root. The first is used for new links. */
  readonly aliases?: readonly string[] | undefined;
  /** Each path where the view differs from `folder`, if only in its times. A removed folder is named alone. */
  touchedPaths(): Task<string[]>;
  /** Undefined without patterns, since finding their matches takes a walk of the folder. */
  readonly isHidden?: PathTest | undefined;
  /** False for a folder in which `isHidden` can match nothing, which then need not be walked. */
  readonly mayHideIn?: ((dir: string) => boolean) | undefined;
  /** Paths that are hidden whatever `isHidden` says. */
  readonly hiddenPaths?: readonly string[] | undefined;
  readonly isReadOnly?: PathTest | undefined;
  /** Waits for a commit that is under way, during which the folder is in no state to be shown. */
  awaitCommit?(): Task<void>;
  /** Runs `work`, and undoes its changes to the view if it fails. */
  atomically<T>(work: () => Task<T>): Task<T>;
  /** Makes a change that was just made at `path` a conflict, because it rests on an older version of the disk's file. */
  markConflict?(path: string): Task<void>;
  /** Sets the times of a write, which unlike those that a user sets give way to the time of the commit. */
  setWriteTimes?(path: string, atimeMs: number, mtimeMs: number): Task<void>;
}

/** Whether a program must not see the entry at `path`. What a commit has staged never shows in the view either. */
export function isHidden(workspace: Workspace, path: string, isDirectory: boolean): boolean {
  if (path.includes(RECORDS) && isStagingName(baseName(path))) return true;
  return Boolean(workspace.hiddenPaths?.includes(path) || workspace.isHidden?.(path, isDirectory));
}
