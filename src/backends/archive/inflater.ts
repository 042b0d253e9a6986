import { Z_BUF_ERROR, Z_NO_FLUSH, Z_OK, Z_STREAM_END, ZStream, zlibInflate, zlibInflateInit2 } from 'pako';
import type { Task } from '../../core/task';
import { badCompression, truncated } from './errors';
import { Pacer } from './pacer';

/** Gives some compressed bytes from `position` on, valid until the next call, and none at the end. */
export type Pull = (position: number) => Task<Uint8Array>;

const NO_BYTES = new Uint8Array(0);
const WINDOW_BITS = { raw: -15, gzip: 31 } as const;

/**
 * Decompresses one stream on demand, never further than it is asked to. It runs on pako because Node's zlib can
 * block only for a whole buffer.
 */
export class Inflater {
  /** How many compressed bytes have been used, counted from 0 and not from `start`. */
  consumed: number;
  private stream = new ZStream();
  private ended = false;
  private readonly pacer = new Pacer();

  constructor(
    private readonly format: keyof typeof WINDOW_BITS,
    private readonly pull: Pull,
    start = 0,
  ) {
    this.consumed = start;
    this.stream.input = NO_BYTES;
    zlibInflateInit2(this.stream, WINDOW_BITS[format]);
  }

  /** Fills the start of `output`, which is not empty. Returns the count; 0 is the end. */
  *read(output: Uint8Array): Task<number> {
    const { stream } = this;
    while (!this.ended) {
      const count = this.step(output);
      yield* this.pacer.after(count || stream.input.length);
      if (count > 0 || this.ended) return count;
      stream.input = yield* this.pull(this.consumed);
      stream.next_in = 0;
      stream.avail_in = stream.input.length;
      if (stream.avail_in === 0) throw this.format === 'gzip' ? truncated() : badCompression('unexpected end of file');
    }
    return 0;
  }

  /** An inflater that goes on from here by itself. It holds about 45 KiB. */
  copy(): Inflater {
    const copy = new Inflater(this.format, this.pull, this.consumed);
    Object.assign(this.stream, { input: NO_BYTES, next_in: 0, avail_in: 0, output: NO_BYTES });
    copy.stream = structuredClone(this.stream);
    copy.ended = this.ended;
    return copy;
  }

  private step(output: Uint8Array): number {
    const { stream } = this;
    const available = stream.avail_in;
    stream.output = output as Uint8Array<ArrayBuffer>;
    stream.next_out = 0;
    stream.avail_out = output.length;
    const status = zlibInflate(stream, Z_NO_FLUSH);
    this.consumed += available - stream.avail_in;
    if (status === Z_STREAM_END) this.ended = true;
    else if (status !== Z_OK && status !== Z_BUF_ERROR) throw badCompression(stream.msg);
    return stream.next_out;
  }
}
