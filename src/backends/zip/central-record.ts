// One record of a zip's central directory.
import yauzl from 'yauzl';
import { DriverError } from '../../core/driver-error';
import { type FileType, PERMISSION_BITS, S_IFMT, typeOfMode } from '../../core/file-info';
import { decodeName } from '../../core/name-codec';
import { crc32 } from '../archive/crc32';
import { damaged } from '../archive/errors';
import { asUtf8 } from '../archive/text';
import { aes, type Scheme, zipCrypto, zipCryptoCheck } from './encryption';
import {
  AES_METHOD,
  DOS_DIRECTORY,
  DOS_READ_ONLY,
  EXTRA,
  FLAG,
  LENGTH,
  MADE_ON_UNIX,
  MAX_32,
  readUint64,
} from './format';

export interface ExtraField {
  readonly id: number;
  readonly data: Buffer;
}

/** Undefined if a field is longer than what is left. */
export function parseExtraFields(bytes: Buffer): ExtraField[] | undefined {
  try {
    return yauzl.parseExtraFields(bytes);
  } catch {
    return undefined;
  }
}

const MADE_ON_MACOS = 19;
const NTFS_EPOCH_MS = Date.UTC(1601, 0, 1);

/** One entry of the central directory. It points into the directory's bytes, and decodes a field when asked. */
export class CentralRecord {
  size: number;
  compressedSize: number;
  /** Of the local header. */
  offset: number;

  constructor(
    private readonly directory: Buffer,
    readonly at: number,
  ) {
    this.compressedSize = directory.readUInt32LE(at + 20);
    this.size = directory.readUInt32LE(at + 24);
    this.offset = directory.readUInt32LE(at + 42);
    if (this.size === MAX_32 || this.compressedSize === MAX_32 || this.offset === MAX_32) this.widen();
  }

  get flags(): number {
    return this.uint16(8);
  }

  get method(): number {
    return this.uint16(10);
  }

  /** The method that compressed the data, under any encryption. */
  get compression(): number {
    return this.method === AES_METHOD ? this.aesField().readUInt16LE(5) : this.method;
  }

  /** Undefined if the entry is not encrypted. */
  get scheme(): Scheme | undefined {
    const { flags } = this;
    if (!(flags & FLAG.encrypted)) return undefined;
    if (flags & FLAG.strongEncryption) {
      throw new DriverError('ENOTSUP', { detail: "the entry is encrypted with PKWARE's strong encryption" });
    }
    if (this.method === AES_METHOD) return aes(this.aesField().readUInt8(4));
    return zipCrypto(zipCryptoCheck(this));
  }

  /** The second version of AES entries leaves the CRC out. */
  get hasCrc(): boolean {
    return this.method !== AES_METHOD || this.aesField().readUInt16LE(0) === 1;
  }

  get madeBy(): number {
    return this.uint16(4);
  }

  get versionNeeded(): number {
    return this.uint16(6);
  }

  /** The date in the high half, and the time in the low. */
  get dosTime(): number {
    return this.directory.readUInt32LE(this.at + 12);
  }

  get internalAttributes(): number {
    return this.uint16(36);
  }

  get externalAttributes(): number {
    return this.directory.readUInt32LE(this.at + 38);
  }

  get comment(): Buffer {
    return this.directory.subarray(this.end - this.uint16(32), this.end);
  }

  get isFromUnix(): boolean {
    const system = this.madeBy >> 8;
    return system === MADE_ON_UNIX || system === MADE_ON_MACOS;
  }

  get crc(): number {
    return this.directory.readUInt32LE(this.at + 16);
  }

  /** Where the next record starts. */
  get end(): number {
    return this.at + LENGTH.central + this.uint16(28) + this.uint16(30) + this.uint16(32);
  }

  get rawName(): Buffer {
    const start = this.at + LENGTH.central;
    return this.directory.subarray(start, start + this.uint16(28));
  }

  /** The name as it is stored. */
  name(decoder: TextDecoder | undefined): string {
    const { flags, rawName } = this;
    const unicode = this.extraFields().find(({ id, data }) => id === EXTRA.unicodePath && isCurrent(data, rawName));
    const marked = flags & FLAG.utf8 ? rawName : unicode?.data.subarray(5);
    const known = (marked && asUtf8(marked)) ?? decoder?.decode(rawName) ?? asUtf8(rawName);
    // A name from Unix is the bytes that its disk held.
    return known ?? (this.isFromUnix ? decodeName(rawName) : fromCp437(rawName));
  }

