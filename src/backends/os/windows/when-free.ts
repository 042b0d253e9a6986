// Windows refuses a rename while anything has the entry open, as a `stat` or a virus scanner does for a moment.
import timers from 'node:timers';
import { hasCode } from '../../../core/driver-error';
import { io, type Task } from '../../../core/task';

// Taken now, before a test can fake it.
const { setTimeout } = timers;

/** The waits double up to this, and so add up to half a second. */
const LONGEST_WAIT_MS = 256;

function pause(ms: number): Task<unknown> {
  return io<unknown>(
    () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms),
    () => new Promise((resolve) => setTimeout(resolve, ms)),
  );
}

/** Runs `attempt` until it is no longer refused with EPERM or EBUSY, or half a second has passed. */
export function* whenFree(attempt: () => Task<void>): Task<void> {
  for (let ms = 1; ; ms *= 2) {
    try {
      return yield* attempt();
    } catch (error) {
      if (ms > LONGEST_WAIT_MS || !hasCode(error, 'EPERM', 'EBUSY')) throw error;
    }
    yield* pause(ms);
  }
}
