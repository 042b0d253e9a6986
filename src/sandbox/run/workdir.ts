// The contract that both strategies meet: a real folder that shows a snapshot, and tells what a program did to it.
import type { FileInfo } from '../../core/file-info';
import type { RunStrategy } from './options';
import type { Launch } from './processes';
import type { Scratch } from './scratch';

/** An entry that a program may have written, or a folder on the way to one. */
export interface Edit {
  readonly path: string;
  readonly info: FileInfo;
  /** For a link, its target as the workspace spells it. */
  readonly target?: string;
  /** For a folder, the edits in it. All that a new folder holds is among them. */
  readonly children: Edit[];
  /** For a folder, the paths of the entries that have gone from it. */
  readonly removed: string[];
}

export interface Workdir {
  readonly strategy: RunStrategy;
  readonly scratch: Scratch;
  readonly launch: Launch;
  /** The file system's time when the program was about to start. */
  readonly startedAt: number;
  /** The host's folder under which the content of each edit lies. */
  readonly contentRoot: string;
  /** What has changed, as the edit of the root. Call it when the program has ended. */
  edits(): Promise<Edit>;
  /** Whether the real folder's entry at `path`, which is `hostPath`, may differ from what the program was shown. */
  wasSaved(path: string, hostPath: string): boolean;
  /** Frees what this run alone has used. */
  release(): Promise<void>;
}
