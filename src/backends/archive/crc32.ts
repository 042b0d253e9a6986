// The CRC-32 of zip and gzip.
import zlib from 'node:zlib';

let table: Int32Array | undefined;

function remainder(byte: number): number {
  let value = byte;
  for (let bit = 0; bit < 8; bit++) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
  return value;
}

/** The remainder of each byte. */
export function crcTable(): Int32Array {
  table ??= Int32Array.from({ length: 256 }, (_, byte) => remainder(byte));
  return table;
}

/** For Node before 20.15, which has no `zlib.crc32`. */
export function crc32ByTable(bytes: Uint8Array, before: number): number {
  const remainders = crcTable();
  let crc = ~before;
  for (let i = 0; i < bytes.length; i++)
    crc = (remainders[(crc ^ (bytes[i] as number)) & 0xff] as number) ^ (crc >>> 8);
  return ~crc >>> 0;
}

/** The CRC-32 of earlier bytes, whose own is `before`, followed by `bytes`. */
export function crc32(bytes: Uint8Array, before = 0): number {
  // zlib takes an empty buffer as a request to start again.
  return bytes.length === 0 ? before : (zlib.crc32 ?? crc32ByTable)(bytes, before);
}
