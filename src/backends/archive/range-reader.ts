// Reads one stretch of a source, such as the data of an entry.
import { allocate, CHUNK_SIZE } from '../../core/bytes';
import type { Task } from '../../core/task';
import type { Reader } from './member';
import { SMALL, type Source } from './source';

const MAX_REMOTE_FETCH = 8 * 1024 * 1024;

/**
 * Reads one stretch of a source through a single buffer that is used again and again, so that a long stream neither
 * flushes the source's cache nor leaves garbage. From a remote source the fetches double while the reads go in order.
 */
export class RangeReader implements Reader {
  private storage = allocate(0);
  private held: Uint8Array = this.storage;
  private heldAt = 0;

  constructor(
    private readonly source: Source,
    private readonly start: number,
    private readonly size: number,
  ) {}

  /** Some bytes from `position` on, and none at the end. They are valid until the next call. */
  *next(position: number): Task<Uint8Array> {
    if (position >= this.size) return allocate(0);
    if (!this.holds(position)) yield* this.fetch(position);
    return this.held.subarray(position - this.heldAt);
  }

  *fill(buffer: Uint8Array, position: number): Task<void> {
    for (let filled = 0; filled < buffer.length; ) {
      const at = position + filled;
      const rest = buffer.subarray(filled);
      const isWorthARead = rest.length >= (this.source.isRemote ? MAX_REMOTE_FETCH : CHUNK_SIZE / 4);
      if (isWorthARead && this.size > SMALL && !this.holds(at)) return yield* this.source.fill(rest, this.start + at);
      const part = (yield* this.next(at)).subarray(0, rest.length);
      rest.set(part);
      filled += part.length;
    }
  }

  private holds(position: number): boolean {
    return position >= this.heldAt && position < this.heldAt + this.held.length;
  }

  private *fetch(position: number): Task<void> {
    if (this.size <= SMALL) {
      this.held = yield* this.source.view(this.start, this.size);
      return;
    }
    const grows = this.source.isRemote && position === this.heldAt + this.held.length;
    const wanted = Math.max(CHUNK_SIZE, grows ? Math.min(this.held.length * 2, MAX_REMOTE_FETCH) : 0);
    const length = Math.min(wanted, this.size - position);
    if (this.storage.length < length) this.storage = allocate(length);
    const bytes = this.storage.subarray(0, length);
    // If the read fails, the storage holds a mixture.
    this.held = bytes.subarray(0, 0);
    yield* this.source.fill(bytes, this.start + position);
    this.held = bytes;
    this.heldAt = position;
  }
}
