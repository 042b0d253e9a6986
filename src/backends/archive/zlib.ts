// Node's own zlib, for whatever can be done to a whole buffer at once.
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { concat } from '../../core/bytes';
import { codeOf } from '../../core/driver-error';
import { done, io, type Task } from '../../core/task';
import { badCompression } from './errors';

const WINDOW = 32 * 1024;
/** Below these sizes of plain data, a trip to the thread pool costs more than the work. */
const INFLATE_AT_ONCE = 256 * 1024;
const DEFLATE_AT_ONCE = 32 * 1024;

const inflateLater = promisify(zlib.inflateRaw);
const deflateLater = promisify(zlib.deflateRaw);

/** All that `compressed` holds, or undefined if that is more than `limit` bytes. */
export function* inflateWhole(compressed: Uint8Array, limit: number): Task<Buffer | undefined> {
  // With one byte to spare, the output fits in a single chunk and is never copied.
  const options = { chunkSize: Math.max(limit + 1, zlib.constants.Z_MIN_CHUNK), maxOutputLength: Math.max(limit, 1) };
  const now = (): Buffer => zlib.inflateRawSync(compressed, options);
  try {
    return limit <= INFLATE_AT_ONCE ? now() : yield* io(now, () => inflateLater(compressed, options));
  } catch (error) {
    const code = String(codeOf(error));
    if (code === 'ERR_BUFFER_TOO_LARGE') return undefined;
    throw code.startsWith('Z_') ? badCompression((error as Error).message) : error;
  }
}

/**
 * Makes one raw deflate stream out of parts, as pigz does: each is compressed alone, primed with the end of the one
 * before. The bytes depend only on how the data is cut, and so are the same blocking and async.
 */
export class Deflater {
  private dictionary: Uint8Array | undefined;

  constructor(private readonly level: number | undefined) {}

  deflate(part: Uint8Array, isLast: boolean): Task<Buffer> {
    const { Z_FINISH, Z_SYNC_FLUSH } = zlib.constants;
    const options = {
      level: this.level,
      dictionary: this.dictionary,
      finishFlush: isLast ? Z_FINISH : Z_SYNC_FLUSH,
      chunkSize: part.length + 1024,
    };
    if (!isLast) this.dictionary = concat([part.subarray(-WINDOW)]);
    const now = (): Buffer => zlib.deflateRawSync(part, options);
    return part.length <= DEFLATE_AT_ONCE ? done(now()) : io(now, () => deflateLater(part, options));
  }
}
