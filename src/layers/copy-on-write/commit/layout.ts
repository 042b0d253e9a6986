// Turns differences into steps: where each new entry is staged, and which renames and removals put all in place.
import type { Driver } from '../../../core/driver/driver';
import { PERMISSION_BITS } from '../../../core/file-info';
import { baseName, dirName, join } from '../../../core/paths';
import { ROOT } from '../../../core/posix/permissions';
import type { Entry } from '../../../core/posix/resolve';
import { stagingName } from '../../../core/staging';
import { afterMove, type Fingerprint, fingerprintOf, matches } from '../baseline';
import type { Overlay } from '../overlay';
import type { Difference } from '../review/differences';
import type { MergedEntry } from '../view';
import { type Move, schedule } from './schedule';
import type { AttributeChange, Contents, LockedFolder, Removal, Rename, Steps } from './steps';

const OWNER_ALL = 0o700;

/** An entry to make in the target. */
export interface Write extends AttributeChange {
  readonly difference: Difference;
  readonly entry: MergedEntry;
  /** Where it is made: a staging path, or its final one. */
  readonly at: string;
  /** The overlay's path whose rename puts it in place. */
  readonly top: string;
  /** The base's folder that it is made in, or below. */
  readonly folder: Entry;
  /** Another name of the same file, to link to. */
  readonly twin?: string | undefined;
}

export interface LayoutRequest {
  readonly id: string;
  readonly target: Driver;
  readonly isBase: boolean;
  readonly work: readonly Difference[];
  /** Where to look for names that the base already has for a file of the layer. */
  readonly twins: readonly Difference[];
  readonly doomed: ReadonlyMap<Difference, readonly Entry[]>;
}

export class Layout {
  readonly staged: Write[] = [];
  /** For a store whose writes appear whole, staging would only double the requests. These go to their final names. */
  readonly direct: Write[] = [];
  /** Each folder that holds staging names, with a path that needs it. */
  readonly stagingFolders = new Map<string, string>();
  steps: Steps;
  private readonly moves = new Map<Difference, Move>();
  /** By the key of the base's path: where the entry ends up, and the move that takes it from there. */
  private readonly fates = new Map<string, { to?: string; move?: Move }>();
  private readonly writes = new Map<Difference, Write>();
  private readonly firstNames = new Map<number, string>();
  private readonly settled = new Map<Difference, Difference>();
  private readonly leadsToMove = new Set<Difference>();
  private readonly obstacles: Move[] = [];
  private readonly puts: Rename[] = [];
  private readonly removals: Removal[] = [];
  private readonly attributes: AttributeChange[] = [];
  private names = 0;

  constructor(
    private readonly overlay: Overlay,
    private readonly request: LayoutRequest,
  ) {
    const { work, twins } = request;
    for (const { source, parent } of work) if (source && parent) this.leadsToMove.add(parent);
    for (const { parent } of this.leadsToMove) if (parent) this.leadsToMove.add(parent);
    for (const { entry, counterpart, isWritten } of twins)
      if (entry && counterpart && !isWritten) this.firstName(entry, counterpart.path);
    for (const difference of work) if (difference.isPending) this.add(difference);
    for (const [difference, move] of this.moves) this.connect(difference, move);
    const { puts, removals, attributes } = this;
    const staged = this.staged.filter(({ path, top }) => path === top).map(({ at }) => at);
    const rounds = schedule([...this.obstacles, ...this.moves.values()]);
    this.steps = { locked: [], staged, rounds, puts, removals, attributes };
  }

  /** Has the steps open up the folders in `modes`, and shut them again. */
  lock(modes: ReadonlyMap<string, number>): void {
    const locked = Array.from(modes, ([path, mode]): LockedFolder => ({ path, mode, finalPath: this.finalPath(path) }));
    const hasMode = new Set(this.attributes.flatMap(({ path, mode }) => (mode === undefined ? [] : [path])));
    for (const { finalPath: path, mode } of locked)
      if (path && !hasMode.has(path)) this.attributes.push({ path, mode });
    this.steps = { ...this.steps, locked: locked.sort((a, b) => a.path.length - b.path.length) };
  }

