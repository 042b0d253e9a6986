// One overlay: its state, and the parts that change it. docs/architecture.md follows a write, a rename and a commit.
import { Lock } from '../../core/concurrency';
import type { Driver } from '../../core/driver/driver';
import { DriverError } from '../../core/driver-error';
import type { Task } from '../../core/task';
import { Edits } from './edits';
import { Checkpoints } from './review/checkpoints';
import { type OverlayOptions, OverlayState } from './state';

export class Overlay extends OverlayState {
  readonly edits = new Edits(this);
  readonly checkpoints = new Checkpoints(this);
  private readonly jobs = new Lock();

  /** `open` runs before the first call. */
  constructor(base: Driver, layer: Driver, options: OverlayOptions, open: (overlay: Overlay) => Task<void>) {
    super(base, layer, options, () => open(this));
  }

  /** Runs a commit, a discard or the like when the last one is over. A blocking one cannot wait, and is refused. */
  job<T>(isBlocking: boolean, work: () => Task<T>): Task<T> {
    if (isBlocking && this.jobs.busy)
      throw new DriverError('EBUSY', { detail: 'an async commit or discard is under way' });
    return this.jobs.run(work);
  }
}
