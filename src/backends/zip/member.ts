// One entry of a zip: where its data is, and how that is decrypted, decoded and checked.
import { allocate, asBytes } from '../../core/bytes';
import { checkWholeSize } from '../../core/driver/handle';
import { DriverError, hasCode } from '../../core/driver-error';
import type { EntryDescription, FileType } from '../../core/file-info';
import { MAX_PATH_BYTES } from '../../core/paths';
import { done, map, recover, type Task } from '../../core/task';
import { type Decoder, lazyDecoder } from '../archive/codecs/decoder';
import { Inflater } from '../archive/codecs/inflater';
import { damaged } from '../archive/errors';
import { chunksIn, type NextChunk, pullFrom } from '../archive/input-stream';
import { lazyReader, type Member, type Reader } from '../archive/member';
import { RangeReader } from '../archive/range-reader';
import { SMALL, type Source } from '../archive/source';
import { beforeNul, decodeUnmarked } from '../archive/text';
import { inflateWhole } from '../archive/zlib';
import type { CentralRecord } from './central-record';
import { CrcCheck, type Declared, wrongSize } from './crc-check';
import { DecodingReader, expectEnd } from './decoding-reader';
import { checkTrailer, type Scheme } from './encryption';
import { DEFLATED, FLAG, LENGTH, SIGNATURE, STORED } from './format';
import { methodNumbered } from './methods';
import { StoredReader } from './stored-reader';

/** What the members of one zip share. */
export interface ZipContext {
  readonly source: Source;
  readonly decoder: TextDecoder | undefined;
  readonly password: Uint8Array | undefined;
  /** What to add to each offset. */
  readonly shift: number;
  /** Where the central directory starts. */
  readonly dataEnd: number;
}

/** Deflate cannot shrink data by more than this. */
const MAX_RATIO = 1032;

export class ZipMember implements Member {
  constructor(
    readonly type: FileType,
    readonly record: CentralRecord,
    readonly zip: ZipContext,
  ) {}

  get size(): number {
    return this.type === 'directory' ? 0 : this.record.size;
  }

  describe(): EntryDescription {
    const { type, size, record } = this;
    return { type, size, mode: record.permissions(type), mtimeMs: record.mtimeMs() };
  }

  checkReadable(): void {
    const { scheme, compression, size, compressedSize } = this.record;
    if (scheme) this.password();
    methodNumbered(compression);
    const length = compressedSize - (scheme ? scheme.headerLength + scheme.trailerLength : 0);
    if (length < 0 || (compression === STORED && size !== length)) throw wrongSize();
    if (compression === DEFLATED && size > length * MAX_RATIO) throw wrongSize();
  }

  password(): Uint8Array {
    if (this.zip.password) return this.zip.password;
    throw new DriverError('ENOTSUP', { detail: 'the entry is encrypted; open the zip with options.password' });
  }

  *readTarget(): Task<string> {
    this.checkReadable();
    if (this.size > MAX_PATH_BYTES) throw new DriverError('ENAMETOOLONG', { detail: "the link's target is too long" });
    const decoder = this.record.flags & FLAG.utf8 ? undefined : this.zip.decoder;
    return beforeNul(decodeUnmarked(asBytes(yield* this.readAll()), decoder));
  }

  *readAll(): Task<Uint8Array> {
    const { size, compressedSize, method } = this.record;
    const start = yield* this.findData();
    if (!this.isPlain() && compressedSize > 0) return yield* this.explaining(() => this.decodeAll(start));
    const { source } = this.zip;
    // Only data that is handed on as it is must be a copy.
    const isShared = method === DEFLATED && compressedSize <= SMALL;
    const raw = yield* isShared
      ? source.view(start, compressedSize)
      : source.read(start, checkWholeSize(compressedSize));
    const content = method === STORED || raw.length === 0 ? raw : yield* inflateWhole(raw, size);
    if (content?.length !== size) throw wrongSize();
    new CrcCheck(this.record).add(content);
    return content;
  }

  reader(): Reader {
    return lazyReader(() => this.openReader());
  }