  /** The base's folders that get another parent, if only on their way, and so a new `..`. Each with a path that needs it. */
  reparentedFolders(): [folder: string, path: string][] {
    const byPath = new Map(Array.from(this.moves.keys(), (difference) => [difference.path, difference]));
    return this.steps.rounds.flat().flatMap(({ from, to, path, contents }) => {
      const moved = byPath.get(path)?.[contents ? 'occupant' : 'source'];
      return moved?.type === 'directory' && dirName(from) !== dirName(to) ? [[moved.path, path]] : [];
    });
  }

  stagedSizes(): { path: string; size: number; folder: Entry }[] {
    const files = this.staged.filter(({ entry, twin }) => entry.type === 'file' && !twin);
    return files.map(({ path, entry, folder }) => ({ path, size: entry.info.size, folder }));
  }

  /** What the occupant of `difference` is expected to hold, when the time comes to remove it. */
  contentsOf(difference: Difference): Contents {
    const start = difference.occupant?.path.length;
    return (this.request.doomed.get(difference) ?? []).map((each) => [each.path.slice(start), this.expected(each)]);
  }

  private add(difference: Difference): void {
    const { path, entry, source, occupant, losesOccupant, isWritten } = difference;
    if (occupant && losesOccupant) this.fates.set(this.keyOf(occupant.path), {});
    if (!entry) {
      if (occupant) this.removals.push({ path, contents: this.contentsOf(difference) });
      return;
    }
    if (source) {
      let parked: string | undefined;
      const park = (): string => (parked ??= this.stagingPath(difference.departure ?? difference));
      const move = this.addMove(difference, source.path, park);
      this.fates.set(this.keyOf(source.path), { to: path, move });
    }
    if (isWritten) this.addWrite(difference, entry);
    else if (difference.kind || difference.comparison.retimed) this.addAttributes(difference, entry);
  }

  private addWrite(difference: Difference, entry: MergedEntry): void {
    const { path, parent, source, occupant } = difference;
    const { target, isBase } = this.request;
    const isFolder = entry.type === 'directory';
    // Another target may still be the base, so what is read from there must be safe before anything is overwritten.
    const readsTarget = !isBase && occupant !== undefined && entry.inBase !== undefined && !isFolder;
    // A write to the final name would go through a link that is there, or change a file's other names.
    const { atomicWrite, symlinks, hardLinks } = target.capabilities;
    const isStaged = !atomicWrite || symlinks || hardLinks || this.leadsToMove.has(difference) || readsTarget;
    const above = isStaged && !source ? this.writes.get(parent as Difference) : undefined;
    const at = !isStaged ? path : above ? join(above.at, baseName(path)) : this.stagingPath(difference);
    const attributes = this.attributesOf(difference, entry);
    const folder = this.settledFolder(difference).baseFolder as Entry;
    const twin = this.firstName(entry, at);
    const write: Write = { ...attributes, difference, entry, at, top: above?.top ?? path, folder, twin };
    // A folder gets its times last, and any mode that would shut the way.
    const isLate = isFolder && (attributes.times || (entry.mode & OWNER_ALL) !== OWNER_ALL);
    if (isLate) this.attributes.push(attributes);
    const early = isLate ? { ...write, mode: (entry.mode & PERMISSION_BITS) | OWNER_ALL, times: undefined } : write;
    (isStaged ? this.staged : this.direct).push(early);
    if (isStaged) this.writes.set(difference, write);
    if (!isStaged || above) return;
    if (!source && (this.leadsToMove.has(difference) || this.isObstacle(difference))) this.addMove(difference, at);
    else {
      const replaces = source ? afterMove(this.expected(source)) : occupant && this.expected(occupant);
      this.puts.push({ from: at, to: path, isFolder, path, replaces });
    }
  }

  private addAttributes(difference: Difference, entry: MergedEntry): void {
    const { mode, owner, times, ...rest } = this.attributesOf(difference, entry);
    const { kind, comparison } = difference;
    const now = { atimeMs: entry.info.atimeMs, mtimeMs: Date.now() };
    const access = kind && { mode, owner: this.request.target.user === ROOT ? undefined : owner };
    this.attributes.push({ ...rest, ...access, times: comparison.retimed ? (times ?? now) : undefined });
  }

