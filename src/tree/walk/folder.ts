import type { Driver } from '../../core/driver/driver';
import { isMissing } from '../../core/driver-error';
import type { DirEntry, ScannedEntry } from '../../core/file-info';
import { done, recover, type Task } from '../../core/task';

export type Skip = (path: string, entry: DirEntry) => unknown;

/** The entry as users get it. */
export function bare(entry: ScannedEntry): DirEntry {
  return entry.info ? { name: entry.name, type: entry.type } : entry;
}

/** A folder that a walk has met. */
export class Folder {
  /** What the walk will yield from it, once it has been listed. */
  entries: readonly DirEntry[] | undefined = undefined;
  /** How many of `entries` have been yielded. */
  index = 0;
  /** The folder that the walk enters after this one, of those known so far. */
  next: Folder | undefined = undefined;
  /** A listing that was asked for ahead of time. It never rejects. */
  ahead: Promise<void> | undefined = undefined;
  /** What the paths of its entries start with. */
  readonly prefix: string;

  /** `scanned` is its listing, if that came with an earlier one. */
  constructor(
    readonly path: string,
    readonly scanned?: readonly ScannedEntry[],
  ) {
    this.prefix = path.endsWith('/') ? path : `${path}/`;
  }

  /** Takes the folder's listing, and puts the folders in it next in line. */
  fill(listing: readonly ScannedEntry[], skip: Skip | undefined): void {
    const { prefix } = this;
    const entries = skip ? listing.filter((entry) => !skip(prefix + entry.name, bare(entry))) : listing;
    for (let index = entries.length - 1; index >= 0; index--) {
      const entry = entries[index] as ScannedEntry;
      if (entry.type !== 'directory') continue;
      const child = new Folder(prefix + entry.name, entry.entries);
      child.next = this.next;
      this.next = child;
    }
    this.entries = entries;
  }
}

/** The entries of a folder that was seen a moment ago, and may have gone since. */
export function listIfThere(
  driver: Driver,
  path: string,
  method: 'readDir' | 'scan' = 'readDir',
): Task<readonly ScannedEntry[]> {
  return recover<readonly ScannedEntry[]>(
    () => driver[method](path),
    (error) => {
      if (!isMissing(error)) throw error;
      return done([]);
    },
  );
}
