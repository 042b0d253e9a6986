// `glob`. Unlike that of the main entry point, it passes over what it cannot read, and finds paths in Node's order.
import type { Dirent } from 'node:fs';
import { GLOBSTAR, type ParseReturnFiltered } from 'minimatch';
import { type DirEntry, type FileType, TYPE_BITS } from '../../core/file-info';
import { map, recover, type Task } from '../../core/task';
import { asBoolean, asInteger, asObject, asPath, asString, type Options } from '../arguments';
import { type NodeCall, onPath } from '../call';
import type { Context } from '../context';
import { invalidType } from '../errors';
import { toText } from '../names';
import { compilePattern } from '../patterns';
import { NODE } from '../versions';
import { toDirent } from './listing';
import { noneIfFailed } from './status';

type Found = string | Dirent;

/** One name's worth of a pattern, linked to the rest. An empty last part stands for a closing slash. */
interface Part {
  readonly name: ParseReturnFiltered;
  readonly next: Part | undefined;
  /** Whether the pattern starts with `./`. */
  readonly isDotted: boolean;
  /** The paths at which this part has been taken up. */
  readonly seenAt: Set<string>;
}

/** A path, and the parts that are to be matched against what is inside it. */
interface Lead {
  readonly path: string;
  readonly type: FileType;
  readonly parts: Part[];
  /** The real paths of the folders above, while links are followed. */
  readonly above: readonly string[];
}

export function glob(context: Context, pattern: unknown, options: unknown): NodeCall<Found[]> {
  const search = new GlobSearch(context, pattern, asObject(options));
  return onPath('scandir', undefined, function* () {
    const found: Found[][] = [];
    while (!search.isDone) found.push(yield* search.advance());
    return found.flat();
  });
}

function asStrings(given: unknown, name: string): string[] {
  if (!Array.isArray(given)) throw invalidType(name, 'an instance of Array', given);
  return given.map((each, index) => asString(each, `${name}[${index}]`));
}

function linked(names: readonly ParseReturnFiltered[]): Part | undefined {
  const isDotted = names[0] === '.';
  return names.reduceRight<Part | undefined>((next, name) => ({ name, next, isDotted, seenAt: new Set() }), undefined);
}

function isClosingSlash({ name, next }: Part): boolean {
  return name === '' && !next;
}

function matches(part: Part | undefined, name: string): boolean {
  if (!part) return false;
  return typeof part.name === 'string' ? part.name === name : part.name === GLOBSTAR || part.name.test(name);
}

/** A search that goes on one folder at a time. */
export class GlobSearch {
  private readonly cwd: string;
  /** `cwd` as an absolute path. */
  private readonly root: string;
  private readonly withFileTypes: boolean;
  private readonly followsLinks: boolean;
  private readonly maxDepth: number | undefined;
  private readonly excludeFunction: ((subject: Found) => unknown) | undefined;
  private readonly excludePatterns: { match(path: string): boolean }[] = [];
  private readonly starts: Part[];
  /** The leads to follow, last first. Undefined until the search begins. */
  private pending: Lead[] | undefined;
  /** What the lead that is being followed has led to. */
  private readonly fresh = new Map<string, Lead>();
  private readonly reported = new Set<string>();
  private found: Found[] = [];

  constructor(
    private readonly context: Context,
    patterns: unknown,
    { cwd, exclude, withFileTypes, followSymlinks, maxDepth }: Options,
  ) {
    // Where Node has no glob, this one takes every option.
    const takesAll = !NODE.hasGlob;
    this.cwd = asPath(cwd ?? '', 'options.cwd') || '.';
    this.root = context.spell(context.resolve(this.cwd));
    this.withFileTypes = Boolean(withFileTypes);
    this.followsLinks =
      (takesAll || NODE.globTakesFollowSymlinks) && asBoolean(followSymlinks ?? false, 'options.followSymlinks');
    const isLimited = (takesAll || NODE.globTakesMaxDepth) && (maxDepth ?? Infinity) !== Infinity;
    this.maxDepth = isLimited ? asInteger(maxDepth, 'options.maxDepth', 0) : undefined;
    if (typeof exclude === 'function') this.excludeFunction = (subject) => exclude(subject);
    else if (Array.isArray(exclude)) {
      const sources = asStrings(exclude, 'options.exclude');
      this.excludePatterns = sources.map((source) => compilePattern(context, this.absolute(source)));
    } else if (exclude !== undefined && exclude !== null) {
      throw invalidType('options.exclude', 'of type function or string[]', exclude);
    }
    const sources = typeof patterns === 'object' ? asStrings(patterns, 'patterns') : [asString(patterns, 'patterns')];
    const alternatives = sources.flatMap((source) => compilePattern(context, source, { nocaseMagicOnly: true }).set);
    this.starts = alternatives.flatMap((names) => linked(names) ?? []);
  }

