// All that the calls on one bucket share, whether they run alone or in a batch.
import { IdleBodies } from './idle-bodies';
import { Keys } from './keys';
import { Markers } from './markers';
import type { ObjectStore } from './store';
import { Writes } from './writes';

export interface Bucket {
  readonly store: ObjectStore;
  readonly keys: Keys;
  readonly markers: Markers;
  readonly writes: Writes;
  readonly idle: IdleBodies;
  /** Whether the bucket is known to exist. */
  isSeen: boolean;
}

/** `honoursConditions` says whether the store decides an exclusive write itself, if that is known. */
export function openBucket(store: ObjectStore, prefix: unknown, honoursConditions: boolean | undefined): Bucket {
  const [keys, markers, writes] = [new Keys(prefix), new Markers(store), new Writes(store, honoursConditions)];
  return { store, keys, markers, writes, idle: new IdleBodies(), isSeen: false };
}
