import type { Dirent } from 'node:fs';
import { posix } from 'node:path';
import { isFault } from '../../core/fault';
import { type DirEntry, TYPE_BITS } from '../../core/file-info';
import { isAbsolute, isWithin, join } from '../../core/paths';
import { done, recover, type Task } from '../../core/task';
import { IF_FOLDER, MATCH, Matcher } from '../../tree/glob/matcher';
import type { Pattern } from '../../tree/glob/pattern';
import { GLOBSTAR } from '../../tree/glob/segment';
import { asBoolean, asInteger, asObject, asPath, type Options } from '../arguments';
import { type Call, onPath } from '../call';
import type { Context } from '../context';
import { invalidType } from '../errors';
import { asPatterns, pathTest } from '../patterns';
import { toDirent } from './listing';
import { lookQuietly } from './status';

export function glob(context: Context, pattern: unknown, options: unknown): Call<(string | Dirent)[]> {
  const search = new NodeSearch(context, asObject(options));
  const patterns = asPatterns(pattern, 'patterns').flatMap(withOwnFolder);
  return onPath('scandir', search.cwd, () => search.run(patterns));
}

/** To Node, `a/**` matches `a` too. */
function withOwnFolder(pattern: Pattern): Pattern[] {
  if (pattern.segments.at(-1) !== GLOBSTAR) return [pattern];
  return [pattern, { ...pattern, segments: pattern.segments.slice(0, -1), wantsFolder: true }];
}

/** Unlike `glob` of the main entry point, it passes over what it cannot read, and no wildcard leads through a link. */
class NodeSearch {
  readonly cwd: string;
  private readonly withFileTypes: boolean;
  private readonly followsLinks: boolean;
  private readonly maxDepth: number;
  private readonly excludes: (path: string, entry: DirEntry) => unknown;
  private readonly found = new Map<string, DirEntry>();

  constructor(
    private readonly context: Context,
    { cwd, exclude, withFileTypes, followSymlinks, maxDepth }: Options,
  ) {
    this.cwd = asPath(cwd ?? '', 'options.cwd') || '.';
    this.withFileTypes = Boolean(withFileTypes);
    this.followsLinks = asBoolean(followSymlinks ?? false, 'options.followSymlinks');
    const isUnlimited = (maxDepth ?? Number.POSITIVE_INFINITY) === Number.POSITIVE_INFINITY;
    this.maxDepth = isUnlimited ? Number.POSITIVE_INFINITY : asInteger(maxDepth, 'options.maxDepth', 0);
    this.excludes = this.exclusionBy(exclude ?? []);
  }

  *run(patterns: readonly Pattern[]): Task<(string | Dirent)[]> {
    for (const start of ['.', '/']) {
      const own = patterns.filter((pattern) => pattern.isAbsolute === (start === '/'));
      const namesStart = own.some(({ segments }) => segments.length === 0);
      if (namesStart && (yield* this.isFolder(start))) this.found.set(start, { name: start, type: 'directory' });
      if (own.length > 0) yield* this.visit(start, Matcher.of(own, false), []);
    }
    return Array.from(this.found, ([path, entry]) => (this.withFileTypes ? this.direntOf(path, entry) : path));
  }

  private exclusionBy(exclude: unknown): NodeSearch['excludes'] {
    if (typeof exclude === 'function') {
      // Node passes now a bare name and now a path, so functions are written for either.
      return (path, entry) =>
        this.withFileTypes
          ? exclude(this.direntOf(path, entry))
          : exclude(entry.name) || (path !== entry.name && exclude(path));
    }
    if (!Array.isArray(exclude)) throw invalidType('options.exclude', 'of type function or string[]', exclude);
    const patterns = asPatterns(exclude, 'options.exclude');
    if (patterns.length === 0) return () => false;
    const matchesAbsolute = pathTest(patterns.filter((pattern) => pattern.isAbsolute));
    const matchesRelative = pathTest(patterns.filter((pattern) => !pattern.isAbsolute));
    return (path) => matchesRelative(this.fromCwd(path)) || matchesAbsolute(this.context.resolve(this.placed(path)));
  }

  /** `entered` holds the real paths of the folders from which a link was followed on the way here. */
  private *visit(dir: string, wanted: Matcher, entered: readonly string[]): Task<void> {
    for (const entry of yield* this.candidates(dir, wanted)) {
      const { name, type } = entry;
      const path = posix.join(dir, name);
      const isLink = type === 'symlink';
      const isFolder = isLink ? yield* this.isFolder(path) : type === 'directory';
      const isMatch =
        wanted.test(name) >= (type === 'directory' || (isFolder && wanted.asksFor(name)) ? IF_FOLDER : MATCH);
      const way = isLink && isFolder && this.followsLinks ? yield* this.wayThrough(dir, path, entered) : undefined;
      const inside = isFolder ? wanted.enter(name, isLink && !way, true) : undefined;
      if (!(isMatch || inside) || this.isTooDeep(path) || this.excludes(path, entry)) continue;
      if (isMatch) this.found.set(path, entry);
      if (inside) yield* this.visit(path, inside, way ?? entered);
    }
  }

  private *candidates(dir: string, wanted: Matcher): Task<DirEntry[]> {
    const { driver } = this.context;
    const located = this.context.locate(this.placed(dir));
    const entries = wanted.isLiteral ? [] : yield* recover(() => driver.readDir(located), noneIfFault);
    for (const name of wanted.names.filter((each) => wanted.isLiteral || each === '..')) {
      const info = yield* lookQuietly(driver, join(located, name), false);
      if (info) entries.push({ name, type: info.type });
    }
    return entries;
  }

  /** `entered` with `dir` added, unless `link` leads back to a folder that the search is inside. */
  private *wayThrough(dir: string, link: string, entered: readonly string[]): Task<string[] | undefined> {
    const { context } = this;
    const way = [...entered, yield* context.driver.realpath(context.locate(this.placed(dir)))];
    const target = yield* context.driver.realpath(context.locate(this.placed(link)));
    return way.some((real) => isWithin(target, real)) ? undefined : way;
  }

  private *isFolder(path: string): Task<boolean> {
    return (yield* lookQuietly(this.context.driver, this.context.locate(this.placed(path))))?.type === 'directory';
  }

  private isTooDeep(path: string): boolean {
    if (this.maxDepth === Number.POSITIVE_INFINITY) return false;
    const names = this.fromCwd(path).split('/');
    return names.filter((name) => name !== '' && name !== '..').length > this.maxDepth;
  }

  private placed(path: string): string {
    return isAbsolute(path) ? path : posix.join(this.cwd, path);
  }

  private fromCwd(path: string): string {
    return isAbsolute(path) ? posix.relative(this.context.resolve(this.cwd), path) : path;
  }

  private direntOf(path: string, { type }: DirEntry): Dirent {
    const placed = this.context.resolve(this.placed(path));
    return toDirent(posix.basename(placed), TYPE_BITS[type], posix.dirname(this.placed(path)));
  }
}

function noneIfFault(error: unknown): Task<DirEntry[]> {
  if (isFault(error)) return done([]);
  throw error;
}
