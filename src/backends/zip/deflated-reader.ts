import { allocate, CHUNK_SIZE } from '../../core/bytes';
import type { Task } from '../../core/task';
import { Inflater } from '../archive/inflater';
import type { Reader } from '../archive/member';
import type { RangeReader } from '../archive/range-reader';
import { type Declared, Tally, wrongSize } from './tally';

const MIN_SPACING = 512 * 1024;
const MAX_CHECKPOINTS = 256;

/** A place in the content, with all that is needed to go on from it. */
interface Cursor {
  readonly inflater: Inflater;
  readonly tally: Tally;
}

function copyOf({ inflater, tally }: Cursor): Cursor {
  return { inflater: inflater.copy(), tally: tally.copy() };
}

/**
 * Reads a large deflated entry, which can only be decoded forwards. The first step back starts again from the
 * beginning, and from then on checkpoints are left on the way, so that later ones are cheap.
 */
export class DeflatedReader implements Reader {
  private cursor: Cursor | undefined;
  /** Number `n` is at `n * spacing`. */
  private checkpoints: Cursor[] | undefined;
  private readonly spacing: number;
  private skipped: Uint8Array | undefined;

  constructor(
    private readonly raw: RangeReader,
    private readonly declared: Declared,
  ) {
    this.spacing = Math.max(MIN_SPACING, Math.ceil(declared.size / MAX_CHECKPOINTS));
  }

  *fill(buffer: Uint8Array, position: number): Task<void> {
    const cursor = this.cursorBefore(position);
    const { tally } = cursor;
    // A cursor that fails is in no known place.
    this.cursor = undefined;
    while (tally.count < position) {
      this.skipped ??= allocate(CHUNK_SIZE);
      yield* this.advance(cursor, this.skipped.subarray(0, position - tally.count));
    }
    while (tally.count < position + buffer.length) yield* this.advance(cursor, buffer.subarray(tally.count - position));
    this.cursor = cursor;
  }

  private cursorBefore(position: number): Cursor {
    const { cursor } = this;
    const isPast = cursor !== undefined && cursor.tally.count > position;
    if (isPast) this.checkpoints ??= [];
    const nearest = this.checkpoints?.[Math.floor(position / this.spacing)] ?? this.checkpoints?.at(-1);
    if (cursor && !isPast && cursor.tally.count >= (nearest?.tally.count ?? 0)) return cursor;
    if (nearest) return copyOf(nearest);
    return { inflater: new Inflater('raw', (at) => this.raw.next(at)), tally: new Tally(this.declared) };
  }

  /** Decodes into the start of `output`, no further than the next checkpoint. */
  private *advance(cursor: Cursor, output: Uint8Array): Task<void> {
    const { inflater, tally } = cursor;
    if (this.checkpoints?.length === tally.count / this.spacing) this.checkpoints.push(copyOf(cursor));
    const count = yield* inflater.read(output.subarray(0, this.spacing - (tally.count % this.spacing)));
    if (count === 0) throw wrongSize();
    if (tally.count + count === this.declared.size && (yield* inflater.read(allocate(1))) > 0) throw wrongSize();
    tally.add(output.subarray(0, count));
  }
}