  get isDone(): boolean {
    return this.pending?.length === 0;
  }

  /** Looks into one more folder, and gives the matches that it holds. */
  *advance(): Task<Found[]> {
    const lead = this.pending?.pop();
    yield* lead ? this.follow(lead) : this.begin();
    this.pending ??= [];
    for (const next of this.fresh.values()) this.pending.push(next);
    this.fresh.clear();
    return this.found.splice(0);
  }

  private *begin(): Task<void> {
    const relative: Part[] = [];
    for (const part of this.starts) {
      const { name, next } = part;
      const isDrive = this.context.isWindows && typeof name === 'string' && name.endsWith(':');
      const start = isDrive ? `${name}\\` : name === '' ? '/' : name === '..' ? '../' : name === '.' && '.';
      if (start === false) relative.push(part);
      else if (next) yield* this.leadTo(start, next, []);
    }
    const type = yield* this.typeOf('.');
    if (type && !this.isExcluded('.')) yield* this.follow({ path: '.', type, parts: relative, above: [] });
  }

  private *follow({ path, type, parts: all, above: before }: Lead): Task<void> {
    const parts = all.filter(({ seenAt }) => !seenAt.has(path) && seenAt.add(path));
    // A link gets here only if the pattern names it, or if links are followed.
    const isFolder =
      type === 'symlink' ? !this.followsLinks || (yield* this.leadsToFolder(path)) : type === 'directory';
    if (parts.some((part) => this.endsAt(path, isFolder, part))) this.report(path, type);
    const above = isFolder && this.mayEnter(path) ? yield* this.wayInto(path, before) : undefined;
    const wildcards: Part[] = [];
    for (const part of isFolder ? parts : []) {
      const { name, next } = part;
      if (typeof name !== 'string') wildcards.push(part);
      else if (!isClosingSlash(part)) {
        const inside = this.context.paths.join(path, name);
        if (!next) this.report(inside, yield* this.typeOf(inside));
        else if (above) yield* this.leadTo(inside, next, above);
      }
    }
    if (!above || wildcards.length === 0) return;
    const entries = yield* this.list(path);
    for (const part of wildcards) for (const entry of entries) yield* this.consider(path, above, part, entry);
  }

  /** Whether the rest of a pattern, from `part` on, can match nothing more than `path`. So `a/**` matches `a`. */
  private endsAt(path: string, isFolder: boolean, part: Part): boolean {
    if (part.name !== GLOBSTAR) return isFolder && isClosingSlash(part);
    if (part.next) return isFolder && isClosingSlash(part.next);
    return path !== '.' || part.isDotted || this.starts.includes(part);
  }

  /** Matches a wildcard against one entry of the folder `dir`. */
  private *consider(dir: string, above: readonly string[], part: Part, { name, type }: DirEntry): Task<void> {
    const isGlobstar = part.name === GLOBSTAR;
    if (!isGlobstar && !matches(part, name)) return;
    const path = this.context.paths.join(dir, name);
    const isFolder = type === 'symlink' ? this.followsLinks && (yield* this.leadsToFolder(path)) : type === 'directory';
    const { next } = part;
    const enter = (inner: Part): void => this.addLead(path, type, inner, above);
    if (!isGlobstar) {
      if (!next) this.report(path, type);
      else if (isFolder) enter(next);
      return;
    }
    // The entry may be one of the folders that `**` stands for, or the name that follows them.
    const isNext = matches(next, name);
    if ((name.startsWith('.') && !isNext) || this.excludeFunction?.(this.describe(path, type, name))) return;
    if (isFolder) enter(part);
    if (next ? isNext && !next.next : !isFolder) this.report(path, type);
    else if (isNext && isFolder && next?.next) enter(next.next);
    // It may also be the last of those folders. Only there do some releases of Node let `**` go through a link.
    const mayBeLast = isFolder || (type === 'symlink' && NODE.hasGlob && !NODE.globstarStopsAtLinks);
    if (next && mayBeLast && (isNext || part.isDotted)) enter(next);
    if (next?.name !== '..' || !isFolder) return;
    for (const end of [dir, this.context.paths.join(dir, '..')]) {
      if (next.next) this.addLead(end, 'directory', next.next, []);
      else this.report(end, 'directory');
    }
  }

