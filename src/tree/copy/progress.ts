import { checkFunction, checkOptions, checkSignal } from '../../core/arguments';
import { CALLS_AT_ONCE, forEachLimited } from '../../core/concurrency';
import type { Task } from '../../core/task';

export interface CopyProgress {
  /** The entry being copied, as a path of the source. */
  readonly path: string;
  /** Entries finished so far. */
  readonly entries: number;
  readonly totalEntries: number;
  /** Bytes of content copied so far. */
  readonly bytes: number;
  readonly totalBytes: number;
}

export interface CopyOptions {
  /** Called after each entry, and during a large file. */
  readonly onProgress?: ((progress: CopyProgress) => void) | undefined;
  /** Stops the copy, which then throws the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

/** Counts what a copy has done, bounds what it does at once, and stops it. */
export class Progress {
  totalEntries = 0;
  totalBytes = 0;
  private entries = 0;
  private bytes = 0;
  private failure: { readonly error: unknown } | undefined;
  private readonly options: CopyOptions;

  constructor(options: CopyOptions | undefined) {
    const { onProgress, signal } = checkOptions(options);
    if (onProgress !== undefined) checkFunction(onProgress, 'options.onProgress');
    this.options = { onProgress, signal: checkSignal(signal) };
  }

  /** Throws if the copy has been aborted, or has failed at another entry. */
  check(): void {
    if (this.failure) throw this.failure.error;
    this.options.signal?.throwIfAborted();
  }

  advance(path: string, entries: number, bytes: number): void {
    this.entries += entries;
    this.bytes += bytes;
    const { totalEntries, totalBytes } = this;
    this.options.onProgress?.({ path, entries: this.entries, totalEntries, bytes: this.bytes, totalBytes });
  }

  each<T>(items: readonly T[], work: (item: T) => Task<void>): Task<void> {
    return forEachLimited(items, CALLS_AT_ONCE, (item) => this.attempt(item, work));
  }

  private *attempt<T>(item: T, work: (item: T) => Task<void>): Task<void> {
    try {
      this.check();
      yield* work(item);
    } catch (error) {
      this.failure ??= { error };
      throw this.failure.error;
    }
  }
}