  /** Where the data starts, which only the local header tells. */
  *findData(): Task<number> {
    const { source, shift, dataEnd } = this.zip;
    const { offset, rawName, compressedSize } = this.record;
    const position = offset + shift;
    const length = LENGTH.local + rawName.length;
    if (position + length + compressedSize > dataEnd) throw damaged('the entry lies outside the archive');
    const header = yield* source.view(position, length);
    if (header.readUInt32LE(0) !== SIGNATURE.local) throw damaged("the entry's local header is missing");
    // Names have no checksum, but each is stored twice.
    if (header.readUInt16LE(26) !== rawName.length || !isSameName(rawName, header.subarray(LENGTH.local))) {
      throw damaged("the entry's local header has another name");
    }
    const start = position + length + header.readUInt16LE(28);
    if (start + compressedSize > dataEnd) throw damaged('the entry lies outside the archive');
    return start;
  }

  /** Whether the entry is of the two common kinds, which have quicker ways. */
  private isPlain(): boolean {
    const { flags, method } = this.record;
    return !(flags & FLAG.encrypted) && (method === STORED || method === DEFLATED);
  }

  private *openReader(): Task<Reader> {
    const { record } = this;
    if (Math.max(record.size, record.compressedSize) <= SMALL) {
      const content = yield* this.readAll();
      return { fill: (buffer, position) => done(buffer.set(content.subarray(position, position + buffer.length))) };
    }
    const start = yield* this.findData();
    if (!this.isPlain()) {
      const reader = new DecodingReader(() => this.decoder(start), this.declared());
      return { fill: (buffer, position) => this.explaining(() => reader.fill(buffer, position)) };
    }
    const raw = new RangeReader(this.zip.source, start, record.compressedSize);
    if (record.method === STORED) return new StoredReader(raw, record);
    // An inflater keeps what it was given, so each checkpoint pulls afresh when it is taken up.
    return new DecodingReader(() => new Inflater((position) => raw.next(position), 0), record);
  }

  private *decodeAll(start: number): Task<Uint8Array> {
    const content = allocate(checkWholeSize(this.record.size));
    if (content.length === 0) yield* expectEnd(this.decoder(start));
    else yield* new DecodingReader(() => this.decoder(start), this.declared()).fill(content, 0);
    return content;
  }

  private declared(): Declared {
    const { size, crc, hasCrc } = this.record;
    return { size, crc: hasCrc ? crc : undefined };
  }

  private decoder(start: number): Decoder {
    const { scheme, compression, size, compressedSize } = this.record;
    const decode = (next: NextChunk): Decoder => methodNumbered(compression)(pullFrom(next), size);
    if (!scheme) return decode(chunksIn(this.zip.source, start, compressedSize));
    return lazyDecoder(0, () => map(this.decrypted(scheme, start), (next) => usingUp(next, decode(next))));
  }

  /** The data's chunks. The trailer is checked when they end. */
  private *decrypted(scheme: Scheme, start: number): Task<NextChunk> {
    const { source } = this.zip;
    const { headerLength, trailerLength } = scheme;
    const length = this.record.compressedSize - headerLength - trailerLength;
    const cipher = scheme.unlock(this.password(), yield* source.view(start, headerLength));
    const next = chunksIn(source, start + headerLength, length);
    let isChecked = false;
    return function* () {
      const chunk = yield* next();
      if (chunk) return cipher.decrypt(chunk);
      if (!isChecked) checkTrailer(cipher, yield* source.view(start + headerLength + length, trailerLength));
      isChecked = true;
      return undefined;
    };
  }

  /** ZipCrypto cannot always tell a wrong password from damage. */
  private explaining<T>(work: () => Task<T>): Task<T> {
    return recover(work, (error) => {
      if (!hasCode(error, 'EIO') || this.record.scheme?.trailerLength !== 0) throw error;
      const { options } = error as DriverError;
      throw new DriverError('EIO', { ...options, detail: `${options.detail}, or the password is wrong` });
    });
  }
}

/** `decoder`, which at its end takes all that is left of `next`, so that no check is passed over. */
function usingUp(next: NextChunk, decoder: Decoder): Decoder {
  return {
    get position() {
      return decoder.position;
    },
    *read(output) {
      const count = yield* decoder.read(output);
      if (count === 0) while (yield* next());
      return count;
    },
  };
}

/** Some tools turn the slashes of only one copy. */
function isSameName(a: Buffer, b: Buffer): boolean {
  const slashed = (name: Buffer): string => name.toString('latin1').replaceAll('\\', '/');
  return a.equals(b) || slashed(a) === slashed(b);
}
