import { naming } from '../../core/api/boundary';
import { forEachLimited } from '../../core/concurrency';
import type { Driver } from '../../core/driver/driver';
import { hasCode } from '../../core/driver-error';
import type { DirEntry } from '../../core/file-info';
import { isAbsolute, join } from '../../core/paths';
import type { Task } from '../../core/task';
import { listIfThere } from '../walk/folder';
import type { Ignore } from './ignore';
import { IF_FOLDER, MATCH, type Matcher, NO_MATCH } from './matcher';

const FOLDERS_AT_ONCE = 32;
/** Up to this many plain names are looked up one by one, which needs neither a listing nor the right to make one. */
const MAX_LOOKUPS = 16;

const PARENT: DirEntry = { name: '..', type: 'directory' };

/** A folder in which something may match. */
interface Lead {
  /** What its entries' paths start with in the results. */
  readonly prefix: string;
  readonly wanted: Matcher;
  readonly ignored: readonly Matcher[];
}

function verdictOf(matchers: readonly Matcher[], name: string): number {
  let verdict = NO_MATCH;
  for (const matcher of matchers) verdict = Math.max(verdict, matcher.test(name));
  return verdict;
}

/** Looks through the folders that patterns lead to, a level at a time, and through no others. */
export class Search {
  readonly found: string[] = [];
  private leads: Lead[] = [];

  constructor(
    private readonly driver: Driver,
    private readonly cwd: string | undefined,
    private readonly ignore: Ignore | undefined,
  ) {}

  /** `prefix` is `''` to start at `cwd`, or `'/'`. */
  *from(prefix: string, wanted: Matcher): Task<void> {
    this.leads.push({ prefix, wanted, ignored: this.ignore?.at(prefix) ?? [] });
    while (this.leads.length > 0) {
      const level = this.leads;
      this.leads = [];
      yield* forEachLimited(level, FOLDERS_AT_ONCE, (lead) => this.follow(lead));
    }
  }

  private pathOf(result: string): string {
    if (result === '') return this.cwd ?? '.';
    return this.cwd === undefined || isAbsolute(result) ? result : join(this.cwd, result);
  }

  private *follow(lead: Lead): Task<void> {
    const { prefix, wanted } = lead;
    const dir = this.pathOf(prefix.slice(0, -1) || prefix);
    const names = wanted.isLiteral ? wanted.names : undefined;
    const isFew = names !== undefined && names.length <= MAX_LOOKUPS;
    let entries = yield* isFew ? this.lookUp(lead, names) : naming('scandir', dir, () => listIfThere(this.driver, dir));
    if (!isFew && wanted.asksFor('..')) entries = [...entries, PARENT];
    for (const link of this.sift(lead, entries)) {
      const path = this.pathOf(prefix + link.name);
      this.consider(lead, link, yield* naming('stat', path, () => this.leadsToFolder(path)));
    }
  }

  private *lookUp({ prefix }: Lead, names: readonly string[]): Task<readonly DirEntry[]> {
    const entries: DirEntry[] = [];
    for (const name of names) {
      const path = this.pathOf(prefix + name);
      const info = yield* naming('lstat', path, () => this.driver.probe(path, false));
      if (info) entries.push({ name, type: info.type });
    }
    return entries;
  }

  /** Considers each entry, but for the links whose kind of target matters. Those are returned. */
  private sift(lead: Lead, entries: readonly DirEntry[]): DirEntry[] {
    const { wanted, ignored } = lead;
    const matters = (name: string): boolean =>
      wanted.test(name) === IF_FOLDER || verdictOf(ignored, name) === IF_FOLDER || !!wanted.enter(name, true);
    const links: DirEntry[] = [];
    for (const entry of entries) {
      if (entry.type === 'symlink' && matters(entry.name)) links.push(entry);
      else this.consider(lead, entry, entry.type === 'directory');
    }
    return links;
  }

  private consider({ prefix, wanted, ignored }: Lead, { name, type }: DirEntry, isFolder: boolean): void {
    const enough = isFolder ? IF_FOLDER : MATCH;
    const isMatch = wanted.test(name) >= enough;
    const inside = isFolder ? wanted.enter(name, type === 'symlink') : undefined;
    if (!(isMatch || inside) || verdictOf(ignored, name) >= enough) return;
    if (isMatch) this.found.push(prefix + name);
    if (!inside) return;
    const way = `${prefix}${name}/`;
    const below = name === '..' ? this.ignore?.at(way) : ignored.flatMap((matcher) => matcher.enter(name) ?? []);
    this.leads.push({ prefix: way, wanted: inside, ignored: below ?? [] });
  }

  /** A link that cannot be followed leads to no folder. */
  private *leadsToFolder(path: string): Task<boolean> {
    try {
      return (yield* this.driver.probe(path, true))?.type === 'directory';
    } catch (error) {
      if (hasCode(error, 'ELOOP', 'EACCES', 'ENAMETOOLONG')) return false;
      throw error;
    }
  }
}
