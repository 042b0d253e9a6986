import type { Driver } from '../../core/driver/driver';
import { isMissing } from '../../core/fault';
import type { DirEntry } from '../../core/file-info';
import { done, recover, type Task } from '../../core/task';

export type Skip = (path: string, entry: DirEntry) => unknown;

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

  constructor(readonly path: string) {
    this.prefix = path.endsWith('/') ? path : `${path}/`;
  }

  /** Takes the folder's listing, and puts the folders in it next in line. */
  fill(listing: readonly DirEntry[], skip: Skip | undefined): void {
    const { prefix } = this;
    const entries = skip ? listing.filter((entry) => !skip(prefix + entry.name, entry)) : listing;
    for (let index = entries.length - 1; index >= 0; index--) {
      const { name, type } = entries[index] as DirEntry;
      if (type !== 'directory') continue;
      const child = new Folder(prefix + name);
      child.next = this.next;
      this.next = child;
    }
    this.entries = entries;
  }
}

/** The entries of a folder that was seen a moment ago, and may have gone since. */
export function listIfThere(driver: Driver, path: string): Task<readonly DirEntry[]> {
  return recover<readonly DirEntry[]>(
    () => driver.readDir(path),
    (error) => {
      if (!isMissing(error)) throw error;
      return done([]);
    },
  );
}
