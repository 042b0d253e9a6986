// Keeps long async work on an archive from holding up the event loop.
import timers from 'node:timers';
import { io, nothing, type Task } from '../../core/task';

// Taken now, so that fake timers which a test installs later cannot stall a read.
const { setImmediate } = timers;
const BYTES_PER_TURN = 2 * 1024 * 1024;

/** Lets the event loop turn now and then during long async work that may never have to wait. */
export class TimeSlicer {
  private sinceTurn = 0;

  after(bytes: number): Task<void> {
    this.sinceTurn += bytes;
    if (this.sinceTurn < BYTES_PER_TURN) return nothing;
    this.sinceTurn = 0;
    return io(
      () => {},
      () => new Promise<void>((resolve) => setImmediate(resolve)),
    );
  }
}
