// Gives positions to bytes that come in order, by keeping them in memory or in a file.
import { allocate, CHUNK_SIZE } from '../../core/bytes';
import type { Driver } from '../../core/driver/driver';
import { readFully, writeFully } from '../../core/driver/handle';
import { OpenFile } from '../../core/driver/open-file';
import { DriverError } from '../../core/driver-error';
import { O_CREAT, O_EXCL, O_RDWR } from '../../core/flags';
import { join, randomName } from '../../core/paths';
import { done, map, nothing, quietly, type Task } from '../../core/task';
import type { Decoder } from './codecs/decoder';
import { overLimit, truncated } from './errors';
import type { Settings } from './options';
import { FileSource, type HeldFile, Source } from './source';
import { TimeSlicer } from './time-slicer';

/** A source that grows by parts of `CHUNK_SIZE`, and a shorter last one. It may keep each part's array. */
interface SpoolBuffer extends Source {
  append(part: Buffer): Task<void>;
}

class MemoryBuffer extends Source implements SpoolBuffer {
  size = 0;
  readonly isRemote = false;
  private parts: Buffer[] = [];

  append(part: Buffer): Task<void> {
    // A copy, so that a small archive does not hold on to a whole chunk.
    this.parts.push(part.length < CHUNK_SIZE ? Buffer.from(part) : part);
    this.size += part.length;
    return nothing;
  }

  fill(buffer: Uint8Array, position: number): Task<void> {
    if (position + buffer.length > this.size) throw truncated();
    for (let filled = 0; filled < buffer.length; ) {
      const piece = this.pieceAt(position + filled, buffer.length - filled);
      buffer.set(piece, filled);
      filled += piece.length;
    }
    return nothing;
  }

  shared(position: number, length: number): Task<Buffer> {
    const piece = this.pieceAt(position, length);
    if (piece.length === length) return done(piece);
    const joined = allocate(length);
    return map(this.fill(joined, position), () => joined);
  }

  override close(): Task<void> {
    this.parts = [];
    return super.close();
  }

  private pieceAt(position: number, atMost: number): Buffer {
    this.checkOpen();
    const offset = position % CHUNK_SIZE;
    return (this.parts[(position - offset) / CHUNK_SIZE] as Buffer).subarray(offset, offset + atMost);
  }
}

class FileBuffer extends FileSource implements SpoolBuffer {
  *append(part: Buffer): Task<void> {
    yield* writeFully(this.held.file, part, this.size);
    this.size += part.length;
  }
}

/** A new file on `scratch` that is gone once it is released, or even after a crash where open files outlive removal. */
function* scratchFile(scratch: Driver): Task<HeldFile> {
  const path = join(scratch.tempDirectory ?? '/', `.${randomName()}.tar`);
  const file = new OpenFile(yield* scratch.open(path, O_RDWR | O_CREAT | O_EXCL, 0o600), O_RDWR);
  const remove = (): Task<void> => quietly(() => scratch.unlink(path));
  if (scratch.capabilities.liveHandles) yield* remove();
  return {
    file,
    canBlock: scratch.capabilities.sync,
    *release() {
      try {
        yield* file.close(true);
      } finally {
        yield* remove();
      }
    },
  };
}

/** Takes in only as much as the index has reached, so a bad archive is refused without the rest being read. */
export class Spool extends Source {
  private readonly slicer = new TimeSlicer();
  private received = 0;

  private constructor(
    private readonly kept: SpoolBuffer,
    private decoder: Decoder | undefined,
    private readonly settings: Settings,
  ) {
    super();
  }

  /** Without `scratch` the bytes are kept in memory. */
  static *of(decoder: Decoder, settings: Settings, scratch?: Driver): Task<Spool> {
    if (scratch && !scratch.capabilities.randomWrite) {
      throw new DriverError('ENOTSUP', { detail: 'the scratch filesystem must be able to write files in place' });
    }
    return new Spool(scratch ? new FileBuffer(yield* scratchFile(scratch), 0) : new MemoryBuffer(), decoder, settings);
  }

  get size(): number {
    return this.kept.size;
  }

  get isRemote(): boolean {
    return this.kept.isRemote;
  }

  fill(buffer: Uint8Array, position: number): Task<void> {
    return this.kept.fill(buffer, position);
  }

  shared(position: number, length: number): Task<Buffer> {
    return this.kept.shared(position, length);
  }

  override reach(end: number): Task<number> {
    if (end <= this.size) return done(this.size);
    // The index looks a little ahead, but further than this only for a member that says it is so large.
    this.checkLimit(end - CHUNK_SIZE);
    return this.keep(end);
  }

  /** Takes in bytes up to `end`, or all of them. Returns the size. */
  *keep(end = Number.POSITIVE_INFINITY): Task<number> {
    while (this.decoder && this.size < end) yield* this.kept.append(yield* this.receive(this.decoder));
    return this.size;
  }

  /** Reads what follows the archive's end without keeping it: a compressed stream's checksum comes last. */
  *drain(): Task<void> {
    while (this.decoder) yield* this.receive(this.decoder);
  }

  override *close(): Task<void> {
    yield* super.close();
    yield* this.kept.close();
  }

  private *receive(decoder: Decoder): Task<Buffer> {
    this.settings.signal?.throwIfAborted();
    const buffer = allocate(CHUNK_SIZE);
    const count = yield* readFully(decoder, buffer, 0);
    if (count < buffer.length) this.decoder = undefined;
    this.received += count;
    this.checkLimit(this.received);
    yield* this.slicer.after(count);
    return buffer.subarray(0, count);
  }

  private checkLimit(size: number): void {
    const { maxSpoolBytes } = this.settings;
    if (size > maxSpoolBytes) throw overLimit('is too large to spool', 'maxSpoolBytes', maxSpoolBytes);
  }
}
