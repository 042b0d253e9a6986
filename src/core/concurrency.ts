import { io, runSync, start, type Task } from './task';

/** How many calls a job over a tree keeps in flight. */
export const CALLS_AT_ONCE = 16;

/** How many files an overlay keeps open for its own work, which leaves room under the usual limit of 1,024 descriptors. */
export const FILES_AT_ONCE = 64;

const goAhead = (): void => {};

/**
 * Lets async tasks through `capacity` at a time, in order. A blocking task cannot wait for an async one, so it goes
 * straight through: what a lock guards must stay correct when that happens.
 */
export class Lock {
  private holders = 0;
  private waiting: (() => void)[] = [];
  private woken = 0;

  constructor(private readonly capacity = 1) {}

  get busy(): boolean {
    return this.holders > 0;
  }

  *run<T>(work: () => Task<T>): Task<T> {
    let overtook = false;
    if (this.holders++ >= this.capacity) {
      const overtake = (): void => {
        overtook = true;
      };
      yield* io(overtake, () => new Promise<void>((wake) => this.waiting.push(wake)));
    }
    try {
      return yield* work();
    } finally {
      this.holders--;
      if (!overtook) this.wakeNext();
    }
  }

  private wakeNext(): void {
    const wake = this.waiting[this.woken] ?? goAhead;
    if (++this.woken >= this.waiting.length) {
      this.waiting = [];
      this.woken = 0;
    }
    wake();
  }
}

/** A `Lock` for each key, kept only while it is held. */
export class Locks {
  private readonly locks = new Map<string, Lock>();

  *run<T>(key: string, work: () => Task<T>): Task<T> {
    const lock = this.locks.get(key) ?? new Lock();
    this.locks.set(key, lock);
    try {
      return yield* lock.run(work);
    } finally {
      if (!lock.busy) this.locks.delete(key);
    }
  }
}

/**
 * Runs `work` on each item: in order when blocking, up to `limit` at once when async.
 * After a failure nothing new starts, and the first error is thrown once the rest have stopped.
 */
export function forEachLimited<T>(items: readonly T[], limit: number, work: (item: T) => Task<unknown>): Task<void> {
  const inOrder = (): void => {
    for (const item of items) runSync(work(item));
  };
  return io(inOrder, async () => {
    const errors: unknown[] = [];
    let next = 0;
    const worker = async (): Promise<void> => {
      try {
        while (next < items.length && errors.length === 0) await start(work(items[next++] as T));
      } catch (error) {
        errors.push(error);
      }
    };
    await Promise.all(Array.from({ length: Math.min(limit, items.length) }, worker));
    if (errors.length > 0) throw errors[0];
  });
}
