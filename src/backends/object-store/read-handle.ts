// An object that is open for reading.
import { allocate } from '../../core/bytes';
import { Handle } from '../../core/driver/handle';
import { DriverError, hasCode } from '../../core/driver-error';
import type { FileInfo } from '../../core/file-info';
import { done, nothing, type Task, wait } from '../../core/task';
import { Body } from './body';
import { replaced } from './failures';
import type { IdleBodies } from './idle-bodies';
import type { ByteRange, ObjectStore } from './store';

/** The least that a jump fetches. A round trip costs more than this many bytes do. */
const BLOCK_SIZE = 128 * 1024;
const MAX_BLOCKS = 16;
const MAX_TRAILS = 32;

interface Block {
  readonly start: number;
  readonly end: number;
  readonly bytes: Promise<Uint8Array>;
}

/**
 * One version of an object, open for reading.
 *
 * Reading in order rides on one download of all the rest. A jump fetches a range, and a small one is kept, since an
 * archive's reader comes back for what lies beside it. Reading on from the end of a range counts as reading in order.
 */
export class ReadHandle extends Handle {
  /** Most recently used last. */
  private readonly blocks = new Set<Block>();
  /** Where reads from the store have ended, latest last. */
  private readonly trails = new Set<number>();

  constructor(
    private readonly store: ObjectStore,
    private readonly key: string,
    private readonly info: FileInfo,
    private readonly idle: IdleBodies,
  ) {
    super();
  }

  stat(): Task<FileInfo> {
    return done(this.info);
  }

  read(buffer: Uint8Array, position: number): Task<number> {
    const wanted = buffer.subarray(0, Math.max(0, this.info.size - position));
    return wait(async () => {
      let filled = 0;
      while (filled < wanted.length) filled += await this.readSome(wanted.subarray(filled), position + filled);
      return filled;
    });
  }

  override close(): Task<void> {
    this.idle.drop(this);
    this.blocks.clear();
    return nothing;
  }

  private async readSome(buffer: Uint8Array, position: number): Promise<number> {
    const kept = [...this.blocks].find(({ start, end }) => start <= position && position < end);
    if (kept) return this.readBlock(kept, buffer, position);
    const waiting = this.idle.take(this, position);
    if (waiting && (await this.resume(waiting, buffer))) return buffer.length;

    const isInOrder = position === 0 || this.trails.delete(position);
    if (isInOrder && this.info.size - position > BLOCK_SIZE) await this.stream(buffer, { start: position });
    else if (buffer.length > BLOCK_SIZE) await this.stream(buffer, { start: position, end: position + buffer.length });
    else return this.readBlock(this.fetchBlock(position), buffer, position);
    return buffer.length;
  }

  /** False if the download broke, as one does when a server tires of waiting. It is then worth one more request. */
  private async resume(body: Body, buffer: Uint8Array): Promise<boolean> {
    const { position } = body;
    this.trails.delete(position);
    try {
      await this.drain(body, buffer, this.info.size);
      return true;
    } catch (error) {
      if (!hasCode(error, 'ECONNRESET')) throw error;
      this.trails.add(position);
      return false;
    }
  }

  private async stream(buffer: Uint8Array, range: ByteRange): Promise<void> {
    const download = await this.store.download(this.key, range);
    if (!download) throw replaced();
    const body = new Body(download, range.start);
    const end = range.end ?? this.info.size;
    // Compared here, because stores differ in how they honour a condition on the request.
    const isSame = download.version === this.info.version;
    if (isSame && (download.length ?? end - range.start) === end - range.start) return this.drain(body, buffer, end);
    body.cancel();
    throw isSame ? new DriverError('EPROTO', { detail: 'the store ignored a range' }) : replaced();
  }

  /** Fills `buffer` from a download that stops at `end`, and leaves the rest of it waiting. */
  private async drain(body: Body, buffer: Uint8Array, end: number): Promise<void> {
    try {
      await body.fill(buffer);
      if (body.position < end) this.idle.park(this, body);
      else await body.finish();
    } catch (error) {
      body.cancel();
      throw error;
    }
    remember(this.trails, body.position, MAX_TRAILS);
  }

  private fetchBlock(position: number): Block {
    const end = Math.min(position + BLOCK_SIZE, this.info.size);
    // The last block is a full one too: an archive's index lies just before its end.
    const start = Math.max(0, end - BLOCK_SIZE);
    const bytes = allocate(end - start);
    return { start, end, bytes: this.stream(bytes, { start, end }).then(() => bytes) };
  }

  private async readBlock(block: Block, buffer: Uint8Array, position: number): Promise<number> {
    remember(this.blocks, block, MAX_BLOCKS);
    try {
      const offset = position - block.start;
      const part = (await block.bytes).subarray(offset, offset + buffer.length);
      buffer.set(part);
      return part.length;
    } catch (error) {
      this.blocks.delete(block);
      throw error;
    }
  }
}

/** Makes `item` the latest of `recent`, which forgets its oldest past `limit`. */
function remember<T>(recent: Set<T>, item: T, limit: number): void {
  recent.delete(item);
  recent.add(item);
  if (recent.size > limit) recent.delete(recent.values().next().value as T);
}
