// Node's dialect of glob patterns, in terms of the matcher that `glob` uses.
import { MATCH, Matcher } from '../tree/glob/matcher';
import { type Pattern, parsePatterns } from '../tree/glob/pattern';
import { invalidType } from './errors';

/** `@(a|b)` and `?(a|b)` can be said with braces. The matcher refuses the other kinds of group. */
function withBraces(source: string): string {
  return source.replace(/([@?])\(([^(),/]*)\)/g, (_, kind: string, body: string) => {
    const choices = kind === '?' ? ['', ...body.split('|')] : body.split('|');
    return choices.length === 1 ? body : `{${choices.join(',')}}`;
  });
}

export function asPatterns(given: unknown, name: string): Pattern[] {
  const sources = (Array.isArray(given) ? given : [given]).map((source, index) => {
    if (typeof source === 'string') return withBraces(source);
    throw invalidType(Array.isArray(given) ? `${name}[${index}]` : name, 'of type string', source);
  });
  return parsePatterns(sources, name);
}

/** Whether a path, of which no folder need exist, matches any of `patterns`. */
export function pathTest(patterns: readonly Pattern[]): (path: string) => boolean {
  const root = Matcher.of(patterns, false);
  return (path) => {
    const names = path.split('/').filter(Boolean);
    const last = names.pop() ?? '';
    return names.reduce<Matcher | undefined>((at, name) => at?.enter(name), root)?.test(last) === MATCH;
  };
}
