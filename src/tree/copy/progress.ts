// The options of a copy, and what keeps its caller informed.

import { type SkipOptions, Skipper } from '../../core/api/skipping';
import { checkFunction, checkOptions, checkSignal, wrongValue } from '../../core/arguments';
import type { ErrorCode } from '../../core/error-codes';
import { FsError } from '../../core/fs-error';
import { refuseFilters, refuseOptions } from '../../core/unsafe-options';
import { warnOfUnknown } from '../../core/warnings';
import type { Item } from './item';

/** How far a {@link copy} has come. */
export interface CopyProgress {
  /** The entry being copied, as a path of the source. */
  readonly path: string;
  /** Entries finished so far. */
  readonly entries: number;
  /** The number of entries to copy. */
  readonly totalEntries: number;
  /** Bytes of content copied so far. */
  readonly bytes: number;
  /** The size of all the content to copy. */
  readonly totalBytes: number;
}

/** The options of {@link copy}. */
export interface CopyOptions extends SkipOptions {
  /** Called after each entry, and during a large file. */
  readonly onProgress?: ((progress: CopyProgress) => void) | undefined;
  /** Stops the copy, which then throws the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

/** The options of Node's `cp` and of fs-extra that ask for what a copy does anyway. */
const IMPLIED = {
  recursive: true,
  force: true,
  overwrite: true,
  preserveTimestamps: true,
  verbatimSymlinks: true,
  dereference: false,
  errorOnExist: false,
};

function checkCopyOptions(given: CopyOptions | undefined): CopyOptions {
  const options = checkOptions(given);
  const stated = Object.entries<unknown>({ ...options }).filter(
    ([key, value]) => value !== IMPLIED[key as keyof object],
  );
  for (const [key, value] of stated) {
    if (value === false && ['force', 'overwrite', 'clobber'].includes(key))
      throw wrongValue(`options.${key}`, 'left out, because copy always replaces files', value);
  }
  refuseOptions(options, ['errorOnExist', 'dryRun'], 'copy always replaces files; copy into a CopyOnWriteFs to review');
  refuseFilters(options);
  warnOfUnknown('copy', Object.fromEntries(stated), ['onProgress', 'onSkip', 'signal']);
  return options;
}

/** Counts what a copy has done, and stops it. */
export class Progress {
  totalEntries = 0;
  totalBytes = 0;
  private entries = 0;
  private bytes = 0;
  private failure: { readonly error: unknown } | undefined;
  private readonly options: CopyOptions;
  private readonly skipper: Skipper;

  constructor(options: CopyOptions | undefined) {
    const { onProgress, onSkip, signal } = checkCopyOptions(options);
    this.skipper = new Skipper(onSkip);
    if (onProgress !== undefined) checkFunction(onProgress, 'options.onProgress');
    this.options = { onProgress, signal: checkSignal(signal) };
  }

  /** Throws if the copy has been aborted, or has failed at another entry. */
  check(): void {
    if (this.failure) throw this.failure.error;
    this.options.signal?.throwIfAborted();
  }

  /** Reports that `item` is left out or, unless the caller has allowed that, fails with `code`. */
  skip({ from, to }: Item, code: ErrorCode, reason: string, isFromArchive = false): void {
    if (this.skipper.skips({ path: from, reason }, isFromArchive)) return;
    const paths = code === 'EEXIST' ? { path: to } : { path: from, dest: to };
    throw new FsError(code, { syscall: 'cp', ...paths, detail: reason });
  }

  advance(path: string, entries: number, bytes: number): void {
    this.entries += entries;
    this.bytes += bytes;
    const { totalEntries, totalBytes } = this;
    this.options.onProgress?.({ path, entries: this.entries, totalEntries, bytes: this.bytes, totalBytes });
  }

  /** Notes that an entry has failed, which stops the others. Returns the first such error. */
  fail(error: unknown): unknown {
    this.failure ??= { error };
    return this.failure.error;
  }
}
