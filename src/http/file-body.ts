import type { File } from '../core/api/file';
import { allocate } from '../core/bytes';
import { FsError } from '../core/fs-error';
import { release } from './find';
import { type StreamedBody, streamed } from './messages';
import { lengthOf, type Piece } from './ranges';

/** How much is read at a time, and so about what a slow client costs. */
const PART_SIZE = 128 * 1024;

/** `pieces` of `file` as a body, which takes the file over. A small one is read whole, and the file closed at once. */
export async function fileBody(file: File, pieces: readonly Piece[]): Promise<Uint8Array | StreamedBody> {
  const [only] = pieces;
  if (pieces.length > 1 || !only || !('start' in only) || lengthOf(only) > PART_SIZE) {
    return streamed(partsOf(file, pieces));
  }
  try {
    return await readExactly(file, only.start, lengthOf(only));
  } finally {
    await release(file);
  }
}

async function* partsOf(file: File, pieces: readonly Piece[]): AsyncGenerator<Uint8Array, undefined> {
  try {
    for (const piece of pieces) {
      if (!('start' in piece)) yield piece;
      else {
        for (let position = piece.start; position <= piece.end; position += PART_SIZE) {
          yield await readExactly(file, position, Math.min(PART_SIZE, piece.end + 1 - position));
        }
      }
    }
  } finally {
    await release(file);
  }
}

async function readExactly(file: File, position: number, length: number): Promise<Uint8Array> {
  const part = allocate(length);
  for (let filled = 0; filled < length; ) {
    const count = await file.readAt(filled ? part.subarray(filled) : part, position + filled);
    if (count === 0) throw new FsError('EIO', { syscall: 'read', path: file.name, detail: 'the file has shrunk' });
    filled += count;
  }
  return part;
}
