// Buffers the bytes of an archive that is being written.
import { allocate } from '../../core/bytes';
import type { Task } from '../../core/task';
import type { Write } from './destination';

/** How much is read, compressed and written at a time. It decides the compressed bytes, so it must not change. */
export const PART_SIZE = 256 * 1024;

/** Gathers an archive's many small pieces into parts of `PART_SIZE`. */
export class Output {
  /** The count of bytes taken so far. */
  position = 0;
  private part = allocate(PART_SIZE);

  constructor(private readonly emit: Write) {}

  /** `bytes` is copied. */
  *write(bytes: Uint8Array): Task<void> {
    for (let taken = 0; taken < bytes.length; ) {
      const used = this.position % PART_SIZE;
      const piece = bytes.subarray(taken, taken + PART_SIZE - used);
      this.part.set(piece, used);
      taken += piece.length;
      this.position += piece.length;
      if (this.position % PART_SIZE > 0) continue;
      yield* this.emit(this.part);
      this.part = allocate(PART_SIZE);
    }
  }

  *end(): Task<void> {
    const used = this.position % PART_SIZE;
    if (used > 0) yield* this.emit(this.part.subarray(0, used));
  }
}
