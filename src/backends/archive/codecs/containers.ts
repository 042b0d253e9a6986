// The compression formats that are known by their first bytes, and whose streams may follow each other.
import { asBytes } from '../../../core/bytes';
import type { Task } from '../../../core/task';
import { bzip2 } from './bzip2';
import type { Codec, Decoder, Pull } from './decoder';
import { Gunzip } from './gunzip';
import { xz } from './xz';
import { zstd } from './zstd';

export interface Container {
  /** Matches the first bytes of a stream, in hexadecimal. */
  readonly magic: RegExp;
  readonly codec: Codec;
}

export const GZIP: Container = { magic: /^1f8b/, codec: (pull, position) => new Gunzip(pull, position) };
export const BZIP2: Container = { magic: /^425a683[1-9]/, codec: bzip2 };
export const XZ: Container = { magic: /^fd377a585a00/, codec: xz };
/** The second form is a frame to skip, which pzstd writes first. */
export const ZSTD: Container = { magic: /^(28b52ffd|5.2a4d18)/, codec: zstd };

const MAGIC_BYTES = 6;
/** Zeros between streams are passed over up to this many, so that an endless run of them comes to an end. */
const MAX_PADDING = 16 * 1024 * 1024;

export function startsWith(bytes: Uint8Array, magic: RegExp): boolean {
  return magic.test(asBytes(bytes).toString('hex', 0, MAGIC_BYTES));
}

/** Decodes streams that follow each other as one, and stops before anything else. */
export class JoinedDecoder implements Decoder {
  position = 0;
  /** Whether it stopped before more than zeros. The caller knows if that can be a stream with a damaged start. */
  hasLeftover = false;
  private current: Decoder | undefined;

  constructor(
    private readonly container: Container,
    private readonly pull: Pull,
  ) {
    this.current = container.codec(pull, 0);
  }

  *read(output: Uint8Array): Task<number> {
    while (this.current) {
      const count = yield* this.current.read(output);
      if (count > 0) return count;
      this.position = this.current.position;
      this.current = yield* this.next();
    }
    return 0;
  }

  private *next(): Task<Decoder | undefined> {
    const { container, pull } = this;
    for (const limit = this.position + MAX_PADDING; this.position < limit; ) {
      const bytes = yield* pull(this.position, MAGIC_BYTES);
      if (bytes.length === 0) return undefined;
      if (startsWith(bytes, container.magic)) return container.codec(pull, this.position);
      const zeros = bytes.findIndex((byte) => byte !== 0);
      if (zeros === 0) break;
      this.position += zeros < 0 ? bytes.length : zeros;
    }
    this.hasLeftover = true;
    return undefined;
  }
}
