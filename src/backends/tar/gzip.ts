// Compresses a tar as it is written.
import { allocate } from '../../core/bytes';
import type { Task } from '../../core/task';
import { crc32 } from '../archive/crc32';
import type { Write } from '../archive/destination';
import { Deflater } from '../archive/zlib';

/** Deflate, with no name, no time and no operating system, so that the bytes are the same everywhere. */
const HEADER = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255];

/** Writes as one gzip member all that `produce` writes. */
export function* gzipping(write: Write, level: number | undefined, produce: (write: Write) => Task<void>): Task<void> {
  const deflater = new Deflater(level);
  let crc = 0;
  let size = 0;
  yield* write(Uint8Array.from(HEADER));
  yield* produce(function* (part) {
    crc = crc32(part, crc);
    size += part.length;
    yield* write(yield* deflater.deflate(part, false));
  });
  yield* write(yield* deflater.deflate(allocate(0), true));
  const trailer = allocate(8);
  trailer.writeUInt32LE(crc, 0);
  trailer.writeUInt32LE(size % 2 ** 32, 4);
  yield* write(trailer);
}
