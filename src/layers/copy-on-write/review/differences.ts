// Compares the layer with the base, path by path. The base is read only where the layer has a say.
import { naming } from '../../../core/api/boundary';
import { CALLS_AT_ONCE, forEachLimited } from '../../../core/concurrency';
import { inBatch } from '../../../core/driver/batch';
import type { Driver } from '../../../core/driver/driver';
import type { ChangeKind } from '../../../core/driver/watchers';
import { isSameFile } from '../../../core/file-info';
import { baseName, dirName, join } from '../../../core/paths';
import { Entry } from '../../../core/posix/resolve';
import type { Task } from '../../../core/task';
import type { Overlay } from '../overlay';
import { asStored } from '../spelling';
import type { MergedEntry } from '../view';
import { type Comparison, compare, isUntouched } from './compare';
import { Moves } from './moves';

/** One path of the overlay, and what the base has to do to match it. */
export class Difference {
  readonly children: Difference[] = [];
  /** What the overlay shows. */
  entry: MergedEntry | undefined;
  /** The base's path that has this name once the folders above it are in place. */
  basePath: string | undefined;
  /** What the base holds there, unless that is moved away. */
  occupant: Entry | undefined;
  /** The base's entry that was moved here. */
  source: Entry | undefined;
  /** For a move: the name that it leaves, or the removed folder that it leaves. */
  departure: Difference | undefined;
  /** The base's entry of this name was moved away. */
  isVacated = false;
  /** The path that was moved here, if the base no longer has it. */
  lostSource: string | undefined;
  /** How `entry` differs from its `counterpart`, times aside. */
  kind: ChangeKind | undefined;
  comparison: Comparison = {};
  /** The overlay made a folder above it anew, so whatever the base has here without a baseline has come since. */
  inNewFolder = false;

  constructor(
    public path: string,
    readonly parent: Difference | undefined,
  ) {
    parent?.children.push(this);
  }

  /** The base's entry that `entry` is a version of, or replaces. */
  get counterpart(): Entry | undefined {
    return this.source ?? this.occupant;
  }

  /** The base's folder that is, or will be, the folder at this path. */
  get baseFolder(): Entry | undefined {
    return this.entry?.type === 'directory' && this.comparison.differs !== 'content' ? this.counterpart : undefined;
  }

  /** Whether `entry` has to be made anew in the base. */
  get isWritten(): boolean {
    return this.kind === 'added' || this.comparison.differs === 'content';
  }

  /** Whether the occupant is removed or replaced. */
  get losesOccupant(): boolean {
    return this.occupant !== undefined && (!this.entry || this.source !== undefined || this.isWritten);
  }

  /** Whether a commit has anything to do here. */
  get isPending(): boolean {
    return Boolean(this.kind || this.source || this.comparison.retimed || this.lostSource);
  }
}

/**
 * Every path that the layer has a say about, the root first and each folder before what it holds. Without `renames`,
 * a move is a removal and an addition. `base` is the overlay's, or a batch of it.
 */
export function findDifferences(overlay: Overlay, renames: boolean, base: Driver = overlay.base): Task<Difference[]> {
  return overlay.lock.read(() => findDifferencesLocked(overlay, renames, base));
}

/** `findDifferences`, for a caller that holds the lock. */
export function findDifferencesLocked(overlay: Overlay, renames: boolean, base = overlay.base): Task<Difference[]> {
  return inBatch(base, (batch) => new Search(overlay, batch).run(renames));
}

class Search {
  private readonly moves: Moves;

  constructor(
    private readonly overlay: Overlay,
    private readonly base: Driver,
  ) {
    this.moves = new Moves(overlay);
  }

  *run(renames: boolean): Task<Difference[]> {
    const root = new Difference('/', undefined);
    if (renames) yield* this.moves.find();
    root.entry = yield* this.overlay.view.at('/');
    root.basePath = '/';
    root.occupant = new Entry('/', yield* this.base.stat('/', false));
    yield* this.judge(root);
    const levels = [[root]];
    for (const level of levels) {
      const folders = level.filter(({ entry }) => entry?.type === 'directory');
      yield* forEachLimited(folders, CALLS_AT_ONCE, (dir) => naming('scandir', dir.path, () => this.addChildren(dir)));
      const next = folders.flatMap(({ children }) => children);
      // All at first, so that one listing of a folder can then answer for each of its names.
      for (const { basePath, parent } of next) if (basePath && parent?.baseFolder) yield* this.base.refresh(basePath);
      yield* forEachLimited(next, CALLS_AT_ONCE, (child) => naming('lstat', child.path, () => this.describe(child)));
      if (next.length > 0) levels.push(next);
    }
    const all = levels.flat();
    this.findDepartures(all);
    if (this.base.capabilities.hardLinks) keepLinked(all);
    return all;
  }

