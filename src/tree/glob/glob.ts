// Finds the paths that match glob patterns, listing only the folders that could hold a match.
import { finishAsync, finishSync } from '../../core/api/boundary';
import { driverOf, type Fs, type SyncFs } from '../../core/api/fs';
import { checkOptions, checkPath } from '../../core/arguments';
import type { Driver } from '../../core/driver/driver';
import type { Task } from '../../core/task';
import { warnOfUnknown } from '../../core/warnings';
import { Ignore } from './ignore';
import { Matcher } from './matcher';
import { checkPatterns, parsePatterns } from './pattern';
import { Search } from './search';

/** The options of {@link glob}. */
export interface GlobOptions {
  /** Where relative patterns, and their results, start. Default: the filesystem's working directory. */
  readonly cwd?: string | undefined;
  /** Patterns to leave out. A folder that matches one is left out with all below it. */
  readonly ignore?: string | readonly string[] | undefined;
  /** Let wildcards match names that start with a dot. */
  readonly dot?: boolean | undefined;
}

function* findMatches(
  driver: Driver,
  pattern: string | readonly string[],
  options: GlobOptions | undefined,
): Task<string[]> {
  const { cwd, ignore = [], dot = false } = checkOptions(options);
  warnOfUnknown('glob', options ?? {}, ['cwd', 'ignore', 'dot']);
  const sources = checkPatterns(pattern, 'pattern');
  const isNegated = (source: string): boolean => source.startsWith('!') && !source.startsWith('!(');
  const positive = sources.filter((source) => !isNegated(source));
  const negated = sources.filter(isNegated).map((source) => source.slice(1));
  const wanted = parsePatterns(positive, 'pattern');
  const ignored = parsePatterns(negated, 'pattern').concat(parsePatterns(checkPatterns(ignore, 'ignore'), 'ignore'));
  const start = cwd === undefined || cwd === '' ? undefined : checkPath(cwd, 'cwd');
  const search = new Search(
    driver,
    start,
    ignored.length ? new Ignore(ignored, driver.absolute(start ?? '.')) : undefined,
  );

  for (const prefix of ['', '/']) {
    const patterns = wanted.filter(({ isAbsolute }) => isAbsolute === (prefix === '/'));
    if (patterns.length === 0) continue;
    const namesStart = patterns.some(({ segments }) => segments.length === 0);
    if (namesStart && (yield* driver.exists(prefix || (start ?? '.'), true))) search.found.push(prefix || '.');
    yield* search.from(prefix, Matcher.of(patterns, dot));
  }
  return search.found.sort();
}

/**
 * The files, folders and links that match any of the patterns, sorted, each once. A pattern may have `*`, `?`, `**`,
 * `[classes]`, `{braces}` and groups such as `@(a|b)` and `!(a)`. One that starts with `!`, and not with `!(`, is a
 * pattern to ignore. `**` follows no link.
 *
 * @example
 * const fs = MemMapFs.from({ '/src/a.ts': '', '/src/a.test.ts': '', '/src/b.tsx': '' });
 * await glob(fs, 'src/*.{ts,tsx}', { ignore: 'src/*.test.ts' }); // => ['src/a.ts', 'src/b.tsx']
 */
export function glob(fs: Fs, pattern: string | readonly string[], options?: GlobOptions): Promise<string[]> {
  return finishAsync('scandir', options?.cwd, () => findMatches(driverOf(fs), pattern, options));
}

/** The paths that match any of the patterns, sorted, each once. The blocking form of {@link glob}. */
export function globSync(fs: SyncFs, pattern: string | readonly string[], options?: GlobOptions): string[] {
  const driver = driverOf(fs);
  return finishSync(driver.capabilities.sync, 'scandir', options?.cwd, () => findMatches(driver, pattern, options));
}
