// Bytes that can only be read in order: a stream, a pipe, or a gzipped file.
import { chunksOf, type DataStream } from '../../core/api/write-file';
import { checkBuffer } from '../../core/arguments';
import { allocate, CHUNK_SIZE, concat } from '../../core/bytes';
import { map, type Task, wait } from '../../core/task';
import type { Pull } from '../archive/inflater';
import { RangeReader } from '../archive/range-reader';
import type { HeldFile, Source } from '../archive/source';
import { BLOCK } from './format';

export interface Inflow {
  /** A position must not lie before the bytes that the last call gave. */
  readonly pull: Pull;
  close(): Task<unknown>;
}

export function fromSource(source: Source): Inflow {
  const reader = new RangeReader(source, 0, source.size);
  return { pull: (position) => reader.next(position), close: () => source.close() };
}

export function fromStream(stream: DataStream): Inflow {
  const chunks = chunksOf(stream);
  const next = async (): Promise<Uint8Array | undefined> => {
    const chunk = await chunks.next();
    return chunk.done ? undefined : checkBuffer(chunk.value, 'chunk');
  };
  return { pull: pullFrom(() => wait(next)), close: () => wait(() => chunks.return?.()) };
}

export function fromPipe({ file, release }: HeldFile): Inflow {
  const buffer = allocate(CHUNK_SIZE);
  const next = (): Task<Uint8Array | undefined> =>
    map(file.read(buffer), (count) => (count > 0 ? buffer.subarray(0, count) : undefined));
  return { pull: pullFrom(next), close: release };
}

/** Position 0 gives at least a block, if there is that much, so that the format can be told. */
export function pullFrom(next: () => Task<Uint8Array | undefined>): Pull {
  let held: Uint8Array = allocate(0);
  let heldAt = 0;
  let ended = false;
  return function* (position) {
    while (!ended && heldAt + held.length < Math.max(position + 1, BLOCK)) {
      // A copy, because the next chunk may come in the same memory.
      const kept = position === 0 ? concat([held]) : undefined;
      const chunk = yield* next();
      ended = !chunk;
      if (!kept) heldAt += held.length;
      held = kept?.length ? concat(chunk ? [kept, chunk] : [kept]) : (chunk ?? allocate(0));
    }
    return held.subarray(position - heldAt);
  };
}

/** Fills the start of `buffer` with the next bytes. Returns the count; 0 is the end. */
export type ReadNext = (buffer: Uint8Array) => Task<number>;

export function inOrder(pull: Pull): ReadNext {
  let position = 0;
  return function* (buffer) {
    const part = (yield* pull(position)).subarray(0, buffer.length);
    buffer.set(part);
    position += part.length;
    return part.length;
  };
}
