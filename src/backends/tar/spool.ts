import { allocate, CHUNK_SIZE } from '../../core/bytes';
import type { Driver } from '../../core/driver/driver';
import { readFully, writeFully } from '../../core/driver/handle';
import { OpenFile } from '../../core/driver/open-file';
import { O_CREAT, O_EXCL, O_RDWR } from '../../core/flags';
import { join, randomName } from '../../core/paths';
import { quietly, type Task } from '../../core/task';
import { overLimit } from '../archive/errors';
import { Pacer } from '../archive/pacer';
import { FileSource, type HeldFile } from '../archive/source';
import type { ReadNext } from './inflow';

/** A new file on `scratch` that is gone once it is released, or even after a crash where open files outlive removal. */
export function* scratchFile(scratch: Driver): Task<HeldFile> {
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

/**
 * Gives positions to bytes that come in order, by keeping them in a file. It takes in only as much as the index has
 * reached, so a bad archive is refused without the rest being read.
 */
export class Spool extends FileSource {
  private readonly pacer = new Pacer();
  private received = 0;
  private inflow: { readonly read: ReadNext; readonly buffer: Uint8Array } | undefined;

  constructor(
    held: HeldFile,
    read: ReadNext,
    private readonly limit: number,
  ) {
    super(held, 0);
    this.inflow = { read, buffer: allocate(CHUNK_SIZE) };
  }

  override *reach(end: number): Task<number> {
    // The index looks a little ahead, but further than this only for a member that says it is so large.
    this.checkLimit(end - CHUNK_SIZE);
    while (this.inflow && this.size < end) {
      const part = yield* this.receive(this.inflow);
      yield* writeFully(this.held.file, part, this.size);
      this.size += part.length;
    }
    return this.size;
  }

  /** Reads what follows the archive's end without keeping it: gzip's checksum comes last. */
  *drain(): Task<void> {
    while (this.inflow) yield* this.receive(this.inflow);
  }

  private *receive({ read, buffer }: NonNullable<typeof this.inflow>): Task<Uint8Array> {
    const count = yield* readFully({ read }, buffer, 0);
    if (count < buffer.length) this.inflow = undefined;
    this.received += count;
    this.checkLimit(this.received);
    yield* this.pacer.after(count);
    return buffer.subarray(0, count);
  }

  private checkLimit(size: number): void {
    if (size > this.limit) throw overLimit('is too large to spool', 'maxSpoolBytes', this.limit);
  }
}