  private *leadTo(path: string, part: Part, above: readonly string[]): Task<void> {
    const type = yield* this.typeOf(path);
    if (type) this.addLead(path, type, part, above);
  }

  private addLead(path: string, type: FileType, part: Part, above: readonly string[]): void {
    const known = this.fresh.get(path);
    if (known) known.parts.push(part);
    else if (
      !this.isExcluded(path) &&
      !(type === 'directory' && this.isExcluded(path, '/')) &&
      !this.isRefused(path, type)
    ) {
      this.fresh.set(path, { path, type, parts: [part], above });
    }
  }

  private report(path: string, type: FileType | undefined): void {
    const isTooDeep = this.maxDepth !== undefined && this.depthOf(path) > this.maxDepth;
    if (!type || isTooDeep || this.reported.has(path) || this.isExcluded(path)) return;
    if (!NODE.hasGlob && this.isRefused(path, type)) return;
    this.reported.add(path);
    this.found.push(this.describe(path, type, path));
  }

  /**
   * Asks the `exclude` function. Node asks about the path of a folder and the names that `**` meets, and so misses
   * some matches. Where there is no Node to follow, it is asked about both the path and the name of everything.
   */
  private isRefused(path: string, type: FileType): boolean {
    if (!this.excludeFunction) return false;
    const texts = NODE.hasGlob || this.withFileTypes ? [path] : [path, this.context.paths.basename(path)];
    return texts.some((text) => this.excludeFunction?.(this.describe(path, type, text)));
  }

  /** A Dirent if the caller wants those, or else `text`. */
  private describe(path: string, type: FileType, text: string): Found {
    if (!this.withFileTypes) return toText(text);
    const { paths, form } = this.context;
    const whole = toText(form === 'sync' && !paths.isAbsolute(path) ? paths.join(this.cwd, path) : this.absolute(path));
    return toDirent(paths.basename(whole), TYPE_BITS[type], paths.dirname(whole));
  }

  private isExcluded(path: string, suffix = ''): boolean {
    return this.excludePatterns.some((pattern) => pattern.match(this.absolute(path) + suffix));
  }

  private stepsFromCwd(path: string): string[] {
    const { paths } = this.context;
    return paths.relative(this.root, this.absolute(path)).split(paths.sep).filter(Boolean);
  }

  private depthOf(path: string): number {
    return this.stepsFromCwd(path).length;
  }

  /** An absolute pattern has to pass the folders above `cwd`, however far up they are. */
  private mayEnter(path: string): boolean {
    if (this.maxDepth === undefined || this.depthOf(path) < this.maxDepth) return true;
    const steps = this.stepsFromCwd(path);
    return this.context.paths.isAbsolute(path) && steps.length > 0 && steps.every((step) => step === '..');
  }

  /** `above` with the folder `path`, or undefined if links have led back to it. */
  private *wayInto(path: string, above: readonly string[]): Task<readonly string[] | undefined> {
    if (!this.followsLinks) return above;
    const real = yield* this.quietly(path, (located) => this.context.driver.realpath(located));
    if (real === undefined) return above;
    return above.includes(real) ? undefined : [...above, real];
  }

  private absolute(path: string): string {
    const { context } = this;
    const { paths } = context;
    return context.spell(context.resolve(paths.isAbsolute(path) ? path : paths.join(this.root, path)));
  }

  private quietly<T>(path: string, act: (located: string) => Task<T>): Task<T | undefined> {
    return recover<T | undefined>(() => act(this.context.locate(this.absolute(path))), noneIfFailed);
  }

  private list(path: string): Task<DirEntry[]> {
    const listing = this.quietly(path, (located) => this.context.driver.readDir(located));
    return map(listing, (entries) => entries ?? []);
  }

  private typeOf(path: string, follow = false): Task<FileType | undefined> {
    const looking = this.quietly(path, (located) => this.context.driver.probe(located, follow));
    return map(looking, (info) => info?.type);
  }

  private leadsToFolder(path: string): Task<boolean> {
    return map(this.typeOf(path, true), (type) => type === 'directory');
  }
}