  /** The name, with `/` between its parts and no drive letter. */
  path(decoder: TextDecoder | undefined): string {
    const name = this.name(decoder);
    // Only after decoding: in Shift JIS and Big5 the byte of a backslash is also the second half of letters.
    return /[\\:]/.test(name) ? name.replaceAll('\\', '/').replace(/^[a-z]:\//i, '/') : name;
  }

  type(path: string): FileType {
    if (path.endsWith('/')) return 'directory';
    const mode = this.unixMode();
    if (mode & S_IFMT) {
      const type = typeOfMode(mode);
      // zip gives what it read from a pipe the pipe's mode. Content must not be hidden behind a folder's.
      return type === 'other' || (type === 'directory' && this.size > 0) ? 'file' : type;
    }
    return this.size === 0 && this.uint16(38) & DOS_DIRECTORY ? 'directory' : 'file';
  }

  /** Undefined if the archive does not say. */
  permissions(type: FileType): number | undefined {
    const mode = this.unixMode();
    if (mode !== 0) return mode & PERMISSION_BITS;
    return type === 'file' && this.uint16(38) & DOS_READ_ONLY ? 0o444 : undefined;
  }

  /** The DOS time is the last resort: it counts in twos of seconds, and has no zone. */
  mtimeMs(): number {
    const dosDate = this.uint16(14);
    // As in Info-ZIP, the DOS year tells a time after 2038 from one before 1970.
    const seconds = (data: Buffer, at: number): number =>
      (dosDate >> 9) + 1980 >= 2038 ? data.readUInt32LE(at) : data.readInt32LE(at);
    let coarse: number | undefined;
    for (const { id, data } of this.extraFields()) {
      if (id === EXTRA.ntfs && data.length >= 32 && data.readUInt16LE(4) === 1 && readUint64(data, 8) > 0) {
        return Number(data.readBigUInt64LE(8) / 10_000n) + NTFS_EPOCH_MS;
      }
      if (id === EXTRA.timestamp && data.length >= 5 && data.readUInt8(0) & 1) coarse = seconds(data, 1) * 1000;
      if ((id === EXTRA.oldUnix || id === EXTRA.pkwareUnix) && data.length >= 8) coarse ??= seconds(data, 4) * 1000;
    }
    return coarse ?? yauzl.dosDateTimeToDate(dosDate, this.uint16(12)).getTime();
  }

  private uint16(offset: number): number {
    return this.directory.readUInt16LE(this.at + offset);
  }

  private unixMode(): number {
    return this.isFromUnix ? this.uint16(40) : 0;
  }

  /** A version, two letters, the key's strength, and the compression method. */
  aesField(): Buffer {
    const data = this.extraFields().find(({ id }) => id === EXTRA.aes)?.data;
    if (!data || data.length < 7 || ![1, 2, 3].includes(data.readUInt8(4)))
      throw damaged("the entry's AES field is bad");
    return data;
  }

  extraFields(): ExtraField[] {
    if (this.uint16(30) === 0) return [];
    const start = this.at + LENGTH.central + this.uint16(28);
    const fields = parseExtraFields(this.directory.subarray(start, start + this.uint16(30)));
    if (!fields) throw damaged('an extra field is longer than its record');
    return fields;
  }

  /** The zip64 field holds only the values that did not fit, in a fixed order. */
  private widen(): void {
    const data = this.extraFields().find(({ id }) => id === EXTRA.zip64)?.data;
    if (!data) return;
    let at = 0;
    for (const field of ['size', 'compressedSize', 'offset'] as const) {
      if (this[field] !== MAX_32) continue;
      if (at + 8 > data.length) throw damaged('a zip64 field is too short');
      this[field] = readUint64(data, at);
      if (!Number.isSafeInteger(this[field])) throw damaged('a zip64 field is out of range');
      at += 8;
    }
  }
}

/** A tool that knows nothing of the Unicode path field may rename an entry, so the field holds the name's CRC. */
function isCurrent(unicodePath: Buffer, rawName: Buffer): boolean {
  return unicodePath.length > 5 && unicodePath[0] === 1 && unicodePath.readUInt32LE(1) === crc32(rawName);
}

function fromCp437(bytes: Buffer): string {
  return yauzl.getFileNameLowLevel(0, bytes, [], true);
}