  private *addChildren(dir: Difference): Task<void> {
    const { view, layer, journal } = this.overlay;
    const entry = dir.entry as MergedEntry;
    const under = dir.baseFolder?.path;
    const own = entry.inLayer && (yield* layer.list(dir.path));
    const names = [...(own?.entries ?? []).map(({ name }) => name), ...(own?.markers.keys() ?? [])];
    const showsThrough = under !== undefined && view.keyOf(under) === view.keyOf(entry.inBase?.path ?? '');
    for (const folder of showsThrough ? [] : [entry.inBase?.path, under]) {
      if (folder !== undefined) for (const { name } of yield* this.base.readDir(folder)) names.push(name);
    }
    const home = dir.source?.path ?? (dir.isVacated || dir.losesOccupant ? undefined : dir.basePath);
    const baseline = home === undefined ? undefined : journal.baseline(home);
    const isNew = baseline !== undefined && (!showsThrough || baseline?.type !== 'directory');
    for (const name of new Map(names.filter(view.showsName).map((each) => [view.keyOf(each), each])).values()) {
      const child = new Difference(join(dir.path, name), dir);
      child.basePath = home && join(home, name);
      child.inNewFolder = isNew || (dir.inNewFolder && !dir.source);
    }
  }

  private *describe(difference: Difference): Task<void> {
    const { view } = this.overlay;
    const { basePath } = difference;
    const parent = difference.parent as Difference;
    const isInBase = basePath !== undefined && parent.baseFolder !== undefined;
    const entry = yield* view.lookUp(parent.entry as MergedEntry, baseName(difference.path), this.base);
    difference.entry = entry;
    difference.path = entry?.path ?? difference.path;
    const { path } = difference;
    const source = this.moves.sourceOf(path);
    const isInPlace = isInBase && source?.path === join(dirName(basePath), baseName(path));
    difference.source = isInPlace ? undefined : source;
    difference.isVacated = isInBase && !isInPlace && this.moves.isSource(basePath);
    if (isInBase && !difference.isVacated) {
      const info = entry?.inBase?.path === basePath ? entry.inBase.info : yield* this.base.probe(basePath, false);
      difference.occupant = info && new Entry(basePath, info);
    }
    // Someone has made the same rename in the base, if the entry is there under its new name.
    const isDone = difference.occupant && !this.overlay.journal.baseline(difference.occupant.path);
    if (!isDone) difference.lostSource = this.moves.lostSourceOf(path);
    yield* this.judge(difference);
  }

  private *judge(difference: Difference): Task<void> {
    const { entry, counterpart, basePath, source, isVacated } = difference;
    if (!entry) difference.kind = counterpart && 'removed';
    else if (!counterpart) {
      const isStaleCopy = basePath && !isVacated && (yield* isUntouched(this.overlay, entry, basePath));
      difference.kind = isStaleCopy ? undefined : 'added';
    } else {
      const isOther = entry.type !== counterpart.type || (!source && (yield* this.isRespelled(entry, counterpart)));
      difference.comparison = isOther ? { differs: 'content' } : yield* compare(this.overlay, entry, counterpart);
      difference.kind = difference.comparison.differs && 'modified';
    }
  }

  private *isRespelled({ path }: MergedEntry, { path: basePath, info }: Entry): Task<boolean> {
    return baseName(yield* asStored(this.base, basePath, info)) !== baseName(path);
  }

  private findDepartures(all: readonly Difference[]): void {
    const { keyOf } = this.overlay.view;
    const freed = all.filter(({ isVacated, losesOccupant }) => isVacated || losesOccupant);
    const byBasePath = new Map(freed.map((each) => [keyOf(each.basePath as string), each]));
    for (const move of all) {
      for (let path = move.source?.path ?? '/'; path !== '/' && !move.departure; path = dirName(path))
        move.departure = byBasePath.get(keyOf(path));
    }
  }
}

/** Names of one file in the layer agree with the base only if they are names of one file there too. */
function keepLinked(all: readonly Difference[]): void {
  const firsts = new Map<number, Entry>();
  for (const difference of all) {
    const { entry, counterpart, isWritten } = difference;
    if (!entry?.inLayer || entry.inLayer.nlink <= 1 || entry.type === 'directory' || !counterpart || isWritten)
      continue;
    const first = firsts.get(entry.inLayer.ino);
    if (!first) firsts.set(entry.inLayer.ino, counterpart);
    else if (!isSameFile(first.info, counterpart.info)) {
      difference.comparison = { differs: 'content' };
      difference.kind = 'modified';
    }
  }
}
