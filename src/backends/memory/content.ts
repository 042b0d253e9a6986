const PAGE = 64 * 1024;
const SLAB = 16 * 1024;

let slab = new Uint8Array(0);
let slabBuffer = slab.buffer;
let slabUsed = 0;

/**
 * Up to `PAGE` bytes of a file: `room` bytes of `block`, from `start` on. All that lies past `used` is zero, inside the
 * room and beyond it. Small pages are cut from a slab, since an array each would cost more than the write itself.
 * The slab is not Buffer's pool, which callers can reach through any small Buffer.
 */
class Page {
  readonly block: Uint8Array;
  /** That of `block`, whose getter is slow. */
  private readonly buffer: ArrayBufferLike;
  readonly start: number;
  used = 0;

  /** `generation` is that of the content that may change it in place. */
  constructor(
    readonly generation: number,
    readonly room: number,
  ) {
    if (room > SLAB / 4) {
      this.block = new Uint8Array(room);
      this.buffer = this.block.buffer;
      this.start = 0;
      return;
    }
    if (slabUsed + room > slab.length) {
      slab = new Uint8Array(SLAB);
      slabBuffer = slab.buffer;
      slabUsed = 0;
    }
    this.block = slab;
    this.buffer = slabBuffer;
    this.start = slabUsed;
    slabUsed += room;
  }

  /** Not a copy. */
  view(offset: number, length: number): Uint8Array {
    return new Uint8Array(this.buffer, this.start + offset, length);
  }
}

/** A file's bytes, in pages. A page that was never written is a hole, and a copy shares pages until it writes to them. */
export class Content {
  /** The bytes held, holes not counted. */
  stored = 0;
  private generation = 0;
  private first: Page | undefined = undefined;
  private rest: Map<number, Page> | undefined = undefined;

  /** The original must not be changed afterwards. */
  copy(): Content {
    const copy = new Content();
    copy.stored = this.stored;
    copy.generation = this.generation + 1;
    copy.first = this.first;
    copy.rest = this.rest && new Map(this.rest);
    return copy;
  }

  /** Fills the first `length` bytes of `buffer`. */
  read(buffer: Uint8Array, position: number, length: number): void {
    for (let filled = 0; filled < length; ) {
      const offset = (position + filled) % PAGE;
      const count = Math.min(length - filled, PAGE - offset);
      const page = this.page((position + filled - offset) / PAGE);
      const present = page ? Math.max(0, Math.min(count, page.used - offset)) : 0;
      if (page && present > 0) buffer.set(page.view(offset, present), filled);
      if (present < count) buffer.fill(0, filled + present, filled + count);
      filled += count;
    }
  }

  /** The first offset from `position` on that lies in no hole, or Infinity. */
  seekData(position: number): number {
    const start = Math.floor(position / PAGE);
    if (this.page(start)) return position;
    let next = Number.POSITIVE_INFINITY;
    for (const index of this.rest?.keys() ?? []) if (index > start && index < next) next = index;
    return next * PAGE;
  }

  /** The first `length` bytes, not copied, if they lie in one piece. Good until the next change. */
  view(length: number): Uint8Array | undefined {
    return this.first && this.first.room >= length ? this.first.view(0, length) : undefined;
  }

  /** By how much `stored` would grow with a write of `length` bytes at `position`. */
  growth(position: number, length: number): number {
    let growth = 0;
    const end = position + length;
    for (let index = Math.floor(position / PAGE); index * PAGE < end; index++) {
      growth += Math.max(0, Math.min(PAGE, end - index * PAGE) - (this.page(index)?.used ?? 0));
    }
    return growth;
  }

  write(data: Uint8Array, position: number): void {
    for (let written = 0; written < data.length; ) {
      const offset = (position + written) % PAGE;
      const count = Math.min(data.length - written, PAGE - offset);
      const page = this.writable((position + written - offset) / PAGE, offset + count);
      page.block.set(count === data.length ? data : data.subarray(written, written + count), page.start + offset);
      this.setUsed(page, Math.max(page.used, offset + count));
      written += count;
    }
  }

  /** Drops all from `size` on. */
  cut(size: number): void {
    const last = Math.floor(size / PAGE);
    for (const [index, page] of this.rest ?? []) {
      if (index <= last) continue;
      this.stored -= page.used;
      this.rest?.delete(index);
    }
    const kept = size % PAGE;
    if ((this.page(last)?.used ?? 0) <= kept) return;
    const page = this.writable(last, 0);
    page.view(kept, page.used - kept).fill(0);
    this.setUsed(page, kept);
  }

  private page(index: number): Page | undefined {
    return index === 0 ? this.first : this.rest?.get(index);
  }

  private setUsed(page: Page, used: number): void {
    this.stored += used - page.used;
    page.used = used;
  }

  private writable(index: number, length: number): Page {
    const old = this.page(index);
    if (old?.generation === this.generation && old.room >= length) return old;
    const room = old?.room ?? 0;
    // Doubling keeps a run of small appends linear.
    const page = new Page(this.generation, length <= room ? room : Math.min(PAGE, Math.max(length, room * 2)));
    if (old) {
      page.block.set(old.view(0, old.used), page.start);
      page.used = old.used;
    }
    if (index === 0) this.first = page;
    else {
      this.rest ??= new Map();
      this.rest.set(index, page);
    }
    return page;
  }
}
