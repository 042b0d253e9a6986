import { finishSync } from '../../core/api/boundary';
import { driverOf, type Fs, type SyncFs } from '../../core/api/fs';
import { checkFunction, checkOptions } from '../../core/arguments';
import type { DirEntry } from '../../core/file-info';
import { done } from '../../core/task';
import { warnOfUnknown } from '../../core/warnings';
import { AsyncWalk, BlockingWalk } from './iterators';
import { Walker, type WalkItem } from './walker';

export interface WalkOptions {
  /** Return true to leave out an entry and all below it. It is asked ahead of the loop, and about the root too. */
  readonly skip?: ((path: string, entry: DirEntry) => boolean) | undefined;
}

function walkerFor(fs: Fs, root: string, options: WalkOptions | undefined): Walker {
  const { skip } = checkOptions(options);
  warnOfUnknown('walk', options ?? {}, ['skip']);
  return new Walker(driverOf(fs), root, skip === undefined ? skip : checkFunction(skip, 'options.skip'));
}

/**
 * `root` and all below it: each folder before its entries, and those in order of name. No link is followed.
 * Folders are listed a little ahead of the loop, so changes made meanwhile may or may not be seen.
 */
export function walk(fs: Fs, root: string, options?: WalkOptions): AsyncIterableIterator<WalkItem> {
  return new AsyncWalk(walkerFor(fs, root, options));
}

/** As `walk`. A folder is listed only after it has been yielded. */
export function walkSync(fs: SyncFs, root: string, options?: WalkOptions): IterableIterator<WalkItem> {
  const walker = walkerFor(fs, root, options);
  return finishSync(fs.capabilities.sync, 'scandir', root, () => done(new BlockingWalk(walker)));
}
