// The options of an overlay's methods, and their checks. A mistaken option could commit or drop more than was meant,
// so one that is not known is refused.
import { type Fs, isFs } from '../../core/api/fs';
import { wrongType, wrongValue } from '../../core/arguments';
import type { CommitProgress } from './commit/commit';

/** One path or several. Each stands for a file or link, or for a folder with all that it holds. */
export type Paths = string | readonly string[];

/** The options of `changes`. */
export interface ChangesOptions {
  /** List a moved entry as one `renamed` change, not as a removal and the addition of all that it holds. */
  readonly renames?: boolean | undefined;
  /** List only what a commit of these paths would apply. */
  readonly paths?: Paths | undefined;
}

/** The options of `conflicts`. They describe the commit that is asked about. */
export interface ConflictsOptions<Target extends Fs = Fs> {
  /** Where the changes go. Default: the base. */
  readonly target?: Target | undefined;
  /** Commit even if the base has changed under the overlay. */
  readonly force?: boolean | undefined;
  /** Commit only these. The folders above them come along, and so does the other end of a rename. */
  readonly paths?: Paths | undefined;
}

/** The options of `commit`. */
export interface CommitOptions<Target extends Fs = Fs> {
  /** Where the changes go. Default: the base. */
  readonly target?: Target | undefined;
  /** Commit even if the base has changed under the overlay. */
  readonly force?: boolean | undefined;
  /** Commit only these. The folders above them come along, and so does the other end of a rename. */
  readonly paths?: Paths | undefined;
  /** Check everything, change nothing, and return the changes that would be applied. */
  readonly dryRun?: boolean | undefined;
  /** Called after the plan, and for each entry that is staged and applied. What it throws stops the commit. */
  readonly onProgress?: ((progress: CommitProgress) => void) | undefined;
  /** Stops the commit with nothing changed. Once the renames have begun, the commit runs to its end. */
  readonly signal?: AbortSignal | undefined;
}

/** The options of `discard`. */
export interface DiscardOptions {
  /** Drop only the changes at these. A rename is undone at both of its ends. */
  readonly paths?: Paths | undefined;
  /** Also delete files that lay in the layer's folder on disk before any overlay used it. */
  readonly force?: boolean | undefined;
}

type Checked<T> = Omit<T, 'paths'> & { readonly paths: readonly string[] | undefined };

/** A path or a list of them is short for `{ paths }`. `extra` holds any further arguments of the call. */
export function checkReviewOptions<T extends { readonly paths?: Paths | undefined }>(
  given: T | Paths | undefined,
  known: readonly (keyof T & string)[],
  extra: readonly unknown[] = [],
): Checked<T> {
  if (extra.some((each) => each !== undefined))
    throw wrongValue('options', 'the only argument; give several paths as an array, or as { paths }', extra[0]);
  const options = (typeof given === 'string' || Array.isArray(given) ? { paths: given } : (given ?? {})) as T;
  if (given === null || isFs(options) || Object.prototype.toString.call(options) !== '[object Object]')
    throw wrongType('options', `a path, an array of paths, or an object with ${known.join(', ')}`, given);
  const unknown = Object.keys(options).find((key) => !known.includes(key as keyof T & string));
  if (unknown !== undefined) throw wrongValue('options', `an object with only ${known.join(', ')}`, unknown);
  const paths: unknown = typeof options.paths === 'string' ? [options.paths] : options.paths;
  if (paths !== undefined && !(Array.isArray(paths) && paths.every((path) => typeof path === 'string')))
    throw wrongType('options.paths', 'a string or an array of strings', paths);
  return { ...options, paths: paths && [...paths] };
}
