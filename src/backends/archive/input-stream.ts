// Bytes that can only be read in order: a stream, a pipe, or a compressed file.
import { chunksOf, type DataStream } from '../../core/api/write-file';
import { checkBuffer } from '../../core/arguments';
import { allocate, CHUNK_SIZE, concat } from '../../core/bytes';
import { map, type Task, wait } from '../../core/task';
import { type Decoder, NO_BYTES, type Pull } from './codecs/decoder';
import { RangeReader } from './range-reader';
import type { HeldFile, Source } from './source';

export interface InputStream {
  readonly pull: Pull;
  close(): Task<unknown>;
}

/** Gives the next bytes, which are valid until the next call, and undefined at the end. */
export type NextChunk = () => Task<Uint8Array | undefined>;

/** The chunks of one stretch of a source. */
export function chunksIn(source: Source, start: number, size: number): NextChunk {
  const reader = new RangeReader(source, start, size);
  let position = 0;
  return () =>
    map(reader.next(position), (chunk) => {
      position += chunk.length;
      return chunk.length > 0 ? chunk : undefined;
    });
}

export function fromSource(source: Source): InputStream {
  return { pull: pullFrom(chunksIn(source, 0, source.size)), close: () => source.close() };
}

export function fromStream(stream: DataStream): InputStream {
  const chunks = chunksOf(stream);
  const next = async (): Promise<Uint8Array | undefined> => {
    const chunk = await chunks.next();
    return chunk.done ? undefined : checkBuffer(chunk.value, 'chunk');
  };
  return { pull: pullFrom(() => wait(next)), close: () => wait(() => chunks.return?.()) };
}

export function fromPipe({ file, release }: HeldFile): InputStream {
  const buffer = allocate(CHUNK_SIZE);
  const next: NextChunk = () => map(file.read(buffer), (count) => (count > 0 ? buffer.subarray(0, count) : undefined));
  return { pull: pullFrom(next), close: release };
}

/** `first` is given before the chunks. */
export function pullFrom(next: NextChunk, first = NO_BYTES): Pull {
  let held = first;
  let heldAt = 0;
  let ended = false;
  return function* (position, atLeast = 1) {
    held = held.subarray(position - heldAt);
    heldAt = position;
    const earlier: Uint8Array[] = [];
    for (let count = held.length; count < atLeast && !ended; count += held.length) {
      // A copy, because the next chunk may come in the same memory.
      if (held.length > 0) earlier.push(concat([held]));
      const chunk = yield* next();
      ended = !chunk;
      held = chunk ?? NO_BYTES;
    }
    if (earlier.length > 0) held = concat([...earlier, held]);
    return held;
  };
}

/** Passes on bytes that are not compressed. */
export class PassThrough implements Decoder {
  position = 0;

  constructor(private readonly pull: Pull) {}

  *read(output: Uint8Array): Task<number> {
    const part = (yield* this.pull(this.position)).subarray(0, output.length);
    output.set(part);
    this.position += part.length;
    return part.length;
  }
}
