// One bzip2 stream, on seek-bzip. It is driven a block at a time: its own loop wants all the input at once, and takes
// a cut between two blocks for the end.
import { allocate, CHUNK_SIZE } from '../../../core/bytes';
import { isDriverError } from '../../../core/driver-error';
import type { Task } from '../../../core/task';
import { badCompression } from '../errors';
import { TimeSlicer } from '../time-slicer';
import { ByteInput, type Codec, type Decoder, type Pull } from './decoder';
import { requirePackage } from './packages';

interface Bunzip {
  readonly reader: { read(bits: number): number };
  readonly streamCRC: number;
  /** Reads the next block. Returns false at the mark that ends the stream. */
  _init_block(): boolean;
  /** Writes that block's content, and checks its CRC. */
  _read_bunzip(): void;
}

type BunzipClass = new (input: ByteInput, output: ByteOutput) => Bunzip;

/** A block has at most 900,000 symbols, of at most 20 bits each, and its tables. */
const MAX_BLOCK_BYTES = 2_400_000;

/** Collects a block's content, which long runs can make 46 MB. */
class ByteOutput {
  bytes: Uint8Array = allocate(4096);
  length = 0;

  writeByte(byte: number): void {
    if (this.length === this.bytes.length) {
      const larger = allocate(Math.max(this.length * 2, CHUNK_SIZE));
      larger.set(this.bytes);
      this.bytes = larger;
    }
    this.bytes[this.length++] = byte;
  }
}

let Bunzip: BunzipClass | undefined;

class Bzip2Decoder implements Decoder {
  private readonly input = new ByteInput();
  private readonly block = new ByteOutput();
  private readonly slicer = new TimeSlicer();
  private stream: Bunzip | undefined;
  private given = 0;
  private ended = false;

  constructor(
    private readonly pull: Pull,
    public position: number,
  ) {}

  *read(output: Uint8Array): Task<number> {
    const { input, block } = this;
    while (this.given === block.length && !this.ended) {
      Object.assign(input, { bytes: yield* this.pull(this.position, MAX_BLOCK_BYTES), used: 0 });
      this.given = block.length = 0;
      this.decodeBlock();
      this.position += input.used;
      // A block is slow enough to be worth a turn of the event loop.
      yield* this.slicer.after(Number.POSITIVE_INFINITY);
    }
    const part = block.bytes.subarray(this.given, Math.min(block.length, this.given + output.length));
    output.set(part);
    this.given += part.length;
    return part.length;
  }

  private decodeBlock(): void {
    Bunzip ??= requirePackage('seek-bzip') as BunzipClass;
    try {
      this.stream ??= new Bunzip(this.input, this.block);
      const { stream } = this;
      this.ended = !stream._init_block();
      if (!this.ended) stream._read_bunzip();
      else if (stream.reader.read(32) >>> 0 !== stream.streamCRC) throw badCompression('incorrect data check');
    } catch (error) {
      throw isDriverError(error) ? error : badCompression(`bzip2: ${(error as Error).message}`);
    }
  }
}

export const bzip2: Codec = (pull, position) => new Bzip2Decoder(pull, position);
