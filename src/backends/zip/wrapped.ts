// Zips of over 4 GiB without zip64 records, as the macOS Finder writes them: offsets and sizes have lost their high bits.
import type { Task } from '../../core/task';
import { damaged } from '../archive/errors';
import type { ZipCatalog } from './catalog';
import type { CentralRecord } from './central-record';
import { DEFLATED, LENGTH, SIGNATURE, STORED } from './format';

export const WRAP = 2 ** 32;

/** The first number from `least` on whose low 32 bits are `low`. */
function unwrap(low: number, least: number): number {
  return low + Math.max(0, Math.ceil((least - low) / WRAP)) * WRAP;
}

function* startsAt({ zip }: ZipCatalog, { rawName }: CentralRecord, position: number): Task<boolean> {
  const header = yield* zip.source.peek(position, LENGTH.local + rawName.length);
  return header.subarray(LENGTH.local).equals(rawName) && header.readUInt32LE(0) === SIGNATURE.local;
}

/** Works the high bits out from the order of the entries, which such tools write one after the other. */
export function* restoreHighBits(catalog: ZipCatalog): Task<void> {
  const { count, zip } = catalog;
  let end = 0;
  for (let place = 0; place < count; place++) {
    const { offset, compressedSize } = catalog.record(place);
    end = unwrap(offset, end) + LENGTH.local + compressedSize;
  }
  // If the entries fall short of the directory, one of them is over 4 GiB itself. Only the headers can tell which.
  let unclaimed = Math.floor((zip.dataEnd - end) / WRAP);
  if (unclaimed < 0) throw damaged('the entries of a zip over 4 GiB without zip64 are out of order');

  for (let place = 0, offset = catalog.record(0).offset; place < count; place++) {
    const record = catalog.record(place);
    const next = place + 1 < count ? catalog.record(place + 1) : undefined;
    record.offset = offset;
    if (next) offset = unwrap(next.offset, offset + LENGTH.local + record.compressedSize);
    for (; unclaimed > 0 && !(next && (yield* startsAt(catalog, next, offset))); unclaimed--) {
      record.compressedSize += WRAP;
      offset += WRAP;
    }
    // Deflate adds far less than a hundredth. If the size is greater still, reading the entry fails at this one.
    if (record.method === DEFLATED && record.compressedSize > WRAP / 1024) {
      record.size = unwrap(record.size, record.compressedSize * 0.99);
    }
    if (record.method === STORED) record.size = unwrap(record.size, record.compressedSize - LENGTH.local);
    catalog.amend(place, record);
  }
}