  /** Content gets the time of the commit, unless the user set one or it was only moved. */
  private attributesOf({ path, counterpart }: Difference, { info, inLayer }: MergedEntry): AttributeChange {
    const { journal } = this.overlay;
    const isSet = info.isDirectory() ? journal.state.setTimes.has(info.mtimeMs) : !inLayer || journal.hasSetTime(info);
    // This machine's user ids mean nothing to a store with users of its own, where a file keeps the owner it had.
    const model = this.request.target.user === ROOT ? counterpart : info;
    return {
      path,
      isLink: info.isSymbolicLink(),
      mode: info.isSymbolicLink() ? undefined : info.mode & PERMISSION_BITS,
      owner: model && { uid: model.uid, gid: model.gid },
      times: isSet ? { atimeMs: info.atimeMs, mtimeMs: info.mtimeMs } : undefined,
    };
  }

  private addMove(difference: Difference, from: string, park?: () => string): Move {
    const { path, entry, occupant } = difference;
    const isBlocked = this.isObstacle(difference);
    const replaces = occupant && !isBlocked ? this.expected(occupant) : undefined;
    const rename = { from, to: path, isFolder: entry?.type === 'directory', path, replaces };
    const move: Move = { rename, inner: [], park, parent: this.moveAbove(difference) };
    this.moves.set(difference, move);
    if (occupant && isBlocked) {
      const [to, isFolder] = [this.stagingPath(difference), occupant.type === 'directory'];
      const aside = { from: path, to, isFolder, path, contents: this.contentsOf(difference) };
      move.blocker = { rename: aside, inner: [], parent: move.parent };
      this.obstacles.push(move.blocker);
      this.fates.set(this.keyOf(occupant.path), { move: move.blocker });
    }
    return move;
  }

  private connect({ source, basePath, isVacated }: Difference, move: Move): void {
    if (isVacated) move.blocker = this.fates.get(this.keyOf(basePath as string))?.move;
    for (let dir = dirName(source?.path ?? '/'); dir !== '/'; dir = dirName(dir)) {
      const fate = this.fates.get(this.keyOf(dir));
      fate?.move?.inner.push(move);
      if (fate?.to) break;
    }
  }

  /** Whether the occupant has to be moved aside, because no rename would replace it, or would change its spelling. */
  private isObstacle({ entry, occupant }: Difference): boolean {
    if (!occupant) return false;
    const isRespelled = !this.request.target.capabilities.caseSensitive && occupant.info.name !== entry?.info.name;
    return occupant.type === 'directory' || entry?.type === 'directory' || isRespelled;
  }

  private moveAbove({ parent }: Difference): Move | undefined {
    for (let dir = parent; dir; dir = dir.parent) if (this.moves.has(dir)) return this.moves.get(dir);
    return undefined;
  }

  /** The nearest folder above `difference` that the base has at the same path before, during and after the commit. */
  private settledFolder(difference: Difference): Difference {
    const way: Difference[] = [];
    let dir = difference.parent as Difference;
    for (; dir.parent && !this.settled.has(dir); dir = dir.parent) way.push(dir);
    let found = this.settled.get(dir) ?? dir;
    for (const next of way.reverse()) {
      if (found === next.parent && next.baseFolder && !next.source) found = next;
      this.settled.set(next, found);
    }
    return found;
  }

  private stagingPath(beside: Difference): string {
    const dir = this.settledFolder(beside).path;
    if (!this.stagingFolders.has(dir)) this.stagingFolders.set(dir, beside.path);
    return join(dir, stagingName(this.request.id, this.names++));
  }

  /** For a file with several names in the layer, the one that the target gets first. `at` is noted if it is that one. */
  private firstName({ inLayer }: MergedEntry, at: string): string | undefined {
    if (!inLayer || inLayer.nlink <= 1 || inLayer.isDirectory() || !this.request.target.capabilities.hardLinks)
      return undefined;
    const first = this.firstNames.get(inLayer.ino);
    if (first === undefined) this.firstNames.set(inLayer.ino, at);
    return first;
  }

  private finalPath(basePath: string): string | undefined {
    for (let dir = basePath; dir !== '/'; dir = dirName(dir)) {
      const fate = this.fates.get(this.keyOf(dir));
      if (fate) return fate.to && fate.to + basePath.slice(dir.length);
    }
    return basePath;
  }

  /** The entry as the plan saw it, with the digest that lets a save of the same bytes pass. */
  private expected({ path, info }: Entry): Fingerprint {
    const baseline = this.request.isBase ? this.overlay.journal.baseline(path) : undefined;
    return fingerprintOf(info, matches(baseline, info) ? baseline?.digest : undefined);
  }

  private keyOf(path: string): string {
    return this.overlay.view.keyOf(path);
  }
}
