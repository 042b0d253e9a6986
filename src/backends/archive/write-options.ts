// The options that `writeZip` and `writeTar` share.

import { type SkipOptions, Skipper } from '../../core/api/skipping';
import { checkFunction, checkInteger, checkOptions, checkSignal, checkTime, wrongType } from '../../core/arguments';
import { refuseFilters, refuseOptions } from '../../core/unsafe-options';
import { warnOfUnknown } from '../../core/warnings';

/** How far the writing of an archive has come. */
export interface ArchiveProgress {
  /** The entry being written, as a path of the filesystem. */
  readonly path: string;
  /** Entries finished so far. */
  readonly entries: number;
  /** The number of entries to write. */
  readonly totalEntries: number;
  /** Bytes of content read so far. */
  readonly bytes: number;
  /** The size of all the content to read. */
  readonly totalBytes: number;
}

/** What `writeZip` and `writeTar` both take. */
export interface WriteArchiveOptions extends SkipOptions {
  /** The entries that come first, in this order, as paths below the root. One that is missing gives ENOENT. */
  readonly order?: readonly string[] | undefined;
  /** The modification time of every entry, in place of its own: a Date, or milliseconds since 1970. */
  readonly mtime?: Date | number | undefined;
  /** How hard to compress, from 0 (not at all) to 9. Default 6. Zip entries that are copied unchanged stay as they are. */
  readonly level?: number | undefined;
  /** Called after each entry, and during a large one. */
  readonly onProgress?: ((progress: ArchiveProgress) => void) | undefined;
  /** Stops the write, which then throws the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

export interface WriteSettings extends Pick<WriteArchiveOptions, 'level' | 'onProgress' | 'signal'> {
  readonly order: readonly string[];
  readonly mtimeMs: number | undefined;
  readonly skipper: Skipper;
}

/** A lone string counts as a list of one. */
export function checkStrings(given: unknown, name: string): readonly string[] {
  const list: unknown[] = Array.isArray(given) ? given : [given];
  if (list.every((each) => typeof each === 'string')) return list;
  throw wrongType(name, 'an array of strings', given);
}

/** `owner` names the function that was called, and `extra` is the option that only its format has. */
export function writeSettingsFrom(owner: string, given: WriteArchiveOptions | undefined, extra: string): WriteSettings {
  const options = checkOptions(given);
  const { order = [], mtime, level, onProgress, onSkip, signal } = options;
  refuseOptions(options, ['password', 'encryption'], 'the archive would not be encrypted');
  refuseFilters(options);
  warnOfUnknown(owner, options, [extra, 'order', 'mtime', 'level', 'onProgress', 'onSkip', 'signal']);
  return {
    order: checkStrings(order, 'options.order'),
    mtimeMs: mtime === undefined ? undefined : checkTime(mtime, 'options.mtime'),
    level: level === undefined ? undefined : checkInteger(level, 'options.level', 0, 9),
    onProgress: onProgress === undefined ? undefined : checkFunction(onProgress, 'options.onProgress'),
    signal: checkSignal(signal),
    skipper: new Skipper(onSkip),
  };
}
