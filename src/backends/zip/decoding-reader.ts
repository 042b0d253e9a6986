// Reads by position an entry that can only be decoded forwards.
import { allocate, CHUNK_SIZE } from '../../core/bytes';
import type { Task } from '../../core/task';
import type { Decoder } from '../archive/codecs/decoder';
import { Inflater } from '../archive/codecs/inflater';
import type { Reader } from '../archive/member';
import { CrcCheck, type Declared, wrongSize } from './crc-check';

const MIN_SPACING = 512 * 1024;
const MAX_CHECKPOINTS = 256;

/** A place in the content, with all that is needed to go on from it. */
interface Cursor<D extends Decoder = Decoder> {
  readonly decoder: D;
  readonly crcCheck: CrcCheck;
}

function copyOf({ decoder, crcCheck }: Cursor<Inflater>): Cursor<Inflater> {
  return { decoder: decoder.copy(), crcCheck: crcCheck.copy() };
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
    const { crcCheck } = cursor;
    // A cursor that fails is in no known place.
    this.cursor = undefined;
    while (crcCheck.count < position) {
      this.skipped ??= allocate(CHUNK_SIZE);
      yield* this.advance(cursor, this.skipped.subarray(0, position - crcCheck.count));
    }
    while (crcCheck.count < position + buffer.length)
      yield* this.advance(cursor, buffer.subarray(crcCheck.count - position));
    this.cursor = cursor;
  }

  private cursorBefore(position: number): Cursor {
    const { cursor } = this;
    const isPast = cursor !== undefined && cursor.crcCheck.count > position;
    if (isPast) this.checkpoints ??= [];
    const nearest = this.checkpoints?.[Math.floor(position / this.spacing)] ?? this.checkpoints?.at(-1);
    if (cursor && !isPast && cursor.crcCheck.count >= (nearest?.crcCheck.count ?? 0)) return cursor;
    return nearest ? copyOf(nearest) : { decoder: this.startDecoder(), crcCheck: new CrcCheck(this.declared) };
  }

  /** Decodes into the start of `output`, no further than the next checkpoint. */
  private *advance({ decoder, crcCheck }: Cursor, output: Uint8Array): Task<void> {
    if (this.checkpoints?.length === crcCheck.count / this.spacing && decoder instanceof Inflater) {
      this.checkpoints.push(copyOf({ decoder, crcCheck }));
    }
    const count = yield* decoder.read(output.subarray(0, this.spacing - (crcCheck.count % this.spacing)));
    if (count === 0) throw wrongSize();
    if (crcCheck.count + count === this.declared.size) yield* expectEnd(decoder);
    crcCheck.add(output.subarray(0, count));
  }
}
