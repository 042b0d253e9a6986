import { deflateRawSync } from 'node:zlib';
import { crc32ByTable } from '../../../src/backends/archive/crc32';

export const crcOf = (bytes) => crc32ByTable(Buffer.from(bytes), 0);

/** Little-endian numbers, each given as `[width, value]`. */
export function numbers(...fields) {
  const parts = fields.map(([width, value]) => {
    const part = Buffer.alloc(8);
    part.writeBigUInt64LE(BigInt(value));
    return part.subarray(0, width);
  });
  return Buffer.concat(parts);
}

export function extraField(id, ...parts) {
  const data = Buffer.concat(parts);
  return Buffer.concat([numbers([2, id], [2, data.length]), data]);
}

/** A zip that no tool would write. Any field of an entry can be given, and the rest are worked out. */
export function craftZip(entries, { comment = Buffer.alloc(0), count = entries.length } = {}) {
  const body = [];
  const directory = [];
  let offset = 0;
  for (const entry of entries) {
    const name = Buffer.from(entry.name);
    const data = Buffer.from(entry.data ?? '');
    const { method = 0, flags = 0, mode = 0, dos = 0, size = data.length, crc = crcOf(data), date = 33 } = entry;
    const { raw = method === 8 ? deflateRawSync(data) : data, extra = Buffer.alloc(0) } = entry;
    const shared = numbers([2, 20], [2, flags], [2, method], [2, 0], [2, date], [4, crc], [4, raw.length], [4, size]);
    const local = Buffer.concat([numbers([4, 0x04034b50]), shared, numbers([2, name.length], [2, 0]), name, raw]);
    const rest = numbers([2, name.length], [2, extra.length], [6, 0], [2, dos], [2, mode], [4, entry.offset ?? offset]);
    directory.push(numbers([4, 0x02014b50], [2, mode ? 0x314 : 0x14]), shared, rest, name, extra);
    body.push(local);
    offset += local.length;
  }
  const central = Buffer.concat(directory);
  const end = numbers([8, 0x06054b50], [2, count], [2, count], [4, central.length], [4, offset], [2, comment.length]);
  return Buffer.concat([Buffer.concat(body), central, end, comment]);
}
