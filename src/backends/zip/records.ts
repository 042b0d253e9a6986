// The records of a zip, as bytes to write.
import { concat } from '../../core/bytes';
import type { ExtraField } from './central-record';
import { EXTRA, LENGTH, MADE_ON_UNIX, MAX_16, MAX_32, SIGNATURE } from './format';

/** The fields of an entry's records. The zip64 field is added where it is needed. */
export interface WrittenEntry {
  readonly name: Buffer;
  offset: number;
  readonly madeBy: number;
  versionNeeded: number;
  flags: number;
  method: number;
  dosTime: number;
  crc: number;
  size: number;
  compressedSize: number;
  /** The extra fields of the central record, and of the local header. */
  fields: readonly ExtraField[];
  localFields: readonly ExtraField[];
  readonly comment: Buffer;
  readonly internalAttributes: number;
  readonly externalAttributes: number;
}

export const VERSION = { basic: 20, zip64: 45, aes: 51 } as const;
export const MADE_BY = (MADE_ON_UNIX << 8) | VERSION.zip64;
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
export function dosTime(ms: number): number {
  const time = new Date(clamp(ms, ...DOS_RANGE));
  const day = ((time.getUTCFullYear() - 1980) << 9) | ((time.getUTCMonth() + 1) << 5) | time.getUTCDate();
  return day * 2 ** 16 + ((time.getUTCHours() << 11) | (time.getUTCMinutes() << 5) | (time.getUTCSeconds() >> 1));
}

export function timestampField(mtimeMs: number): ExtraField {
  const seconds = clamp(Math.floor(mtimeMs / 1000), -(2 ** 31), MAX_32) >>> 0;
  const hasMtime = 1;
  return {
    id: EXTRA.timestamp,
    data: pack([
      [1, hasMtime],
      [4, seconds],
    ]),
  };
}

/** `wide` are the values for the zip64 field. */
function extraFields(fields: readonly ExtraField[], wide: readonly number[]): Buffer {
  const all = wide.length > 0 ? [...fields, { id: EXTRA.zip64, data: pack(wide.map((n) => [8, n])) }] : fields;
  return concat(
    all.map(({ id, data }) =>
      pack(
        [
          [2, id],
          [2, data.length],
        ],
        data,
      ),
    ),
  );
}

/** The local header must say so before the compressed size is known, and deflate can make data a little longer. */
export function hasWideSizes({ size, compressedSize }: WrittenEntry): boolean {
  return size >= MAX_32 * 0.99 || compressedSize >= MAX_32;
}

/** The fields that the local header and the central record share, from the version to the length of the extras. */
function sharedFields(entry: WrittenEntry, extra: Buffer): Field[] {
  const isWide = hasWideSizes(entry);
  return [
    [2, Math.max(entry.versionNeeded, isWide || entry.offset >= MAX_32 ? VERSION.zip64 : 0)],
    [2, entry.flags],
    [2, entry.method],
    [4, entry.dosTime],
    [4, entry.crc],
    [4, isWide ? MAX_32 : entry.compressedSize],
    [4, isWide ? MAX_32 : entry.size],
    [2, entry.name.length],
    [2, extra.length],
  ];
}

export function localHeader(entry: WrittenEntry): Buffer {
  const extra = extraFields(entry.localFields, hasWideSizes(entry) ? [entry.size, entry.compressedSize] : []);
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
  const { name, comment, offset } = entry;
  const wide = hasWideSizes(entry) ? [entry.size, entry.compressedSize] : [];
  const extra = extraFields(entry.fields, offset >= MAX_32 ? [...wide, offset] : wide);
  const fields: Field[] = [
    [4, SIGNATURE.central],
    [2, entry.madeBy],
    ...sharedFields(entry, extra),
    [2, comment.length],
    [2, 0], // disk
    [2, entry.internalAttributes],
    [4, entry.externalAttributes],
    [4, Math.min(offset, MAX_32)],
  ];
  return pack(fields, name, extra, comment);
}

/** All that follows a central directory of `count` entries, which has `size` bytes and starts at `offset`. */
export function endRecords(count: number, size: number, offset: number, comment: Uint8Array = concat([])): Buffer {
  const end = pack(
    [
      [4, SIGNATURE.end],
      [4, 0], // this disk, and the directory's
      [2, Math.min(count, MAX_16)],
      [2, Math.min(count, MAX_16)],
      [4, Math.min(size, MAX_32)],
      [4, Math.min(offset, MAX_32)],
      [2, comment.length],
    ],
    comment,
  );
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
