// A cache of the blocks of an archive, for reads that are small and many.
import { allocate, concat } from '../../core/bytes';
import { done, io, runAsync, runSync, type Task } from '../../core/task';

const BLOCK = 64 * 1024;
const MAX_AHEAD = 64;
const MAX_BLOCKS = 256;
/** A miss up to this many blocks past the last fetch still counts as reading in order. */
const NEAR = 4;

interface Backing {
  /** May grow, by whole blocks until the last. */
  readonly size: number;
  fill(buffer: Uint8Array, position: number): Task<void>;
}

/** Neighbouring blocks that were fetched together. */
interface Run {
  readonly position: number;
  readonly bytes: Buffer;
}

/**
 * Turns many small reads into few large ones. A fetch is 64 KiB, and doubles up to 4 MiB while the reads go in order.
 * The last 16 MiB are kept, and async reads of the same block share one fetch.
 */
export class BlockCache {
  private readonly blocks = new Map<number, Run>();
  private readonly arriving = new Map<number, Promise<Run>>();
  private ahead = 1;
  private nextInOrder = Number.POSITIVE_INFINITY;

  constructor(private readonly backing: Backing) {}

  /** The range must lie within the backing, and not be empty. */
  view(position: number, length: number): Task<Buffer> {
    const run = this.blocks.get(Math.floor(position / BLOCK));
    const part = run?.bytes.subarray(position - run.position, position + length - run.position);
    return part?.length === length ? done(part) : this.gather(position, length);
  }

  clear(): void {
    this.blocks.clear();
  }

  private *gather(position: number, length: number): Task<Buffer> {
    const end = position + length;
    const parts: Buffer[] = [];
    for (let at = position; at < end; ) {
      const block = Math.floor(at / BLOCK);
      const run = this.blocks.get(block) ?? (yield* this.load(block, Math.ceil(end / BLOCK)));
      const part = run.bytes.subarray(at - run.position, end - run.position);
      if (part.length === length) return part;
      parts.push(part);
      at += part.length;
    }
    return concat(parts);
  }

  private load(first: number, needed: number): Task<Run> {
    return io(
      () => runSync(this.fetch(first, this.plan(first, needed))),
      () => this.arriving.get(first) ?? this.fetchShared(first, this.plan(first, needed)),
    );
  }

  /** The block before which a fetch from `first` is to stop. */
  private plan(first: number, needed: number): number {
    const inOrder = first >= this.nextInOrder && first <= this.nextInOrder + NEAR;
    this.ahead = inOrder ? Math.min(this.ahead * 2, MAX_AHEAD) : 1;
    const limit = Math.min(Math.max(needed, first + this.ahead), Math.ceil(this.backing.size / BLOCK));
    let end = first + 1;
    while (end < limit && !this.blocks.has(end) && !this.arriving.has(end)) end++;
    this.nextInOrder = end;
    return end;
  }

  private fetchShared(first: number, end: number): Promise<Run> {
    const run = runAsync(this.fetch(first, end)).finally(() => {
      for (let block = first; block < end; block++) this.arriving.delete(block);
    });
    for (let block = first; block < end; block++) this.arriving.set(block, run);
    return run;
  }

  private *fetch(first: number, end: number): Task<Run> {
    const position = first * BLOCK;
    const run = { position, bytes: allocate(Math.min(end * BLOCK, this.backing.size) - position) };
    yield* this.backing.fill(run.bytes, position);
    for (let block = first; block < end; block++) this.blocks.set(block, run);
    for (const oldest of this.blocks.keys()) {
      if (this.blocks.size <= MAX_BLOCKS) break;
      this.blocks.delete(oldest);
    }
    return run;
  }
}
