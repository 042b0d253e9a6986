// Visits every entry below a folder, in sorted order, without following links.
import { finishSync } from '../../core/api/boundary';
import { driverOf, type Fs, type SyncFs } from '../../core/api/fs';
import { checkFunction, checkOptions } from '../../core/arguments';
import type { DirEntry } from '../../core/file-info';
import { done } from '../../core/task';
import { warnOfUnknown } from '../../core/warnings';
import { AsyncWalk, BlockingWalk, LONG_REACH, SHORT_REACH } from './iterators';
import { Walker, type WalkItem } from './walker';

/** The options of {@link walk}. */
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
 * Yields `root` and everything below it. Each folder comes before its entries, and those come in order of name. No link
 * is followed. Folders are listed ahead of the loop, so changes made meanwhile may be missed.
 *
 * @example
 * const paths: string[] = [];
 * for await (const { path } of walk(MemMapFs.from({ '/app/src/a.ts': '' }), '/app')) paths.push(path);
 * paths; // => ['/app', '/app/src', '/app/src/a.ts']
 * @throws The iterator gives ENOENT if `root` is missing, and the error of any folder that cannot be listed.
 */
export function walk(fs: Fs, root: string, options?: WalkOptions): AsyncIterableIterator<WalkItem> {
  const walker = walkerFor(fs, root, options);
  return new AsyncWalk(walker, fs.capabilities.sync ? LONG_REACH : SHORT_REACH);
}

/**
 * Yields `root` and everything below it. The blocking form of {@link walk}. It lists a folder only after yielding it.
 */
export function walkSync(fs: SyncFs, root: string, options?: WalkOptions): IterableIterator<WalkItem> {
  const walker = walkerFor(fs, root, options);
  return finishSync(fs.capabilities.sync, 'scandir', root, () => done(new BlockingWalk(walker)));
}
