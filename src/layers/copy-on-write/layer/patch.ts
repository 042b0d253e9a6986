// The changes to a large file of the base, block by block, so that a small change copies little.
// A patch is one file of the layer: a header, then slots that each hold a block's number and its bytes.
// That file also has the patched file's mode, owner and times.
import { allocate } from '../../../core/bytes';
import { ForwardingHandle } from '../../../core/driver/forwarding';
import { closing, type Handle, readFully, writeFully } from '../../../core/driver/handle';
import { DriverError } from '../../../core/driver-error';
import { amended, type FileInfo } from '../../../core/file-info';
import { O_APPEND, O_RDONLY } from '../../../core/flags';
import { done, map, quietly, type Task } from '../../../core/task';
import type { ViewLock } from '../lock';
import type { Layer } from './layer';
import { PATCH } from './markers';

export const BLOCK = 64 * 1024;
const NUMBER = 8;
const HEADER = 2 * NUMBER;
const SLOT = NUMBER + BLOCK;

function encode(...numbers: number[]): Uint8Array {
  const view = new DataView(new ArrayBuffer(numbers.length * NUMBER));
  for (const [index, number] of numbers.entries()) view.setFloat64(index * NUMBER, number);
  return new Uint8Array(view.buffer);
}

function* readNumber(file: Handle, position: number): Task<number> {
  const bytes = new Uint8Array(NUMBER);
  return (yield* readFully(file, bytes, position)) < NUMBER ? 0 : new DataView(bytes.buffer).getFloat64(0);
}

/** What all the handles of one patched file share. */
export class Patch {
  readonly path: string;
  /** Where the slot of each changed block begins. A slot holds its block's number plus one, and 0 while it is unused. */
  readonly slots = new Map<number, number>();
  end = HEADER;
  /** Goes up with each change. */
  version = 0;

  /** `kept` is how much of the base's file still counts: truncation lowers it. */
  constructor(
    readonly id: string,
    public size: number,
    public kept: number,
  ) {
    this.path = PATCH + id;
  }

  get header(): Uint8Array {
    return encode(this.size, this.kept);
  }

  static *load(layer: Layer, id: string): Task<Patch> {
    return yield* closing(yield* layer.open(PATCH + id, O_RDONLY), function* (file) {
      const patch = new Patch(id, yield* readNumber(file, 0), yield* readNumber(file, NUMBER));
      for (const { size } = yield* file.stat(); patch.end < size; patch.end += SLOT) {
        const number = yield* readNumber(file, patch.end);
        if (number > 0) patch.slots.set(number - 1, patch.end);
      }
      return patch;
    });
  }
}

/** A patched file: blocks come from the patch where it has them, and otherwise from `original`. */
export class PatchHandle extends ForwardingHandle {
  constructor(
    file: Handle,
    private readonly original: Handle | undefined,
    private readonly patch: Patch,
    private readonly flags: number,
    private readonly lock: ViewLock,
  ) {
    super(file);
  }

  override stat(): Task<FileInfo> {
    return map(this.inner.stat(), (info) => amended(info, { size: this.patch.size }));
  }

  override *read(buffer: Uint8Array, position: number): Task<number> {
    const length = Math.max(0, Math.min(buffer.length, this.patch.size - position));
    for (let filled = 0; filled < length; ) {
      const at = position + filled;
      const part = buffer.subarray(filled, Math.min(length, filled + BLOCK - (at % BLOCK)));
      const slot = this.patch.slots.get(Math.floor(at / BLOCK));
      const reading = slot ? readFully(this.inner, part, slot + NUMBER + (at % BLOCK)) : this.readOriginal(part, at);
      part.fill(0, yield* reading);
      filled += part.length;
    }
    return length;
  }

  override *seekData(position: number): Task<number> {
    const { slots, size, kept } = this.patch;
    const inOriginal = position < kept ? yield* this.original?.seekData(position) ?? done(position) : size;
    let next = inOriginal < kept ? inOriginal : size;
    for (const block of slots.keys()) if ((block + 1) * BLOCK > position) next = Math.min(next, block * BLOCK);
    return Math.max(position, next);
  }

  override write(data: Uint8Array, position: number): Task<number> {
    return this.lock.exclusive(() => this.writeBlocks(data, this.flags & O_APPEND ? this.patch.size : position));
  }

  override truncate(size: number): Task<void> {
    return this.lock.exclusive(() => this.resize(size));
  }

  override *close(): Task<void> {
    const { original } = this;
    if (original) yield* quietly(() => original.close());
    yield* this.inner.close();
  }

  override abort(): Task<void> {
    return this.close();
  }

  private *readOriginal(part: Uint8Array, position: number): Task<number> {
    const length = Math.min(part.length, this.patch.kept - position);
    if (length <= 0) return 0;
    if (!this.original)
      throw new DriverError('ESTALE', { detail: 'the large file that was changed has left the base' });
    return yield* readFully(this.original, part.subarray(0, length), position);
  }

  private *writeBlocks(data: Uint8Array, position: number): Task<number> {
    const { patch } = this;
    const end = position + data.length;
    patch.version++;
    if (data.length === 0) return 0;
    yield* this.copyUpBlocks(Math.floor(position / BLOCK), Math.ceil(end / BLOCK));
    for (let at = position; at < end; at += BLOCK - (at % BLOCK)) {
      const slot = patch.slots.get(Math.floor(at / BLOCK)) as number;
      const part = data.subarray(at - position, at - position + BLOCK - (at % BLOCK));
      yield* writeFully(this.inner, part, slot + NUMBER + (at % BLOCK));
    }
    if (end > patch.size) yield* this.setHeader(end, patch.kept);
    return data.length;
  }

  private *copyUpBlocks(first: number, end: number): Task<void> {
    const { patch } = this;
    const added = new Map<number, number>();
    for (let block = first; block < end; block++) {
      if (patch.slots.has(block)) continue;
      const bytes = allocate(BLOCK);
      const slot = patch.end;
      added.set(block, slot);
      patch.end += SLOT;
      yield* writeFully(this.inner, bytes.subarray(0, yield* this.readOriginal(bytes, block * BLOCK)), slot + NUMBER);
    }
    // After a power cut, a numbered slot without its bytes would hide the original's.
    if (added.size > 0 && first * BLOCK < patch.kept) yield* this.inner.sync();
    for (const [block, slot] of added) {
      yield* writeFully(this.inner, encode(block + 1), slot);
      patch.slots.set(block, slot);
    }
  }

  /** `truncate`, for a caller that holds the lock. */
  *resize(size: number): Task<void> {
    const { patch } = this;
    const before = patch.size;
    patch.version++;
    yield* this.setHeader(size, Math.min(size, patch.kept));
    for (const [block, slot] of size < before ? [...patch.slots] : []) {
      const left = size - block * BLOCK;
      if (left <= 0) {
        yield* writeFully(this.inner, encode(0), slot);
        patch.slots.delete(block);
      } else if (left < BLOCK) yield* writeFully(this.inner, new Uint8Array(BLOCK - left), slot + NUMBER + left);
    }
    if (patch.slots.size > 0) return;
    yield* this.inner.truncate(HEADER);
    patch.end = HEADER;
  }

  private *setHeader(size: number, kept: number): Task<void> {
    yield* writeFully(this.inner, encode(size, kept), 0);
    Object.assign(this.patch, { size, kept });
  }
}
