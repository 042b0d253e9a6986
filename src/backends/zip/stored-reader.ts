// Reads a zip entry that is not compressed.
import type { Task } from '../../core/task';
import type { Reader } from '../archive/member';
import { CrcCheck, type Declared } from './crc-check';

/** Reads a large stored entry in place. Its CRC is checked once the reads have covered it from start to end. */
export class StoredReader implements Reader {
  private readonly crcCheck: CrcCheck;

  constructor(
    private readonly raw: Reader,
    declared: Declared,
  ) {
    this.crcCheck = new CrcCheck(declared);
  }

  *fill(buffer: Uint8Array, position: number): Task<void> {
    yield* this.raw.fill(buffer, position);
    const known = this.crcCheck.count - position;
    if (known >= 0 && known < buffer.length) this.crcCheck.add(buffer.subarray(known));
  }
}
