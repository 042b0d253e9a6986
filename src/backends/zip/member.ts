import { asBytes } from '../../core/bytes';
import { checkWholeSize } from '../../core/driver/handle';
import { Fault } from '../../core/fault';
import type { EntryDescription, FileType } from '../../core/file-info';
import { MAX_PATH_BYTES } from '../../core/paths';
import { done, type Task } from '../../core/task';
import { damaged } from '../archive/errors';
import type { Member, Reader } from '../archive/member';
import { RangeReader } from '../archive/range-reader';
import { SMALL, type Source } from '../archive/source';
import { beforeNul, decodeUnmarked } from '../archive/text';
import { inflateWhole } from '../archive/zlib';
import type { CentralRecord } from './central-record';
import { DeflatedReader } from './deflated-reader';
import { DEFLATED, FLAG, LENGTH, SIGNATURE, STORED } from './format';
import { StoredReader } from './stored-reader';
import { Tally, wrongSize } from './tally';

/** What the members of one zip share. */
export interface ZipContext {
  readonly source: Source;
  readonly decoder: TextDecoder | undefined;
  /** What to add to each offset. */
  readonly shift: number;
  /** Where the central directory starts. */
  readonly dataEnd: number;
}

/** Deflate cannot shrink data by more than this. */
const MAX_RATIO = 1032;
const METHOD_NAMES: Record<number, string> = {
  9: 'Deflate64',
  12: 'bzip2',
  14: 'LZMA',
  93: 'zstd',
  95: 'xz',
  98: 'PPMd',
};

export class ZipMember implements Member {
  private mtimeMs: number | undefined;
  private target: string | undefined;

  constructor(
    readonly type: FileType,
    private readonly record: CentralRecord,
    private readonly zip: ZipContext,
  ) {}

  get size(): number {
    return this.type === 'directory' ? 0 : this.record.size;
  }

  describe(): EntryDescription {
    const { type, size, record } = this;
    this.mtimeMs ??= record.mtimeMs();
    return { type, size, mode: record.permissions(type), mtimeMs: this.mtimeMs };
  }

  checkReadable(): void {
    const { flags, method, size, compressedSize } = this.record;
    if (flags & FLAG.encrypted) throw new Fault('ENOTSUP', { detail: 'the entry is encrypted' });
    if (method !== STORED && method !== DEFLATED) {
      const name = METHOD_NAMES[method] ?? 'unknown';
      throw new Fault('ENOTSUP', { detail: `the entry has unsupported compression method ${method}, ${name}` });
    }
    if (method === STORED ? size !== compressedSize : size > compressedSize * MAX_RATIO) throw wrongSize();
  }

  *readTarget(): Task<string> {
    if (this.target !== undefined) return this.target;
    this.checkReadable();
    if (this.size > MAX_PATH_BYTES) throw new Fault('ENAMETOOLONG', { detail: "the link's target is too long" });
    const decoder = this.record.flags & FLAG.utf8 ? undefined : this.zip.decoder;
    this.target = beforeNul(decodeUnmarked(asBytes(yield* this.readAll()), decoder));
    return this.target;
  }

  *readAll(): Task<Uint8Array> {
    const { size, compressedSize, method } = this.record;
    const raw = yield* this.zip.source.read(yield* this.findData(), checkWholeSize(compressedSize));
    const content = method === STORED || raw.length === 0 ? raw : yield* inflateWhole(raw, size);
    if (content?.length !== size) throw wrongSize();
    new Tally(this.record).add(content);
    return content;
  }

  reader(): Reader {
    let reader: Reader | undefined;
    const open = (): Task<Reader> => this.openReader();
    return {
      *fill(buffer, position) {
        reader ??= yield* open();
        yield* reader.fill(buffer, position);
      },
    };
  }

  private *openReader(): Task<Reader> {
    const { record } = this;
    if (Math.max(record.size, record.compressedSize) <= SMALL) {
      const content = yield* this.readAll();
      return { fill: (buffer, position) => done(buffer.set(content.subarray(position, position + buffer.length))) };
    }
    const raw = new RangeReader(this.zip.source, yield* this.findData(), record.compressedSize);
    return record.method === STORED ? new StoredReader(raw, record) : new DeflatedReader(raw, record);
  }

  /** Where the content starts, which only the local header tells. */
  private *findData(): Task<number> {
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
}

/** Some tools turn the slashes of only one copy. */
function isSameName(a: Buffer, b: Buffer): boolean {
  const slashed = (name: Buffer): string => name.toString('latin1').replaceAll('\\', '/');
  return a.equals(b) || slashed(a) === slashed(b);
}
