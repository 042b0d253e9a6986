// The records of a zip, as bytes to write.
import { concat } from '../../core/bytes';
import { SLASH } from '../../core/paths';
import { DOS_DIRECTORY, EXTRA, FLAG, LENGTH, MADE_ON_UNIX, MAX_16, MAX_32, SIGNATURE } from './format';

export interface WrittenEntry {
  readonly name: Buffer;
  /** With the type bits. */
  readonly mode: number;
  readonly mtimeMs: number;
  readonly offset: number;
  method: number;
  /** Whether the CRC and sizes follow the content, because they were not known before it. */
  isStreamed: boolean;
  size: number;
  compressedSize: number;
  crc: number;
}

const VERSION = { basic: 20, zip64: 45 } as const;
const MADE_BY = (MADE_ON_UNIX << 8) | VERSION.zip64;
const DOS_RANGE = [Date.UTC(1980, 0, 1), Date.UTC(2107, 11, 31, 23, 59, 58)] as const;

type Field = readonly [bytes: 1 | 2 | 4 | 8, value: number];

function lengthOf(fields: readonly Field[]): number {
  return fields.reduce((length, [bytes]) => length + bytes, 0);
}

function pack(fields: readonly Field[], ...rest: Uint8Array[]): Buffer {
  const packed = Buffer.allocUnsafe(lengthOf(fields));
  let at = 0;
  for (const [bytes, value] of fields) {
    at = bytes === 8 ? packed.writeBigUInt64LE(BigInt(value), at) : packed.writeUIntLE(value, at, bytes);
  }
  return rest.length > 0 ? concat([packed, ...rest]) : packed;
}

function clamp(value: number, min: number, max: number): number {
  return Math.min(Math.max(value, min), max);
}

/** In UTC, so that the bytes do not depend on the machine's zone. The exact time is in the timestamp field. */
function dosTime(ms: number): number {
  const time = new Date(clamp(ms, ...DOS_RANGE));
  const day = ((time.getUTCFullYear() - 1980) << 9) | ((time.getUTCMonth() + 1) << 5) | time.getUTCDate();
  return day * 2 ** 16 + ((time.getUTCHours() << 11) | (time.getUTCMinutes() << 5) | (time.getUTCSeconds() >> 1));
}

function extraField(id: number, ...fields: Field[]): Field[] {
  return [[2, id], [2, lengthOf(fields)], ...fields];
}

function extraFields({ mtimeMs }: WrittenEntry, wide: readonly number[]): Buffer {
  const seconds = clamp(Math.floor(mtimeMs / 1000), -(2 ** 31), MAX_32) >>> 0;
  const hasMtime = 1;
  const timestamp = extraField(EXTRA.timestamp, [1, hasMtime], [4, seconds]);
  return pack(
    wide.length > 0 ? [...timestamp, ...extraField(EXTRA.zip64, ...wide.map((n): Field => [8, n]))] : timestamp,
  );
}

/** The local header must say so before the compressed size is known, and deflate can make data a little longer. */
function hasWideSizes({ size }: WrittenEntry): boolean {
  return size >= MAX_32 * 0.99;
}

/** The fields that the local header and the central record share, from the version to the length of the extras. */
function sharedFields(entry: WrittenEntry, extra: Buffer): Field[] {
  const isWide = hasWideSizes(entry);
  return [
    [2, isWide || entry.offset >= MAX_32 ? VERSION.zip64 : VERSION.basic],
    [2, FLAG.utf8 | (entry.isStreamed ? FLAG.descriptor : 0)],
    [2, entry.method],
    [4, dosTime(entry.mtimeMs)],
    [4, entry.crc],
    [4, isWide ? MAX_32 : entry.compressedSize],
    [4, isWide ? MAX_32 : entry.size],
    [2, entry.name.length],
    [2, extra.length],
  ];
}

export function localHeader(entry: WrittenEntry): Buffer {
  const extra = extraFields(entry, hasWideSizes(entry) ? [entry.size, entry.compressedSize] : []);
  return pack([[4, SIGNATURE.local], ...sharedFields(entry, extra)], entry.name, extra);
}

export function dataDescriptor(entry: WrittenEntry): Buffer {
  const width = hasWideSizes(entry) ? 8 : 4;
  return pack([
    [4, SIGNATURE.descriptor],
    [4, entry.crc],
    [width, entry.compressedSize],
    [width, entry.size],
  ]);
}

export function centralRecord(entry: WrittenEntry): Buffer {
  const { name, mode, offset } = entry;
  const wide = hasWideSizes(entry) ? [entry.size, entry.compressedSize] : [];
  const extra = extraFields(entry, offset >= MAX_32 ? [...wide, offset] : wide);
  const fields: Field[] = [
    [4, SIGNATURE.central],
    [2, MADE_BY],
    ...sharedFields(entry, extra),
    [2, 0], // length of the comment
    [2, 0], // disk
    [2, 0], // internal attributes
    [2, name.at(-1) === SLASH ? DOS_DIRECTORY : 0],
    [2, mode],
    [4, Math.min(offset, MAX_32)],
  ];
  return pack(fields, name, extra);
}

/** All that follows a central directory of `count` entries, which has `size` bytes and starts at `offset`. */
export function endRecords(count: number, size: number, offset: number): Buffer {
  const end = pack([
    [4, SIGNATURE.end],
    [4, 0], // this disk, and the directory's
    [2, Math.min(count, MAX_16)],
    [2, Math.min(count, MAX_16)],
    [4, Math.min(size, MAX_32)],
    [4, Math.min(offset, MAX_32)],
    [2, 0], // length of the comment
  ]);
  if (count < MAX_16 && size < MAX_32 && offset < MAX_32) return end;
  const fields: Field[] = [
    [4, SIGNATURE.end64],
    [8, LENGTH.end64 - 12],
    [2, MADE_BY],
    [2, VERSION.zip64],
    [8, 0], // this disk, and the directory's
    [8, count],
    [8, count],
    [8, size],
    [8, offset],
    [4, SIGNATURE.locator64],
    [4, 0], // the disk of the record above
    [8, offset + size],
    [4, 1], // number of disks
  ];
  return pack(fields, end);
}
