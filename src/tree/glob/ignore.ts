import { isAbsolute } from '../../core/paths';
import { Matcher } from './matcher';
import type { Pattern } from './pattern';
import { GLOBSTAR, type Segment } from './segment';

/** `segments` as they continue the folder with the names `start`, with each `..` taking a name off. */
function resolved(start: readonly string[], segments: readonly Segment[]): Segment[] {
  const all: Segment[] = [];
  for (const segment of [...start, ...segments]) {
    if (segment === '..') all.pop();
    else if (segment !== '' && segment !== '.') all.push(segment);
  }
  return all;
}

/** Patterns to leave out, which hold however a search spells its way to a folder. */
export class Ignore {
  private readonly cwd: string[];
  private readonly anchored: Matcher;
  /** Those that start with `**`. They hold from wherever a search starts, and so are blind to the names above it. */
  private readonly floating: Matcher;

  /** `cwd` is absolute. */
  constructor(patterns: readonly Pattern[], cwd: string) {
    this.cwd = resolved(cwd.split('/'), []) as string[];
    // To leave out all that is in a folder is to leave out the folder, which then need not be listed.
    const pruning = patterns.map((pattern) =>
      pattern.segments.length > 1 && pattern.segments.at(-1) === GLOBSTAR
        ? { ...pattern, segments: pattern.segments.slice(0, -1), wantsFolder: true }
        : pattern,
    );
    const floats = (pattern: Pattern): boolean => !pattern.isAbsolute && pattern.segments[0] === GLOBSTAR;
    const anchored = pruning
      .filter((pattern) => !floats(pattern))
      .map((pattern) => ({ ...pattern, segments: resolved(pattern.isAbsolute ? [] : this.cwd, pattern.segments) }));
    this.anchored = Matcher.of(anchored, true);
    this.floating = Matcher.of(pruning.filter(floats), true);
  }

  /** The matchers for a search that starts afresh in the folder `way`, which is absolute or starts at `cwd`. */
  at(way: string): Matcher[] {
    const names = resolved(isAbsolute(way) ? [] : this.cwd, way.split('/')) as string[];
    const anchored = names.reduce<Matcher | undefined>((at, name) => at?.enter(name), this.anchored);
    return anchored ? [anchored, this.floating] : [this.floating];
  }
}
