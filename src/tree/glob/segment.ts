// One name's worth of a pattern: what lies between two slashes.
import { wrongValue } from '../../core/arguments';
import { type Character, type GroupKind, isGroup, matchesWithGroups, STAR, type Token } from './groups';

export const GLOBSTAR: unique symbol = Symbol('**');

/** Each level of groups takes several frames of the stack. */
const MAX_NESTING = 32;

/** A segment with `*`, `?`, a class or a group in it. */
export interface Wildcard {
  readonly source: string;
  /** With `isHidden`, the name's leading dot is matched only by a dot that the pattern spells out. */
  matches(name: string, isHidden: boolean): boolean;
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

/** The segment's characters, stars and classes. What may belong to a group stays a string, such as `@(`, `|` or `)`. */
function scan(segment: string): (Token | string)[] {
  const chars = [...segment];
  const pieces: (Token | string)[] = [];
  let mayHaveClass = true;
  for (let index = 0; index < chars.length; index++) {
    const char = chars[index] as string;
    const charClass: ReturnType<typeof readClass> = char === '[' && mayHaveClass ? readClass(chars, index) : undefined;
    if (char === '[' && !charClass) mayHaveClass = false;
    if (charClass) {
      pieces.push({ source: charClass.source });
      index = charClass.end;
    } else if (chars[index + 1] === '(' && '?*+@!'.includes(char)) pieces.push(char + chars[++index]);
    else if (char === '\\') pieces.push(plain(chars[++index] ?? char));
    else pieces.push('(|)'.includes(char) ? char : tokenOf(char));
  }
  return pieces;
}

const plain = (text: string): Character => ({ source: quote(text), text });

function tokenOf(char: string): Token {
  return char === '*' ? STAR : char === '?' ? { source: '.' } : plain(char);
}

/** Nests the pieces into groups. Parentheses that open no group, or that never close, are plain text. */
function readTokens(segment: string, name: string): Token[] {
  const pieces = scan(segment);
  const closings = new Map<number, number>();
  const open: number[] = [];
  for (const [index, piece] of pieces.entries()) {
    if (typeof piece === 'string' && piece.endsWith('(')) open.push(index);
    else if (piece === ')' && open.length > 0) closings.set(open.pop() as number, index);
  }
  const choicesIn = (start: number, end: number, depth: number): Token[][] => {
    if (depth > MAX_NESTING) throw wrongValue(name, `a pattern whose groups nest at most ${MAX_NESTING} deep`, segment);
    const choices: Token[][] = [[]];
    // A bar between plain parentheses is plain too.
    let plainUntil = depth === 0 ? end : -1;
    for (let index = start; index < end; index++) {
      const piece = pieces[index] as Token | string;
      const tokens = choices.at(-1) as Token[];
      const closing = closings.get(index);
      if (typeof piece !== 'string') tokens.push(piece);
      else if (piece === '|' && index > plainUntil) choices.push([]);
      else if (piece.length === 2 && closing !== undefined) {
        tokens.push({ kind: piece[0] as GroupKind, choices: choicesIn(index + 1, closing, depth + 1) });
        index = closing;
      } else {
        tokens.push(...[...piece].map(tokenOf));
        plainUntil = Math.max(plainUntil, closing ?? -1);
      }
    }
    return choices;
  };
  return choicesIn(0, pieces.length, 0)[0] as Token[];
}

/** What lies between stars. It matches a fixed number of characters. */
interface Run {
  source: string;
  /** What it matches, if that is just one text. */
  text: string | undefined;
}

function toRuns(tokens: readonly (Character | typeof STAR)[]): Run[] {
  let run: Run = { source: '', text: '' };
  const runs = [run];
  for (const token of tokens) {
    if (token !== STAR) {
      run.source += token.source;
      run.text = run.text === undefined || token.text === undefined ? undefined : run.text + token.text;
    } else if (runs.length === 1 || run.source !== '') {
      run = { source: '', text: '' };
      runs.push(run);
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
  const tokens = readTokens(source, name);
  if (tokens.some(isGroup)) return { source, matches: (each, isHidden) => matchesWithGroups(tokens, each, isHidden) };
  const runs = toRuns(tokens as (Character | typeof STAR)[]);
  const text = runs.length === 1 ? runs[0]?.text : undefined;
  if (text !== undefined) return text;
  const isDotted = /^\\?\./.test(source);
  const matches = matcherFor(runs);
  return { source, matches: (each, isHidden) => (isDotted || !isHidden) && matches(each) };
}
