import { wrongValue } from '../../core/arguments';

const MAX_EXPANSIONS = 10_000;
/** Counted over every step of an expansion, so that it bounds the time too. */
const MAX_CHARACTERS = 4_000_000;

const NUMBERS = /^(-?\d{1,15})\.\.(-?\d{1,15})(?:\.\.-?(\d{1,15}))?$/;
const LETTERS = /^(?:[a-z]\.\.[a-z]|[A-Z]\.\.[A-Z])$/;
const LONGEST_RANGE = 52;

interface Group {
  readonly start: number;
  readonly end: number;
  /** Where the commas are. None for a range. */
  readonly commas: number[];
}

function isRange(text: string): boolean {
  return NUMBERS.test(text) || LETTERS.test(text);
}

/** The first and outermost braces that stand for something. As in a shell, any others are plain text. */
function firstGroup(pattern: string): Group | undefined {
  const open: Omit<Group, 'end'>[] = [];
  let first: Group | undefined;
  for (let index = 0; index < pattern.length && !(first && open.length === 0); index++) {
    const char = pattern[index];
    if (char === '\\') index++;
    else if (char === '{') open.push({ start: index, commas: [] });
    else if (char === ',') open.at(-1)?.commas.push(index);
    const group = char === '}' ? open.pop() : undefined;
    if (!group || (first && first.start < group.start)) continue;
    const mayBeRange = index - group.start <= LONGEST_RANGE;
    if (group.commas.length > 0 || (mayBeRange && isRange(pattern.slice(group.start + 1, index)))) {
      first = { ...group, end: index };
    }
  }
  return first;
}

function* count(from: number, to: number, step: number): Generator<number> {
  for (let value = from; from < to ? value <= to : value >= to; value += from < to ? step : -step) yield value;
}

function* choicesOf(pattern: string, { start, end, commas }: Group): Generator<string> {
  const body = pattern.slice(start + 1, end);
  const [, from, to = '', step] = NUMBERS.exec(body) ?? [];
  if (commas.length > 0) {
    for (const [index, stop] of [...commas, end].entries()) yield pattern.slice((commas[index - 1] ?? start) + 1, stop);
  } else if (from === undefined) {
    for (const code of count(body.charCodeAt(0), body.charCodeAt(3), 1)) yield String.fromCharCode(code);
  } else {
    const width = /^0\d/.test(from) || /^0\d/.test(to) ? Math.max(from.length, to.length) : 0;
    for (const value of count(Number(from), Number(to), Number(step) || 1)) {
      yield value < 0 ? String(value) : String(value).padStart(width, '0');
    }
  }
}

/** The patterns that `a{b,c}` and `{1..3}` stand for, in no particular order. `name` is the argument to blame. */
export function expandBraces(pattern: string, name: string): string[] {
  const expanded: string[] = [];
  const pending = [pattern];
  let characters = 0;
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const group = firstGroup(next);
    if (!group) {
      expanded.push(next);
      continue;
    }
    for (const choice of choicesOf(next, group)) {
      const narrower = next.slice(0, group.start) + choice + next.slice(group.end + 1);
      characters += narrower.length;
      if (pending.push(narrower) + expanded.length > MAX_EXPANSIONS || characters > MAX_CHARACTERS) {
        const limits = `${MAX_EXPANSIONS} patterns and ${MAX_CHARACTERS} characters`;
        throw wrongValue(name, `a pattern whose braces stand for at most ${limits}`, pattern);
      }
    }
  }
  return expanded;
}
