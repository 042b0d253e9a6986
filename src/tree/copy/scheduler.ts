// Decides how the steps of a copy run: side by side, or on a fast local disk in turn with blocking calls.
import { pauseIfDue } from '../../core/api/fairness';
import { CHUNK_SIZE } from '../../core/bytes';
import { CALLS_AT_ONCE, forEachLimited } from '../../core/concurrency';
import { done, io, runSync, start, type Task } from '../../core/task';
import type { Progress } from './progress';

/** A step is slow if it takes longer than this, and a further millisecond for each `BYTES_PER_MS` that it moves. */
const SLOW_MS = 1;
const BYTES_PER_MS = 50_000;
/** The storage is slow once slow steps lead quick ones by this many. A busy machine stalls only a step here and there. */
const MAX_SLOW_LEAD = 16;

/** Lets timers and signals through a copy that never has to wait. */
const PAUSE_IF_DUE = io(() => {}, pauseIfDue);

/**
 * A small file takes a handful of system calls, and to send each to the thread pool costs several times the work. So
 * where `mayBlock`, even an async copy makes them blocking, a few milliseconds at a time. It stops doing that for good
 * once the storage proves slow, as a network disk is.
 */
export class Scheduler {
  private slowLead = 0;

  constructor(
    private readonly progress: Progress,
    private mayBlock: boolean,
  ) {}

  /** Runs `work` on each item, starting them in order. `sizeOf` gives the bytes that an item moves. */
  *each<T>(items: readonly T[], work: (item: T) => Task<void>, sizeOf: (item: T) => number = () => 0): Task<void> {
    const rest = this.mayBlock
      ? yield* io(
          () => items,
          () => this.inTurn(items, work, sizeOf),
        )
      : items;
    yield* forEachLimited(rest, CALLS_AT_ONCE, (item) => this.attempt(item, work));
  }

  /** Runs one small step that moves `size` bytes. */
  step<T>(size: number, work: () => Task<T>): Task<T> {
    return this.mayBlock ? done(this.timed(size, work)) : work();
  }

  private timed<T>(size: number, work: () => Task<T>): T {
    const began = performance.now();
    const result = runSync(work());
    const isSlow = performance.now() - began > SLOW_MS + size / BYTES_PER_MS;
    this.slowLead = Math.max(0, this.slowLead + (isSlow ? 1 : -1));
    if (this.slowLead === MAX_SLOW_LEAD) this.mayBlock = false;
    return result;
  }

  /** Returns the items that are left. */
  private async inTurn<T>(items: readonly T[], work: (item: T) => Task<void>, sizeOf: (item: T) => number) {
    for (let index = 0; index < items.length; index++) {
      if (!this.mayBlock) return items.slice(index);
      const item = items[index] as T;
      const size = sizeOf(item);
      if (size > CHUNK_SIZE) {
        // Neighbours only, so that an archive is still read from front to back.
        const first = index;
        while (index + 1 < items.length && sizeOf(items[index + 1] as T) > CHUNK_SIZE) index++;
        await start(forEachLimited(items.slice(first, index + 1), CALLS_AT_ONCE, (each) => this.attempt(each, work)));
        continue;
      }
      this.progress.check();
      this.timed(size, () => work(item));
      const pause = pauseIfDue();
      if (pause) await pause;
    }
    return [];
  }

  private *attempt<T>(item: T, work: (item: T) => Task<void>): Task<void> {
    try {
      this.progress.check();
      yield* work(item);
      yield* PAUSE_IF_DUE;
    } catch (error) {
      throw this.progress.fail(error);
    }
  }
}
