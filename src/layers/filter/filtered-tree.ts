import { CALLS_AT_ONCE, forEachLimited } from '../../core/concurrency';
import type { Driver } from '../../core/driver/driver';
import { DriverError, hasCode } from '../../core/driver-error';
import type { DirEntry } from '../../core/file-info';
import { join } from '../../core/paths';
import type { Entry } from '../../core/posix/resolve';
import { isStagingPath } from '../../core/staging';
import type { Task } from '../../core/task';
import { assumedFolder, isRealFolder, nearestRealFolder } from '../real-folders';
import { SpelledNamespace } from '../spelled-namespace';
import type { Rule } from './rule';

/** The source's tree without what `rule` hides. Looking up a hidden name gives ENOENT, so it cannot be made either. */
export class FilteredTree extends SpelledNamespace {
  /** The real paths of the temp files of atomic writes. They pass under the name that they are about to get. */
  readonly temps = new Set<string>();

  constructor(
    source: Driver,
    private readonly rule: Rule,
  ) {
    super(source);
  }

  override *child(dir: Entry, name: string): Task<Entry | undefined> {
    const entry = yield* super.child(dir, name);
    if (entry && !this.temps.has(entry.path) && !this.rule.shows(entry.path, entry.info))
      throw new DriverError('ENOENT');
    return entry;
  }

  /** Passes the folders that their names alone show. The resolver looks up the rest one by one. */
  *shortcut(path: string): Task<Entry | undefined> {
    if (!this.source.capabilities.caseSensitive) return undefined;
    let end = 0;
    for (const name of path === '/' ? [] : path.slice(1).split('/')) {
      if (!this.rule.showsByName(path.slice(0, end + name.length + 1), name, 'directory')) break;
      end += name.length + 1;
    }
    return assumedFolder(yield* nearestRealFolder(path.slice(0, end || 1), (way) => isRealFolder(this.source, way)));
  }

  /** Those of the `entries` of the folder `dir` that are shown. */
  *select(dir: string, entries: DirEntry[]): Task<DirEntry[]> {
    if (isStagingPath(dir)) return entries;
    const prefix = join(dir, '');
    const [shown, judged] = this.selectByName(prefix, entries);
    return judged < entries.length
      ? shown.concat(yield* this.selectByAttributes(prefix, entries.slice(judged)))
      : shown;
  }

  /** Stops at the first entry that takes more than its name. It is no generator, because V8 makes its loop faster so. */
  private selectByName(prefix: string, entries: DirEntry[]): [shown: DirEntry[], judged: number] {
    const shown = entries.slice();
    let count = 0;
    let index = 0;
    for (; index < entries.length; index++) {
      const entry = entries[index] as DirEntry;
      const verdict = this.rule.showsByName(prefix + entry.name, entry.name, entry.type);
      if (verdict === undefined) break;
      if (verdict) shown[count++] = entry;
    }
    shown.length = count;
    return [shown, index];
  }

  private *selectByAttributes(prefix: string, entries: DirEntry[]): Task<DirEntry[]> {
    const shown = new Set<DirEntry>();
    yield* forEachLimited(entries, CALLS_AT_ONCE, (entry) => this.judge(prefix + entry.name, entry, shown));
    return entries.filter((entry) => shown.has(entry));
  }

  private *judge(path: string, entry: DirEntry, shown: Set<DirEntry>): Task<void> {
    if (isStagingPath(path)) return;
    try {
      const info = yield* this.source.probe(path, false);
      if (info && this.rule.shows(path, info)) shown.add(entry);
    } catch (error) {
      // A folder may allow listing and no more.
      if (!hasCode(error, 'EACCES', 'ENAMETOOLONG')) throw error;
      if (this.rule.showsUnseen(path, entry.type)) shown.add(entry);
    }
  }
}
