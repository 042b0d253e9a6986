// Reads by position an entry that can only be decoded forwards.
import { allocate, CHUNK_SIZE } from '../../core/bytes';
import type { Task } from '../../core/task';
import type { Decoder } from '../archive/codecs/decoder';
import { Inflater } from '../archive/codecs/inflater';
import type { Reader } from '../archive/member';
import { type Declared, Tally, wrongSize } from './tally';

const MIN_SPACING = 512 * 1024;
const MAX_CHECKPOINTS = 256;

/** A place in the content, with all that is needed to go on from it. */
interface Cursor<D extends Decoder = Decoder> {
  readonly decoder: D;
  readonly tally: Tally;
}

function copyOf({ decoder, tally }: Cursor<Inflater>): Cursor<Inflater> {
  return { decoder: decoder.copy(), tally: tally.copy() };
}

/** Checks that `decoder` has no more to give, which is also when it makes its own checks. */
export function* expectEnd(decoder: Decoder): Task<void> {
  if ((yield* decoder.read(allocate(1))) > 0) throw wrongSize();
}

/**
 * A step back starts again from the beginning. If the decoder is an `Inflater`, checkpoints are left on the way from
 * then on, so that later steps are cheap.
 */
export class DecodingReader implements Reader {
  private cursor: Cursor | undefined;
  /** Number `n` is at `n * spacing`. */
  private checkpoints: Cursor<Inflater>[] | undefined;
  private readonly spacing: number;
  private skipped: Uint8Array | undefined;

  constructor(
    private readonly startDecoder: () => Decoder,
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
    return nearest ? copyOf(nearest) : { decoder: this.startDecoder(), tally: new Tally(this.declared) };
  }

  /** Decodes into the start of `output`, no further than the next checkpoint. */
  private *advance({ decoder, tally }: Cursor, output: Uint8Array): Task<void> {
    if (this.checkpoints?.length === tally.count / this.spacing && decoder instanceof Inflater) {
      this.checkpoints.push(copyOf({ decoder, tally }));
    }
    const count = yield* decoder.read(output.subarray(0, this.spacing - (tally.count % this.spacing)));
    if (count === 0) throw wrongSize();
    if (tally.count + count === this.declared.size) yield* expectEnd(decoder);
    tally.add(output.subarray(0, count));
  }
}
