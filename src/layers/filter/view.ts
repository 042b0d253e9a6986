import { forEachLimited } from '../../core/concurrency';
import type { Driver } from '../../core/driver/driver';
import { SourceNamespace } from '../../core/driver/source-namespace';
import { Fault, hasCode } from '../../core/fault';
import { type DirEntry, describe } from '../../core/file-info';
import { baseName, foldCase, isWithin, join } from '../../core/paths';
import type { Entry } from '../../core/posix/resolve';
import type { Task } from '../../core/task';
import { assumedFolder, DEEP, isRealFolder, nearestRealFolder } from '../real-folders';
import type { Rule } from './rule';

/** For how long the attributes of the folders on a very deep path are reused. */
const TRAIL_MS = 1000;
const STATS_AT_ONCE = 16;

/** The source's tree without what `rule` hides. Looking up a hidden name gives ENOENT, so it cannot be made either. */
export class View extends SourceNamespace {
  /** The real paths of the temp files of atomic writes. They pass under the name that they are about to get. */
  readonly temps = new Set<string>();
  /** The folders on the way to the last deep path. Fetching them all for each call would take cubic time in a tree. */
  private trail: Entry[] = [];
  private trailTime = 0;

  constructor(
    source: Driver,
    private readonly rule: Rule,
  ) {
    super(source);
  }

  override *child(dir: Entry, name: string): Task<Entry | undefined> {
    const entry = yield* this.spelled(dir, name);
    if (entry && !this.temps.has(entry.path) && !this.rule.shows(entry.path, entry.info)) throw new Fault('ENOENT');
    return entry;
  }

  *shortcut(path: string): Task<Entry | undefined> {
    const skipsFolders = this.rule.testsFileNamesOnly && this.source.capabilities.caseSensitive;
    if (!skipsFolders && path.split('/', DEEP).length < DEEP) return undefined;
    const near = yield* nearestRealFolder(path, (way) => isRealFolder(this.source, way));
    if (skipsFolders) return assumedFolder(near);
    const trail = yield* this.trailTo(near);
    if (!trail.every((folder) => this.rule.shows(folder.path, folder.info))) throw new Fault('ENOENT');
    return trail.at(-1);
  }

  /** Those of the `entries` of the folder `dir` that are shown. */
  *select(dir: string, entries: readonly DirEntry[]): Task<DirEntry[]> {
    const { rule } = this;
    if (rule.testsFileNamesOnly) {
      return entries.filter(({ name, type }) => rule.shows(join(dir, name), describe(name, { type })));
    }
    const shown = new Set<DirEntry>();
    yield* forEachLimited(entries, STATS_AT_ONCE, (entry) => this.judge(join(dir, entry.name), entry, shown));
    return entries.filter((entry) => shown.has(entry));
  }

  private *judge(path: string, entry: DirEntry, shown: Set<DirEntry>): Task<void> {
    try {
      const info = yield* this.source.probe(path, false);
      if (info && this.rule.shows(path, info)) shown.add(entry);
    } catch (error) {
      // A folder may allow listing and no more.
      if (!hasCode(error, 'EACCES', 'ENAMETOOLONG')) throw error;
      if (this.rule.showsUnseen(path, entry.type)) shown.add(entry);
    }
  }

  /** What `dir` holds under `name`, at the path that the source itself would list it under. */
  private *spelled(dir: Entry, name: string): Task<Entry | undefined> {
    const entry = yield* super.child(dir, name);
    if (!entry || this.source.capabilities.caseSensitive) return entry;
    const listed = yield* this.source.readDir(dir.path);
    if (listed.some((each) => each.name === name)) return entry;
    const folded = foldCase(name);
    const stored = listed.find((each) => foldCase(each.name) === folded);
    // Some other alias, such as a short name on Windows, says nothing of what it stands for.
    if (!stored) throw new Fault('ENOENT');
    return yield* super.child(dir, stored.name);
  }

  /** The folders from the root down to the real folder `path`, as far as it is spelled as they are. */
  private *trailTo(path: string): Task<Entry[]> {
    const isFresh = Math.abs(Date.now() - this.trailTime) < TRAIL_MS;
    const known = isFresh ? this.trail.findLastIndex((folder) => isWithin(folder.path, path)) + 1 : 0;
    const trail = this.trail.slice(0, known);
    for (const name of path === '/' ? [] : path.split('/').slice(known + 1)) {
      const dir = trail.at(-1) ?? assumedFolder('/');
      const folder = yield* this.spelled(dir, name);
      if (folder?.type !== 'directory' || baseName(folder.path) !== name) break;
      trail.push(folder);
    }
    if (trail.length > known) {
      this.trail = trail;
      if (known === 0) this.trailTime = Date.now();
    }
    return trail;
  }
}
