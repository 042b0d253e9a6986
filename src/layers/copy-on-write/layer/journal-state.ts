// What an overlay knows that its markers cannot say, and the lines that say it. docs/overlay-format.md has the format.
import type { StatFields } from '../../../core/file-info';
import { isWithin } from '../../../core/paths';
import { afterMove, type Baseline, type Fingerprint } from '../baseline';
import { type Relocation, Relocations } from './relocations';

export const FORMAT = 2;

/** A base entry that a commit is to move, by which to tell afterwards whether it did. */
export interface Witness extends Pick<StatFields, 'ino' | 'size' | 'mtimeMs' | 'birthtimeMs'> {
  readonly from: string;
  readonly to: string;
  /** Of its content, if an entry of the same size leaves the name that it takes. */
  readonly digest?: string | undefined;
}

/** A commit that has begun and whose end the layer has not seen. */
export interface UnfinishedCommit {
  readonly id: string;
  /** The folder of the base that holds its record. */
  readonly folder: string;
  readonly renames: readonly Relocation[];
  readonly witnesses: readonly Witness[];
  /** How many relocations there were when it began. */
  readonly after: number;
}

export type Line =
  | { format: number; inherited?: boolean | undefined; foreign?: boolean | undefined }
  | { root: Partial<StatFields> }
  | { path: string; base?: Baseline | undefined; former?: Baseline | undefined }
  | { read: string; saw?: Fingerprint | undefined }
  | { mtime: number }
  | { moved: Relocation }
  | { commit: UnfinishedCommit | null }
  | { rollback: string | null };

/** Keys are paths of the base as it is now. */
export class JournalState {
  /** The layer held entries before this format recorded anything, so a missing line proves nothing. */
  inherited = false;
  /** The layer's folder on disk held files before any overlay used it. */
  foreign = false;
  /** What was changed of the root, whose counterpart in the layer is the user's own folder and is left alone. */
  root: Partial<StatFields> = {};
  readonly baselines = new Map<string, Baseline>();
  /** What a commit replaced, which a power cut may bring back. */
  readonly formers = new Map<string, Baseline>();
  /** What the last read of each file saw. */
  readonly reads = new Map<string, Fingerprint>();
  /** The modification times that the user has set. Kept by value, they follow an entry through renames and links. */
  readonly setTimes = new Set<number>();
  readonly relocations: Relocations;
  commit: UnfinishedCommit | null = null;
  /** The checkpoint that is being restored. */
  rollback: string | null = null;

  constructor(readonly keyOf: (path: string) => string) {
    this.relocations = new Relocations(keyOf);
  }

  /** About how many lines `lines` would give. */
  get size(): number {
    return this.baselines.size + this.reads.size + this.setTimes.size + this.relocations.all.length;
  }

  apply(line: Line): void {
    if ('path' in line) {
      assign(this.baselines, this.keyOf(line.path), line.base);
      assign(this.formers, this.keyOf(line.path), line.former);
    } else if ('read' in line) assign(this.reads, this.keyOf(line.read), line.saw);
    else if ('mtime' in line) this.setTimes.add(line.mtime);
    else if ('root' in line) this.root = line.root;
    else if ('moved' in line) this.relocate(line.moved);
    else if ('commit' in line) this.commit = line.commit;
    else if ('rollback' in line) this.rollback = line.rollback;
    else {
      this.inherited = line.format < FORMAT || line.inherited === true;
      this.foreign = line.foreign === true;
    }
  }

  /** Lines that give this state again. */
  lines(): Line[] {
    const { inherited, foreign, root, commit, rollback, relocations } = this;
    return [
      { format: FORMAT, inherited: inherited || undefined, foreign: foreign || undefined },
      { root },
      ...relocations.all.map((moved) => ({ moved })),
      // Replaying a rename leaves a baseline at the name that it freed, which may have been dropped since.
      ...relocations.all.flatMap(({ from, to }) => [{ path: from }, { path: to }]),
      ...Array.from(this.baselines, ([path, base]) => ({ path, base, former: this.formers.get(path) })),
      ...this.readLines(),
      ...Array.from(this.setTimes, (mtime) => ({ mtime })),
      ...(commit ? [{ commit }] : []),
      ...(rollback ? [{ rollback }] : []),
    ];
  }

  readLines(): Line[] {
    return Array.from(this.reads, ([read, saw]) => ({ read, saw }));
  }

  private relocate(relocation: Relocation): void {
    const [from, to] = [this.keyOf(relocation.from), this.keyOf(relocation.to)];
    const [replaced, former] = [this.baselines.get(to), this.formers.get(from)];
    this.relocations.add(relocation);
    for (const known of [this.baselines, this.formers, this.reads] as Map<string, Baseline>[]) {
      const moving = relocation.isFolder ? [...known].filter(([path]) => isWithin(from, path)) : [];
      const top = known.get(from);
      for (const [path] of moving) known.delete(path);
      for (const [path, baseline] of moving) known.set(to + path.slice(from.length), baseline);
      known.delete(from);
      assign(known, to, top && afterMove(top));
    }
    this.baselines.set(from, null);
    // A power cut may undo the rename and bring back what it replaced, so that stays with the name.
    assign(this.formers, from, former);
    if (replaced) this.formers.set(to, replaced);
  }
}

function assign<T>(map: Map<string, T>, key: string, value: T | undefined): void {
  if (value === undefined) map.delete(key);
  else map.set(key, value);
}
