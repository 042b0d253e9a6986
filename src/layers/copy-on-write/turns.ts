import { Lock } from '../../core/concurrency';
import { runSync, type Task } from '../../core/task';

/** Keeps the several steps of a change to the overlay from being seen, or interleaved, halfway. */
export class Turns {
  /** Goes up whenever a change starts or ends. */
  epoch = 0;
  private readonly lock = new Lock();

  constructor(private readonly canBlock: boolean) {}

  /**
   * Runs `work`, which moves no file content, with nothing else under way. Where both sides can block it blocks, even
   * for an async caller: a blocking call could not wait for it otherwise. It must not take another turn.
   */
  *alone<T>(work: () => Task<T>): Task<T> {
    return this.canBlock ? runSync(work()) : yield* this.lock.run(work);
  }

  change<T>(work: () => Task<T>): Task<T> {
    return this.alone(() => this.counted(work));
  }

  /** Runs `look` beside other calls, and again alone if a change came between. `undo` frees a result that is dropped. */
  *look<T>(look: () => Task<T>, undo?: (result: T) => Task<unknown>): Task<T> {
    const { epoch } = this;
    if (!this.lock.busy) {
      try {
        const result = yield* look();
        if (this.epoch === epoch) return result;
        if (undo) yield* undo(result);
      } catch (error) {
        if (this.epoch === epoch) throw error;
      }
    }
    return yield* this.alone(look);
  }

  private *counted<T>(work: () => Task<T>): Task<T> {
    this.epoch++;
    try {
      return yield* work();
    } finally {
      this.epoch++;
    }
  }
}
