import { wrongType, wrongValue } from '../../core/arguments';
import { isAbsolute } from '../../core/paths';
import { expandBraces } from './braces';
import { parseSegment, type Segment } from './segment';

const MAX_PATTERN_LENGTH = 4096;

/** A pattern without braces, cut at its slashes. */
export interface Pattern {
  readonly isAbsolute: boolean;
  /** It ended in a slash. */
  readonly wantsFolder: boolean;
  readonly segments: readonly Segment[];
}

/** One pattern or an array of them, as an array. `name` is the argument to blame. */
export function checkPatterns(given: unknown, name: string): string[] {
  return (Array.isArray(given) ? given : [given]).map((pattern: unknown) => {
    if (typeof pattern !== 'string') throw wrongType(name, 'a string or an array of strings', pattern);
    if (pattern.includes('\0')) throw wrongValue(name, 'a string without null bytes', pattern);
    if (pattern.length > MAX_PATTERN_LENGTH) throw wrongValue(name, `at most ${MAX_PATTERN_LENGTH} long`, pattern);
    return pattern;
  });
}

export function parsePatterns(sources: readonly string[], name: string): Pattern[] {
  // Expanded braces repeat most of their segments.
  const known = new Map<string, Segment>();
  const parse = (source: string): Segment => {
    if (!known.has(source)) known.set(source, parseSegment(source, name));
    return known.get(source) as Segment;
  };
  const expanded = sources.flatMap((source) => expandBraces(source, name)).filter((source) => source !== '');
  return expanded.map((source) => ({
    isAbsolute: isAbsolute(source),
    wantsFolder: /\/\.?$/.test(source),
    segments: source
      .split('/')
      .map(parse)
      .filter((segment) => segment !== '' && segment !== '.'),
  }));
}
