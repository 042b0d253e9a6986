// Keeps the several steps of a change to the overlay from being seen, or interleaved, halfway.
import { Lock } from '../../core/concurrency';
import { DriverError } from '../../core/driver-error';
import { nothing, runSync, type Task } from '../../core/task';

/** Writers exclude each other. Readers take no lock, and try again if a writer came between. None of it is reentrant. */
export class ViewLock {
  /** Goes up whenever a change starts or ends. */
  version = 0;
  private readonly lock = new Lock();
  private isReady = false;

  /** `prepare` runs before anything else, and again each time until it has succeeded. */
  constructor(
    private readonly canBlock: boolean,
    private prepare: () => Task<void>,
  ) {}

  /**
   * Runs `work` with nothing else under way. Where base and layer can both block it blocks, even for an async caller:
   * a blocking call could not wait for it otherwise. So long copies belong outside it.
   */
  *exclusive<T>(work: () => Task<T>): Task<T> {
    const prepared = this.isReady ? work : () => this.afterPreparing(work);
    return this.canBlock ? runSync(prepared()) : yield* this.lock.run(prepared);
  }

  /** From now on every call gives EBADF. */
  close(): void {
    this.isReady = false;
    this.prepare = () => {
      throw new DriverError('EBADF', { detail: 'it has been closed' });
    };
  }

  write<T>(work: () => Task<T>): Task<T> {
    return this.exclusive(() => this.counted(work));
  }

  /** Runs `look` beside other calls, and again alone if a change came between. `undo` frees a result that is dropped. */
  *read<T>(look: () => Task<T>, undo?: (result: T) => Task<unknown>): Task<T> {
    if (!this.isReady) yield* this.exclusive(() => nothing);
    const { version } = this;
    if (!this.lock.busy) {
      try {
        const result = yield* look();
        if (this.version === version) return result;
        if (undo) yield* undo(result);
      } catch (error) {
        if (this.version === version) throw error;
      }
    }
    return yield* this.exclusive(look);
  }

  private *afterPreparing<T>(work: () => Task<T>): Task<T> {
    if (!this.isReady) yield* this.prepare();
    this.isReady = true;
    return yield* work();
  }

  private *counted<T>(work: () => Task<T>): Task<T> {
    this.version++;
    try {
      return yield* work();
    } finally {
      this.version++;
    }
  }
}
