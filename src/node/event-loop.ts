// Results arrive on a later turn of the event loop, as those of real I/O do, so a loop that polls cannot starve timers.
import timers from 'node:timers';
import { scheduler } from 'node:timers/promises';

// Copied now, because fake timers replace it later.
const { setImmediate, clearImmediate } = timers;

function isImmediateFaked(): boolean {
  const probe = setImmediate(() => {});
  clearImmediate(probe);
  return probe?.constructor?.name !== 'Immediate';
}

/**
 * Runs `work` on a turn of its own, after all that was asked for earlier, with the caller's AsyncLocalStorage.
 * What it throws is an uncaught exception. No library fakes `scheduler.yield`, which serves if one came first.
 */
export const soon: (work: () => void) => void = isImmediateFaked()
  ? (work) => void scheduler.yield().then(work)
  : setImmediate;

export function nextTurn(): Promise<void> {
  return new Promise(soon as (resolve: () => void) => void);
}

/** Resolves to `value` on a later turn. */
export function onNextTurn<T>(value: T): Promise<T> {
  return new Promise((resolve) => soon(() => resolve(value)));
}

/** Rejects with `error` on a later turn. */
export function failOnNextTurn(error: unknown): Promise<never> {
  return new Promise((_, reject) => soon(() => reject(error)));
}
