// A commit's steps in the target, as plain data. They are what its record holds, so that another process can end it.
import type { Attributes } from '../../../core/driver/attributes';
import type { Fingerprint } from '../baseline';

/** What a tree is expected to hold, by the part of each path that follows the tree's own. Folders come first. */
export type Contents = readonly (readonly [suffix: string, expected: Fingerprint])[];

export interface Rename {
  readonly from: string;
  readonly to: string;
  readonly isFolder: boolean;
  /** The overlay's path that it serves, for progress and errors. */
  readonly path: string;
  /** The file that it is to replace. Without one, `to` must be free. */
  readonly replaces?: Fingerprint | undefined;
  /** For an entry that only makes way, and is removed afterwards. */
  readonly contents?: Contents | undefined;
}

export interface Removal {
  readonly path: string;
  readonly contents: Contents;
}

export interface AttributeChange extends Attributes {
  readonly path: string;
  readonly isLink?: boolean | undefined;
  readonly owner?: { readonly uid: number; readonly gid: number } | undefined;
}

/** A folder of the user's that has to be made writable for the commit. `finalPath` is missing if it is removed. */
export interface LockedFolder {
  readonly path: string;
  readonly finalPath?: string | undefined;
  readonly mode: number;
}

/** In the order in which they are taken. */
export interface Steps {
  readonly locked: readonly LockedFolder[];
  /** Where new content waits. */
  readonly staged: readonly string[];
  /** Moves of the base's entries, and all that they depend on. Those of one round do not depend on each other. */
  readonly rounds: readonly (readonly Rename[])[];
  /** Renames of staged content to its final names. */
  readonly puts: readonly Rename[];
  readonly removals: readonly Removal[];
  readonly attributes: readonly AttributeChange[];
}

/** Goes through every path in `steps`, and returns them with each one replaced by what `change` gives. */
export function mapPaths(steps: Steps, change: (path: string) => string): Steps {
  const rename = (step: Rename): Rename => ({ ...step, from: change(step.from), to: change(step.to) });
  const at = <T extends { path: string }>(step: T): T => ({ ...step, path: change(step.path) });
  return {
    locked: steps.locked.map((each) => ({ ...at(each), finalPath: each.finalPath && change(each.finalPath) })),
    staged: steps.staged.map(change),
    rounds: steps.rounds.map((round) => round.map(rename)),
    puts: steps.puts.map(rename),
    removals: steps.removals.map(at),
    attributes: steps.attributes.map(at),
  };
}
