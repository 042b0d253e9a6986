// Sparse members, in the four forms that GNU tar has written.
import { DriverError } from '../../core/driver-error';
import type { Task } from '../../core/task';
import { damaged } from '../archive/errors';
import type { Reader } from '../archive/member';
import type { Source } from '../archive/source';
import { BLOCK, type Field } from './format';
import { readNumber } from './header';
import { type PaxRecords, paxInteger } from './pax';

/** What a sparse member says of itself. */
export interface SparseMap {
  /** With the holes. */
  readonly size: number;
  /** The offset and the length of each stretch of data, in turn. */
  readonly numbers: readonly number[];
  /** How many bytes the map itself takes after the header. */
  readonly length: number;
}

const MAX_EXTENTS = 1_000_000;
const GNU_REAL_SIZE: Field = [483, 12];
/** Where the pairs of numbers are, in the header and in each block after it. The next byte says if more follow. */
const GNU_PAIRS = { first: [386, 482], further: [0, 504] } as const;

function checkCount(extents: number): void {
  if (extents <= MAX_EXTENTS) return;
  throw new DriverError('EFBIG', { detail: `a sparse member has more than ${MAX_EXTENTS} stretches of data` });
}

/** The old GNU form. `position` is just after `header`. */
export function* readGnuMap(source: Source, header: Buffer, position: number): Task<SparseMap> {
  const numbers: number[] = [];
  let block = header;
  for (let length = 0; ; length += BLOCK) {
    const [start, end] = length === 0 ? GNU_PAIRS.first : GNU_PAIRS.further;
    for (let at = start; at < end && block[at] !== 0; at += 24) {
      numbers.push(readNumber(block, [at, 12]), readNumber(block, [at + 12, 12]));
    }
    checkCount(numbers.length / 2);
    if (block[end] === 0) return { size: readNumber(header, GNU_REAL_SIZE), numbers, length };
    block = yield* source.view(position + length, BLOCK);
  }
}

/** The PAX forms, or undefined if the member is not sparse. Its data starts at `position`. */
export function* readPaxMap(source: Source, records: PaxRecords, position: number): Task<SparseMap | undefined> {
  const all = (...names: string[]): string[] =>
    records.filter(([key]) => names.some((name) => key === `GNU.sparse.${name}`)).map(([, value]) => value);
  const [stated] = all('realsize', 'size');
  const [major] = all('major');
  if (!stated && !major) return undefined;
  const size = paxInteger(stated ?? '');
  const version = paxInteger(major ?? '0');
  if (version > 1) throw new DriverError('ENOTSUP', { detail: `a sparse member has unknown format ${version}` });
  if (version === 1) return { size, ...(yield* readLines(source, position)) };
  const [map] = all('map');
  const listed = map?.length ? map.split(',') : all('offset', 'numbytes');
  checkCount(listed.length / 2);
  return { size, numbers: listed.map(paxInteger), length: 0 };
}

/** Form 1.0: before the data come a count and then the numbers, one to a line. */
function* readLines(source: Source, position: number): Task<Omit<SparseMap, 'size'>> {
  const numbers: number[] = [];
  let count: number | undefined;
  let partial = '';
  for (let length = BLOCK; ; length += BLOCK) {
    const lines = (partial + (yield* source.view(position + length - BLOCK, BLOCK)).toString('latin1')).split('\n');
    partial = lines.pop() as string;
    for (const line of lines) {
      if (count === undefined) count = paxInteger(line);
      else numbers.push(paxInteger(line));
      checkCount(count);
      if (numbers.length === count * 2) return { numbers, length };
    }
    if (partial.length >= BLOCK) throw badMap();
  }
}

function badMap(): DriverError {
  return damaged("a sparse member's map does not fit its data");
}

/** A stretch of data, and where it is among the bytes that the archive stores. */
export interface Extent {
  readonly start: number;
  readonly end: number;
  readonly storedAt: number;
}

/** The extents of `map`, checked to be in order and to account for exactly `stored` bytes. */
export function extentsOf({ numbers, size }: SparseMap, stored: number): Extent[] {
  const extents: Extent[] = [];
  let storedAt = 0;
  let end = 0;
  for (let index = 0; index < numbers.length; index += 2) {
    const start = numbers[index] as number;
    const length = numbers[index + 1] ?? -1;
    if (start < end || length < 0) throw badMap();
    end = start + length;
    if (length > 0) extents.push({ start, end, storedAt });
    storedAt += length;
  }
  if (end > size || storedAt !== stored) throw badMap();
  return extents;
}

/** Puts zeros in the holes between the stretches that `stored` reads. */
export class SparseReader implements Reader {
  constructor(
    private readonly stored: Reader,
    private readonly extents: readonly Extent[],
  ) {}

  *fill(buffer: Uint8Array, position: number): Task<void> {
    buffer.fill(0);
    for (let index = this.firstEndingAfter(position); ; index++) {
      const extent = this.extents[index];
      if (!extent || extent.start >= position + buffer.length) return;
      const from = Math.max(extent.start, position);
      const part = buffer.subarray(from - position, extent.end - position);
      yield* this.stored.fill(part, extent.storedAt + from - extent.start);
    }
  }

  private firstEndingAfter(position: number): number {
    let low = 0;
    for (let high = this.extents.length; low < high; ) {
      const middle = (low + high) >> 1;
      if ((this.extents[middle] as Extent).end > position) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
