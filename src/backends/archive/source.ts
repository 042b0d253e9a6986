// An archive's bytes, wherever they are kept.
import { allocate, concat } from '../../core/bytes';
import { readFully } from '../../core/driver/handle';
import type { OpenFile } from '../../core/driver/open-file';
import { DriverError } from '../../core/driver-error';
import { andThen, done, map, nothing, type Task, wait } from '../../core/task';
import { BlockCache } from './block-cache';
import { truncated } from './errors';

/** An archive's bytes, read by position. */
export abstract class Source {
  abstract readonly size: number;
  /** Whether each read is slow enough that a few large ones beat many of the exact size. */
  abstract readonly isRemote: boolean;
  private closed = false;

  /** Fills all of `buffer`, uncached. */
  abstract fill(buffer: Uint8Array, position: number): Task<void>;

  /** Bytes that are known to be there. They are shared with a cache, and must not be changed. */
  abstract shared(position: number, length: number): Task<Buffer>;

  /** The size, once the bytes up to `end` have arrived or it is known that they never will. */
  reach(_end: number): Task<number> {
    return done(this.size);
  }

  /** For small reads: a cached view of up to `length` bytes, fewer at the end. It must not be changed. */
  peek(position: number, length: number): Task<Buffer> {
    return andThen(this.reach(position + length), (size) => {
      const count = Math.min(length, size - position);
      return count > 0 ? this.shared(position, count) : done(allocate(0));
    });
  }

  /** As `peek`, but all `length` bytes must be there. */
  view(position: number, length: number): Task<Buffer> {
    return map(this.peek(position, length), (bytes) => {
      if (bytes.length < length) throw truncated();
      return bytes;
    });
  }

  /** Exactly `length` bytes, in an array that is the caller's. */
  *read(position: number, length: number): Task<Buffer> {
    if (length <= SMALL) return concat([yield* this.view(position, length)]);
    if (position + length > this.size) throw truncated();
    const bytes = allocate(length);
    yield* this.fill(bytes, position);
    return bytes;
  }

  checkOpen(): void {
    if (this.closed) throw new DriverError('EBADF', { detail: 'the archive is closed' });
  }

  close(): Task<void> {
    this.closed = true;
    return nothing;
  }
}

/** Content up to this size is fetched in one piece, through the cache. */
export const SMALL = 1024 * 1024;

export class BytesSource extends Source {
  readonly size: number;
  readonly isRemote = false;

  constructor(private readonly bytes: Buffer) {
    super();
    this.size = bytes.length;
  }

  fill(buffer: Uint8Array, position: number): Task<void> {
    if (position + buffer.length > this.size) throw truncated();
    this.bytes.copy(buffer, 0, position, position + buffer.length);
    return nothing;
  }

  shared(position: number, length: number): Task<Buffer> {
    return done(this.bytes.subarray(position, position + length));
  }
}

/** An open file, and what is to be done with it when the archive is closed. */
export interface HeldFile {
  readonly file: OpenFile;
  readonly canBlock: boolean;
  release(): Task<void>;
}

/** A source whose reads cost enough for small ones to go through a cache. */
export abstract class CachedSource extends Source {
  private readonly cache = new BlockCache(this);

  shared(position: number, length: number): Task<Buffer> {
    return this.cache.view(position, length);
  }

  override close(): Task<void> {
    this.cache.clear();
    return super.close();
  }
}

export class FileSource extends CachedSource {
  readonly isRemote: boolean;

  constructor(
    protected readonly held: HeldFile,
    public size: number,
  ) {
    super();
    this.isRemote = !held.canBlock;
  }

  *fill(buffer: Uint8Array, position: number): Task<void> {
    if ((yield* readFully(this.held.file, buffer, position)) < buffer.length) throw truncated();
  }

  override *close(): Task<void> {
    yield* super.close();
    yield* this.held.release();
  }
}

/** Read slice by slice, because a Blob may stand for a file that is larger than memory. */
export class BlobSource extends CachedSource {
  readonly size: number;
  readonly isRemote = true;

  constructor(private readonly blob: Blob) {
    super();
    this.size = blob.size;
  }

  fill(buffer: Uint8Array, position: number): Task<void> {
    return wait(async () => {
      const slice = this.blob.slice(position, position + buffer.length);
      const bytes = await slice.arrayBuffer().catch((cause) => {
        throw new DriverError('EIO', { detail: 'the Blob cannot be read; its file may have changed', cause });
      });
      if (bytes.byteLength < buffer.length) throw truncated();
      buffer.set(new Uint8Array(bytes));
    });
  }
}
