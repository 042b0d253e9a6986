// One name's worth of a pattern: what lies between two slashes.
import { wrongValue } from '../../core/arguments';

export const GLOBSTAR: unique symbol = Symbol('**');

/** A segment with `*`, `?` or a class in it. */
export interface Wildcard {
  readonly source: string;
  /** Whether it starts with a dot, and so asks for hidden names. */
  readonly isDotted: boolean;
  matches(name: string): boolean;
}

/** A string is a plain name. */
export type Segment = string | Wildcard | typeof GLOBSTAR;

const NAMED_CLASSES: Readonly<Record<string, string>> = {
  alnum: '\\p{L}\\p{Nd}',
  alpha: '\\p{L}',
  blank: ' \\t',
  cntrl: '\\p{Cc}',
  digit: '0-9',
  graph: '\\p{L}\\p{M}\\p{N}\\p{P}\\p{S}',
  lower: '\\p{Ll}',
  print: '\\P{C}',
  punct: '\\p{P}\\p{S}',
  space: '\\s',
  upper: '\\p{Lu}',
  xdigit: '0-9A-Fa-f',
};

const codeOf = (char: string): number => char.codePointAt(0) as number;
const quote = (char: string): string => `\\u{${codeOf(char).toString(16)}}`;

/** The class that opens at `chars[start]`, as a regular expression, and where it closes. Undefined if it never does. */
function readClass(chars: readonly string[], start: number): { source: string; end: number } | undefined {
  let index = start + 1;
  const isNegated = chars[index] === '!' || chars[index] === '^';
  const first = isNegated ? ++index : index;
  const member = (): string => (chars[index] === '\\' ? chars[++index] : chars[index]) ?? '\\';
  let members = '';
  for (; index < chars.length; index++) {
    if (chars[index] === ']' && index > first) return { source: `[${isNegated ? '^' : ''}${members}]`, end: index };
    const mayBeNamed = chars[index] === '[' && chars[index + 1] === ':';
    const name = mayBeNamed ? /^\[:([a-z]+):\]/.exec(chars.slice(index, index + 10).join(''))?.[1] : undefined;
    if (name && Object.hasOwn(NAMED_CLASSES, name)) {
      members += NAMED_CLASSES[name];
      index += name.length + 3;
      continue;
    }
    const low = member();
    const isRange = chars[index + 1] === '-' && (chars[index + 2] ?? ']') !== ']';
    if (isRange) index += 2;
    const high = isRange ? member() : low;
    if (codeOf(low) <= codeOf(high)) members += `${quote(low)}-${quote(high)}`;
  }
  return undefined;
}

/** What lies between stars. It matches a fixed number of characters. */
interface Run {
  source: string;
  /** What it matches, if that is just one text. */
  text: string | undefined;
}

function readRuns(segment: string, name: string): Run[] {
  const chars = [...segment];
  const lastParenthesis = chars.lastIndexOf(')');
  let mayHaveClass = true;
  let run: Run = { source: '', text: '' };
  const runs = [run];
  for (let index = 0; index < chars.length; index++) {
    let char = chars[index] as string;
    if (chars[index + 1] === '(' && index < lastParenthesis && '?*+@!'.includes(char)) {
      throw wrongValue(name, 'a pattern without groups like @(a|b): write {a,b}, or \\( for a parenthesis', segment);
    }
    const charClass: ReturnType<typeof readClass> = char === '[' && mayHaveClass ? readClass(chars, index) : undefined;
    if (char === '[' && !charClass) mayHaveClass = false;
    if (char === '*') {
      run = { source: '', text: '' };
      if (runs.length > 1 && runs.at(-1)?.source === '') runs.pop();
      runs.push(run);
    } else if (charClass || char === '?') {
      run.source += charClass?.source ?? '.';
      run.text = undefined;
      index = charClass?.end ?? index;
    } else {
      if (char === '\\') char = chars[++index] ?? char;
      run.source += quote(char);
      if (run.text !== undefined) run.text += char;
    }
  }
  return runs;
}

function matcherFor(runs: Run[]): (name: string) => boolean {
  const [head, tail] = [runs[0]?.text, runs[1]?.text];
  if (runs.length === 2 && head !== undefined && tail !== undefined) {
    return (name) => name.length >= head.length + tail.length && name.endsWith(tail) && name.startsWith(head);
  }
  // The earliest place for a run between two stars is always as good as any. A lookahead finds it and is never
  // entered again, so nothing backtracks: the time is at worst the name's length times the pattern's.
  const parts = runs.map(({ source }, index) => {
    if (index === 0) return source;
    return index === runs.length - 1 ? `.*${source}` : `(?=(.*?${source}))\\${index}`;
  });
  const expression = new RegExp(`^${parts.join('')}$`, 'su');
  return (name) => expression.test(name);
}

/** `name` is the argument to blame for a bad segment. */
export function parseSegment(source: string, name: string): Segment {
  if (source === '**') return GLOBSTAR;
  const runs = readRuns(source, name);
  const plain = runs.length === 1 ? runs[0]?.text : undefined;
  return plain ?? { source, isDotted: /^\\?\./.test(source), matches: matcherFor(runs) };
}
