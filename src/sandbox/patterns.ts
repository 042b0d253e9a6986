// Patterns as in .gitignore, matched against real paths of a sandbox.
import ignore, { type Ignore } from 'ignore';
import { wrongType, wrongValue } from '../core/arguments';
import { isWithin } from '../core/paths';

/** A backslash that is no escape. No name on Windows holds `*` or `?`, so those never need one. */
const SEPARATOR = /\\(?![[\] ]|(?<=^\\)[#!])/gm;

/** `given` with the separators that `path.join` makes on Windows. Left as escapes, they would match nothing. */
export function fromWindowsPatterns<T>(given: T, name: string): T {
  if (Array.isArray(given)) return given.map((each) => fromWindowsPatterns(each, name)) as T;
  if (typeof given !== 'string') return given;
  if (/^!?(?:[a-z]:[\\/]|\\\\)/im.test(given)) throw wrongValue(name, 'patterns for entries inside the folder', given);
  return given.replace(SEPARATOR, '/') as T;
}

export class Patterns {
  private readonly matcher: Ignore;
  /** The folder that each pattern is confined to, for those that name a place and not just a name. */
  private readonly places: string[] = [];
  private readonly hasNames: boolean;

  private constructor(
    lines: readonly string[],
    private readonly fold: (text: string) => string,
  ) {
    this.matcher = ignore({ ignorecase: false, allowRelativePaths: true }).add(lines.map(fold));
    const bodies = lines.map((line) => fold(line).replace(/^!|\/+\s*$/g, ''));
    const placed = bodies.filter((body) => body.replace(/^(\*\*\/)+/, '').includes('/'));
    this.hasNames = placed.length < bodies.length;
    for (const body of placed) {
      const names = body.replace(/^\//, '').split('/');
      const wildcard = names.findIndex((name) => /[*?[\\]/.test(name));
      this.places.push(`/${names.slice(0, wildcard < 0 ? undefined : wildcard).join('/')}`);
    }
  }

  /** Undefined if `given` holds no pattern. `fold` gives the form in which names are compared. */
  static from(given: unknown, name: string, fold: (text: string) => string): Patterns | undefined {
    const all: unknown = typeof given === 'string' ? [given] : (given ?? []);
    if (!Array.isArray(all) || !all.every((each) => typeof each === 'string'))
      throw wrongType(name, 'a pattern or an array of patterns', given);
    const lines = all
      .flatMap((each: string) => each.replace(/^\uFEFF/, '').split(/\r?\n/))
      .filter((line) => line.trim() !== '' && !line.startsWith('#'))
      // git would let `./secret` match nothing.
      .map((line) => line.replace(/^(!?)(\.\/+)+/, '$1/'));
    const unmatchable = lines.find((line) => /(^!?|\/)\.\.?(\/|$)|^!?\/$/.test(line));
    if (unmatchable !== undefined) throw wrongValue(name, 'patterns for entries inside the folder', unmatchable);
    return lines.length > 0 ? new Patterns(lines, fold) : undefined;
  }

  /** Whether the entry at `path`, or a folder above it, matches. */
  readonly matches = (path: string, isDirectory: boolean): boolean =>
    path !== '/' && this.matcher.ignores(this.fold(path.slice(1)) + (isDirectory ? '/' : ''));

  /** Whether an entry below the folder `dir` could match because of where it is. */
  namesPlaceIn(dir: string): boolean {
    const key = this.fold(dir);
    return this.places.some((place) => isWithin(place, key) || isWithin(key, place));
  }

  /** Whether any entry below the folder `dir` could match. */
  reachesInto(dir: string): boolean {
    return this.hasNames || this.namesPlaceIn(dir);
  }
}
