import { checkFunction, checkOptions, wrongType, wrongValue } from '../../core/arguments';
import { warnOfUnknown } from '../../core/warnings';

/** The options of {@link CacheOnReadFs}. */
export interface CacheOnReadFsOptions {
  /** How long an answer is trusted after it was fetched or last checked. 0, the default, means for ever. */
  readonly ttlMs?: number | undefined;
  /** The most file content to keep. The least recently used goes first. No limit by default. */
  readonly maxBytes?: number | undefined;
  /** The clock for `ttlMs`, in milliseconds. */
  readonly now?: (() => number) | undefined;
}

/** What a {@link CacheOnReadFs} has done so far, and what it holds now. */
export interface CacheStats {
  /** Whole-file reads and opens that needed no download of their own. */
  readonly hits: number;
  /** Whole-file reads and opens that went to the source. */
  readonly misses: number;
  /** Files given up to stay within `maxBytes`. */
  readonly evictions: number;
  /** Failures of the cache filesystem. None of them reaches a caller. */
  readonly errors: number;
  /** The number of files in the cache. */
  readonly files: number;
  /** The size of the files in the cache. */
  readonly bytes: number;
}

export type Counters = Record<'hits' | 'misses' | 'evictions' | 'errors', number>;

/** Tells whether what was learned at some time may still be used. */
export interface Clock {
  now(): number;
  isFresh(since: number): boolean;
}

function checkAmount(value: unknown, name: string): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (!(value >= 0)) throw wrongValue(name, 'zero or more', value);
  return value;
}

export function settingsFrom(options: CacheOnReadFsOptions | undefined): { clock: Clock; maxBytes: number } {
  const { ttlMs = 0, maxBytes = Number.POSITIVE_INFINITY, now = () => Date.now() } = checkOptions(options);
  warnOfUnknown('CacheOnReadFs', options ?? {}, ['ttlMs', 'maxBytes', 'now']);
  checkFunction(now, 'now');
  const isFresh = (since: number): boolean => {
    // A clock that was set back must not prolong anything.
    const age = now() - since;
    return age >= 0 && age < ttlMs;
  };
  return {
    clock: { now, isFresh: checkAmount(ttlMs, 'ttlMs') === 0 ? () => true : isFresh },
    maxBytes: checkAmount(maxBytes, 'maxBytes'),
  };
}
