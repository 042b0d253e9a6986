// The options of `openSandbox`, and their checks.
import { checkInteger, checkOptions, checkPath, wrongValue } from '../core/arguments';
import type { Driver } from '../core/driver/driver';
import { foldCase } from '../core/paths';
import { Patterns } from './patterns';
import type { Amount } from './quota';

/** An entry takes about this much memory, so a limit on bytes allows one for each. */
const ENTRY_BYTES = 1024;
const MIN_DEFAULT_ENTRIES = 1000;
const KNOWN = ['hide', 'readOnly', 'maxBytes', 'maxEntries', 'state'];

/** The options of {@link openSandbox}. An unknown one throws a `TypeError`. */
export interface SandboxOptions {
  /** Patterns as in .gitignore. An entry that matches cannot be seen, made, replaced or lost. */
  readonly hide?: string | readonly string[] | undefined;
  /** Patterns as in .gitignore. A change to an entry that matches gives EROFS at once. */
  readonly readOnly?: string | readonly string[] | undefined;
  /** A change that would take the pending content past this many bytes gives ENOSPC. */
  readonly maxBytes?: number | undefined;
  /** The same for the number of pending entries. With `maxBytes` it defaults to one for each KiB, and at least 1,000. */
  readonly maxEntries?: number | undefined;
  /** A folder on disk that keeps the pending changes between processes. Inside the sandboxed folder, it is hidden. */
  readonly state?: string | undefined;
}

export interface Settings {
  readonly hide: Patterns | undefined;
  readonly readOnly: Patterns | undefined;
  readonly limits: Amount;
  readonly state: string | undefined;
  /** The form in which the folder compares names. */
  readonly fold: (text: string) => string;
}

/** An option that is not known is refused, since a misspelt one would expose what it was to protect. */
export function settingsFor(base: Driver, options: SandboxOptions | undefined): Settings {
  const given = checkOptions(options);
  const unknown = Object.keys(given).find((key) => !KNOWN.includes(key));
  if (unknown !== undefined) throw wrongValue('options', `an object with only ${KNOWN.join(', ')}`, unknown);
  const fold = base.capabilities.caseSensitive ? (text: string): string => text : foldCase;
  const bytes = checkLimit(given.maxBytes ?? Number.POSITIVE_INFINITY, 'options.maxBytes');
  const entries = given.maxEntries ?? Math.max(MIN_DEFAULT_ENTRIES, Math.ceil(bytes / ENTRY_BYTES));
  return {
    hide: Patterns.from(given.hide, 'options.hide', fold),
    readOnly: Patterns.from(given.readOnly, 'options.readOnly', fold),
    limits: { bytes, entries: checkLimit(entries, 'options.maxEntries') },
    state: given.state === undefined ? undefined : checkPath(given.state, 'options.state'),
    fold,
  };
}

function checkLimit(limit: number, name: string): number {
  return limit === Number.POSITIVE_INFINITY ? limit : checkInteger(limit, name);
}
