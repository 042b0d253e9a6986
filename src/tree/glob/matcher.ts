import type { Pattern } from './pattern';
import { GLOBSTAR, type Segment, type Wildcard } from './segment';

/** How much a name matched: not at all, only if it is a folder's, or whatever it is. */
export const NO_MATCH = 0;
export const IF_FOLDER = 1;
export const MATCH = 2;

/** A point in the patterns. They share one tree, so a common start is matched once. */
class Point {
  readonly names = new Map<string, Point>();
  readonly wildcards: { readonly wildcard: Wildcard; readonly point: Point }[] = [];
  /** The point inside a `**` that comes next. */
  globstar: Point | undefined = undefined;
  /** The verdict on a path that gets here. */
  verdict = NO_MATCH;

  constructor(readonly isGlobstar = false) {}

  get goesOn(): boolean {
    return this.isGlobstar || this.globstar !== undefined || this.names.size > 0 || this.wildcards.length > 0;
  }
}

function plant(patterns: readonly Pattern[]): Point {
  const root = new Point();
  const afterWildcard = new Map<Point, Map<string, Point>>();
  const grow = (from: Point, segment: Segment): Point => {
    if (segment === GLOBSTAR) {
      if (!from.isGlobstar) from.globstar ??= new Point(true);
      return from.globstar ?? from;
    }
    const isName = typeof segment === 'string';
    const branches = isName ? from.names : (afterWildcard.get(from) ?? new Map<string, Point>());
    const key = isName ? segment : segment.source;
    const known = branches.get(key);
    if (known) return known;
    const point = new Point();
    branches.set(key, point);
    if (!isName) {
      afterWildcard.set(from, branches);
      from.wildcards.push({ wildcard: segment, point });
    }
    return point;
  };
  for (const { segments, wantsFolder } of patterns) {
    const end = segments.reduce(grow, root);
    end.verdict = Math.max(end.verdict, wantsFolder ? IF_FOLDER : MATCH);
  }
  return root;
}

/**
 * Patterns, as they stand for the entries of one folder. It tracks every way of matching at once and touches no
 * filesystem, so a path costs one step for each name, however many `**` there are.
 */
export class Matcher {
  private constructor(
    private readonly points: readonly Point[],
    /** Whether wildcards match a name that starts with a dot. */
    private readonly dot: boolean,
  ) {}

  /** The matcher for the folder that `patterns` start from. */
  static of(patterns: readonly Pattern[], dot: boolean): Matcher {
    const root = plant(patterns);
    return new Matcher(root.globstar ? [root, root.globstar] : [root], dot);
  }

  /** The plain names that are asked for here. */
  get names(): string[] {
    return [...new Set(this.points.flatMap((point) => [...point.names.keys()]))];
  }

  /** Whether only `names` can match here. */
  get isLiteral(): boolean {
    return this.points.every((point) => !point.isGlobstar && point.wildcards.length === 0);
  }

  asksFor(name: string): boolean {
    return this.points.some((point) => point.names.has(name));
  }

  /** The verdict on an entry of this folder. */
  test(name: string): number {
    const isHidden = this.hides(name);
    let verdict = NO_MATCH;
    for (const { names, wildcards, isGlobstar, verdict: own } of this.points) {
      if (isGlobstar && !isHidden) verdict = Math.max(verdict, own);
      if (names.size > 0) verdict = Math.max(verdict, names.get(name)?.verdict ?? NO_MATCH);
      for (const { wildcard, point } of wildcards) {
        if (point.verdict > verdict && this.allows(wildcard, name, isHidden)) verdict = point.verdict;
      }
    }
    return verdict;
  }

  /** The matcher for what is inside the entry `name`, unless nothing there can match. `**` does not enter a link. */
  enter(name: string, isLink = false): Matcher | undefined {
    const isHidden = this.hides(name);
    const reached = new Set<Point>();
    const reach = (point: Point | undefined): void => {
      if (point?.goesOn) reached.add(point);
      if (point?.globstar) reached.add(point.globstar);
    };
    for (const from of this.points) {
      if (from.isGlobstar && !isHidden && !isLink) reach(from);
      reach(from.names.get(name));
      for (const { wildcard, point } of from.wildcards) {
        if (point.goesOn && this.allows(wildcard, name, isHidden)) reach(point);
      }
    }
    return reached.size > 0 ? new Matcher([...reached], this.dot) : undefined;
  }

  private hides(name: string): boolean {
    return name.startsWith('.') && (!this.dot || name === '..');
  }

  private allows(wildcard: Wildcard, name: string, isHidden: boolean): boolean {
    return name !== '..' && wildcard.matches(name, isHidden);
  }
}
