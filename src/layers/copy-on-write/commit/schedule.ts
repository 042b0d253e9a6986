// Orders renames so that each entry goes from its old path straight to its final one. Where renames wait for each
// other in a circle, as in a swap, one entry stops under a staging name on its way.
import { dirName } from '../../../core/paths';
import type { Rename } from './steps';

export interface Move {
  readonly rename: Rename;
  /** The move that brings the nearest folder above its destination into place. */
  parent?: Move | undefined;
  /** The move that frees its destination. */
  blocker?: Move | undefined;
  /** The moves out of it, which must come first or they would be carried along. */
  readonly inner: Move[];
  /** Gives a staging name for it. Only a move of the base's own entry has one. */
  readonly park?: (() => string) | undefined;
}

interface Progress {
  at: string;
  state: 'waiting' | 'parking' | 'parked' | 'done';
}

export function schedule(moves: readonly Move[]): Rename[][] {
  return new Schedule(moves).rounds();
}

class Schedule {
  private readonly progress: Map<Move, Progress>;

  constructor(private pending: readonly Move[]) {
    this.progress = new Map(pending.map((move) => [move, { at: move.rename.from, state: 'waiting' }]));
  }

  rounds(): Rename[][] {
    const rounds: Rename[][] = [];
    while (this.pending.length > 0) {
      const round = this.nextRound();
      if (round.length > 0) rounds.push(round);
      else this.breakCircles();
      this.pending = this.pending.filter((move) => this.of(move).state !== 'done');
    }
    return rounds;
  }

  /**
   * Within a round no folder both gives an entry to another and takes one, so that the folders that take can be flushed
   * first. Otherwise a power cut could keep the removal of a name and lose its new one.
   */
  private nextRound(): Rename[] {
    const [givers, takers] = [new Set<string>(), new Set<string>()];
    const round: Rename[] = [];
    for (const move of this.pending.filter((each) => !this.awaitedBy(each))) {
      const progress = this.of(move);
      const parks = progress.state === 'parking';
      const to = parks ? (move.park as () => string)() : move.rename.to;
      const [giver, taker] = [dirName(progress.at), dirName(to)];
      if (giver !== taker) {
        if (takers.has(giver) || givers.has(taker)) continue;
        givers.add(giver);
        takers.add(taker);
      }
      round.push({ ...move.rename, from: progress.at, to, ...(parks && { replaces: undefined }) });
      this.progress.set(move, { at: to, state: parks ? 'parked' : 'done' });
    }
    return round;
  }

  /** A move that has to get on before the next step of `move` can be taken. */
  private awaitedBy(move: Move): Move | undefined {
    const hasNotLeft = (other: Move): boolean => ['waiting', 'parking'].includes(this.of(other).state);
    const { parent, blocker, inner } = move;
    const inside = inner.find(hasNotLeft);
    if (inside || this.of(move).state === 'parking') return inside;
    if (blocker && hasNotLeft(blocker)) return blocker;
    return parent && this.of(parent).state !== 'done' ? parent : undefined;
  }

  /** Every move waits for another, so following them leads into circles. Each has an entry that is in the way. */
  private breakCircles(): void {
    const seen = new Set<Move>();
    const chosen: Move[] = [];
    for (const first of this.pending) {
      const way: Move[] = [];
      let move = first;
      for (; !seen.has(move); move = this.awaitedBy(move) as Move) {
        seen.add(move);
        way.push(move);
      }
      for (const waiter of way.includes(move) ? way.slice(way.indexOf(move)) : []) {
        const awaited = this.awaitedBy(waiter) as Move;
        const isInTheWay = awaited === waiter.blocker || waiter.inner.includes(awaited);
        if (!isInTheWay || !awaited.park || this.of(awaited).state !== 'waiting') continue;
        chosen.push(awaited);
        break;
      }
    }
    if (chosen.length === 0) throw new Error('stratafs could not order the renames of a commit');
    for (const move of chosen) this.of(move).state = 'parking';
  }

  private of(move: Move): Progress {
    return this.progress.get(move) as Progress;
  }
}
