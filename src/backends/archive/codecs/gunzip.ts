// One gzip member. Its frame is read here, because zlib's own reader fails on whatever follows the last member.
import zlib from 'node:zlib';
import { asBytes, CHUNK_SIZE } from '../../../core/bytes';
import { io, type Task, wait } from '../../../core/task';
import { crc32 } from '../crc32';
import { badCompression } from '../errors';
import { cutShort, type Decoder, NO_BYTES, type Pull } from './decoder';
import { Inflater } from './inflater';

const HAS = { headerCrc: 2, extra: 4, name: 8, comment: 16, unknown: 0xe0 } as const;
const DEFLATE = 8;

export class Gunzip implements Decoder {
  private body: Decoder | undefined;
  private ended = false;
  private crc = 0;
  private size = 0;

  constructor(
    private readonly pull: Pull,
    public position: number,
  ) {}

  *read(output: Uint8Array): Task<number> {
    if (this.ended) return 0;
    this.body ??= yield* this.start();
    const count = yield* this.body.read(output);
    this.crc = crc32(output.subarray(0, count), this.crc);
    this.size += count;
    if (count > 0) return count;
    this.position = this.body.position;
    const trailer = yield* this.take(8);
    if (trailer.readUInt32LE(0) !== this.crc) throw badCompression('incorrect data check');
    if (trailer.readUInt32LE(4) !== this.size % 2 ** 32) throw badCompression('incorrect length check');
    this.ended = true;
    return 0;
  }

  private *start(): Task<Decoder> {
    const [, , method, flags = 0] = yield* this.take(10);
    if (method !== DEFLATE || flags & HAS.unknown) throw badCompression('incorrect header check');
    if (flags & HAS.extra) yield* this.take((yield* this.take(2)).readUInt16LE(0));
    if (flags & HAS.name) yield* this.skipText();
    if (flags & HAS.comment) yield* this.skipText();
    const headerCrc = this.crc & 0xffff;
    if (flags & HAS.headerCrc && (yield* this.take(2)).readUInt16LE(0) !== headerCrc) {
      throw badCompression('incorrect header check');
    }
    this.crc = 0;
    // Node's zlib is the faster and works off the main thread, but cannot block on a stream.
    return yield* io<Decoder>(
      () => new Inflater(this.pull, this.position),
      () => new NativeInflater(this.pull, this.position),
    );
  }

  private *take(length: number): Task<Buffer> {
    const bytes = asBytes(yield* this.pull(this.position, length)).subarray(0, length);
    if (bytes.length < length) throw cutShort();
    this.position += length;
    if (!this.body) this.crc = crc32(bytes, this.crc);
    return bytes;
  }

  private *skipText(): Task<void> {
    for (let end = -1; end < 0; ) {
      const bytes = yield* this.pull(this.position);
      end = bytes.indexOf(0);
      yield* this.take(end < 0 ? bytes.length || 1 : end + 1);
    }
  }
}

/**
 * Input is pulled only when output is wanted: a pipeline would leave a read in flight, for a refusal to wait on.
 * The end is seen when zlib leaves some input unused, so at least one byte must follow the stream.
 */
class NativeInflater implements Decoder {
  private readonly engine = zlib.createInflateRaw({ chunkSize: CHUNK_SIZE });
  private fed = 0;
  private isBusy = false;
  private output = NO_BYTES;
  private wake = (): void => {};

  constructor(
    private readonly pull: Pull,
    private readonly start: number,
  ) {
    for (const event of ['readable', 'error']) this.engine.on(event, () => this.wake());
  }

  get position(): number {
    return this.start + this.engine.bytesWritten;
  }

  *read(output: Uint8Array): Task<number> {
    const { engine } = this;
    while (this.output.length === 0) {
      if (engine.errored) throw badCompression(engine.errored.message);
      const next: Buffer | null = engine.read();
      if (next) this.output = next;
      else if (this.isBusy) yield* wait(() => this.change());
      else if (engine.bytesWritten === this.fed) yield* this.feed();
      else {
        engine.destroy();
        return 0;
      }
    }
    const part = this.output.subarray(0, output.length);
    output.set(part);
    this.output = this.output.subarray(part.length);
    return part.length;
  }

  private change(): Promise<void> {
    return new Promise((resolve) => {
      this.wake = resolve;
    });
  }

  private *feed(): Task<void> {
    const input = yield* this.pull(this.position);
    if (input.length === 0) throw cutShort();
    this.fed += input.length;
    this.isBusy = true;
    this.engine.write(input, () => {
      this.isBusy = false;
      this.wake();
    });
  }
}
