// Reads a zip entry that is not compressed.
import type { Task } from '../../core/task';
import type { Reader } from '../archive/member';
import { type Declared, Tally } from './tally';

/** Reads a large stored entry in place. Its CRC is checked once the reads have covered it from start to end. */
export class StoredReader implements Reader {
  private readonly tally: Tally;

  constructor(
    private readonly raw: Reader,
    declared: Declared,
  ) {
    this.tally = new Tally(declared);
  }

  *fill(buffer: Uint8Array, position: number): Task<void> {
    yield* this.raw.fill(buffer, position);
    const known = this.tally.count - position;
    if (known >= 0 && known < buffer.length) this.tally.add(buffer.subarray(known));
  }
}
