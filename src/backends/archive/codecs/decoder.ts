// What every decompressor looks like to the archives, and the loop that feeds the ones that work in steps.
import type { DriverError } from '../../../core/driver-error';
import type { Task } from '../../../core/task';
import { badCompression } from '../errors';
import { TimeSlicer } from '../time-slicer';

/**
 * Gives bytes from `position` on, valid until the next call: `atLeast` of them (default 1), or fewer at the end.
 * `position` must lie within or just after the bytes that the last call gave.
 */
export type Pull = (position: number, atLeast?: number) => Task<Uint8Array>;

/** Decompresses on demand, and not much further than it is asked to. After a failure it is of no more use. */
export interface Decoder {
  /** The position of the first compressed byte that has not been used. Exact once `read` has returned 0. */
  readonly position: number;
  /** Fills the start of `output`, which is not empty. Returns the count; 0 is the end, with all checks passed. */
  read(output: Uint8Array): Task<number>;
}

/** Starts on the stream at `position`. */
export type Codec = (pull: Pull, position: number) => Decoder;

export interface Step {
  readonly consumed: number;
  readonly produced: number;
  readonly ended: boolean;
}

/** A library's state for one stream. */
export interface Engine {
  /** Takes from `input` and gives to `output` as much as it can. Either count may be 0. */
  step(input: Uint8Array, output: Uint8Array): Step;
}

export const NO_BYTES: Uint8Array = new Uint8Array(0);

export function cutShort(): DriverError {
  return badCompression('it is truncated');
}

export class EngineDecoder<E extends Engine = Engine> implements Decoder {
  protected input = NO_BYTES;
  protected ended = false;
  private readonly slicer = new TimeSlicer();

  constructor(
    protected readonly engine: E,
    protected readonly pull: Pull,
    public position: number,
  ) {}

  *read(output: Uint8Array): Task<number> {
    while (!this.ended) {
      const { consumed, produced, ended } = this.engine.step(this.input, output);
      this.input = this.input.subarray(consumed);
      this.position += consumed;
      this.ended = ended;
      yield* this.slicer.after(produced || consumed);
      if (produced > 0 || ended) return produced;
      if (this.input.length === 0) this.input = yield* this.pull(this.position);
      else if (consumed === 0) throw badCompression('it cannot be decoded further');
      if (this.input.length === 0) throw cutShort();
    }
    return 0;
  }
}

/** A decoder that `open` sets up at the first read. */
export function lazyDecoder(start: number, open: () => Task<Decoder>): Decoder {
  let decoder: Decoder | undefined;
  return {
    get position() {
      return decoder?.position ?? start;
    },
    *read(output) {
      decoder ??= yield* open();
      return yield* decoder.read(output);
    },
  };
}

/** Input for the libraries that take it a byte at a time, and would not notice its end. */
export class ByteInput {
  used = 0;

  constructor(public bytes = NO_BYTES) {}

  readByte(): number {
    const byte = this.bytes[this.used++];
    if (byte === undefined) throw cutShort();
    return byte;
  }

  read(buffer: Uint8Array, offset: number, length: number): number {
    for (let index = 0; index < length; index++) buffer[offset + index] = this.readByte();
    return length;
  }
}
