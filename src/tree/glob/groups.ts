// Matches a name against a segment with groups such as `@(a|b)` and `!(a)`, as bash does. It follows all the ways of
// matching at once, as a set of places in the name, so that no pattern can make it backtrack.

export type GroupKind = '?' | '*' | '+' | '@' | '!';

export interface Group {
  readonly kind: GroupKind;
  readonly choices: readonly (readonly Token[])[];
}

/** One character: `source` is a regular expression for it, and `text` the character if no other will do. */
export interface Character {
  readonly source: string;
  readonly text?: string;
}

export const STAR: unique symbol = Symbol('*');

export type Token = Character | typeof STAR | Group;

export function isGroup(token: Token): token is Group {
  return token !== STAR && 'kind' in token;
}

/** Bit `n` stands for the place after `n` characters. */
type Places = bigint;

const expressions = new WeakMap<Character, RegExp>();

function accepts(token: Character, char: string): boolean {
  if (token.text !== undefined) return token.text === char;
  if (!expressions.has(token)) expressions.set(token, new RegExp(token.source, 'su'));
  return (expressions.get(token) as RegExp).test(char);
}

class NameMatch {
  private readonly chars: string[];
  private readonly everywhere: Places;
  /** For each character of the pattern, the places that are followed by one that it accepts. */
  private readonly fits = new Map<Character, Places>();
  /** For each group and place, where one of its choices can end. */
  private readonly ends = new Map<Group, Map<Places, Places>>();

  constructor(
    name: string,
    /** The place at which only a plain character may match: the start of a hidden name, or none. */
    private readonly guarded: Places,
  ) {
    this.chars = [...name];
    this.everywhere = (2n << BigInt(this.chars.length)) - 1n;
  }

  isWhole(tokens: readonly Token[]): boolean {
    return this.afterAll(tokens, 1n) >> BigInt(this.chars.length) === 1n;
  }

  private afterAll(tokens: readonly Token[], start: Places): Places {
    let places = start;
    for (const token of tokens) {
      if (places === 0n) break;
      if (token === STAR) places = this.onwardFrom(places & ~this.guarded);
      else places = isGroup(token) ? this.afterGroup(token, places) : (places & this.fitsOf(token)) << 1n;
    }
    return places;
  }

  /** The first of `places`, and every place after it. */
  private onwardFrom(places: Places): Places {
    return this.everywhere & -(places & -places);
  }

  private fitsOf(token: Character): Places {
    let places = this.fits.get(token);
    if (places === undefined) {
      places = this.chars.reduceRight((later, char) => (later << 1n) | (accepts(token, char) ? 1n : 0n), 0n);
      if (token.text === undefined) places &= ~this.guarded;
      this.fits.set(token, places);
    }
    return places;
  }

  private afterGroup(group: Group, starts: Places): Places {
    const { kind } = group;
    const repeats = kind === '*' || kind === '+';
    let reached = kind === '?' || kind === '*' ? starts : 0n;
    let tried = kind === '!' ? this.guarded : 0n;
    for (let left = starts & ~tried; left !== 0n; left = (repeats ? starts | reached : starts) & ~tried) {
      const start = left & -left;
      tried |= start;
      const ends = this.endsOf(group, start);
      reached |= kind === '!' ? this.onwardFrom(start) & ~ends : ends;
    }
    return reached;
  }

  private endsOf(group: Group, start: Places): Places {
    const known = this.ends.get(group) ?? new Map<Places, Places>();
    this.ends.set(group, known);
    const ends = known.get(start) ?? group.choices.reduce((all, choice) => all | this.afterAll(choice, start), 0n);
    known.set(start, ends);
    return ends;
  }
}

/** With `isHidden`, the name's leading dot is matched only by a dot that the pattern spells out. */
export function matchesWithGroups(tokens: readonly Token[], name: string, isHidden: boolean): boolean {
  return new NameMatch(name, isHidden ? 1n : 0n).isWhole(tokens);
}
