// Finds a zip's central directory from the records at its end.
import { concat } from '../../core/bytes';
import { DriverError } from '../../core/driver-error';
import type { Task } from '../../core/task';
import { damaged } from '../archive/errors';
import type { Source } from '../archive/source';
import { LENGTH, readUint64, SIGNATURE } from './format';
import { WRAP } from './wrapped';

/** Where the central directory is. */
export interface Directory {
  readonly position: number;
  readonly size: number;
  readonly count: number;
  /** The length of data before the archive that its offsets do not count. */
  readonly shift: number;
  /** Whether the offsets have wrapped past 4 GiB. */
  readonly hasWrapped: boolean;
  readonly comment: Buffer;
}

interface Candidate extends Directory {
  /** Where the zip ends. */
  readonly end: number;
  /** Whether another zip starts before it. Cut short, a zip that stores this one looks just so. */
  readonly followsAnother: boolean;
}

/** How far from the end to look: first where it nearly always is, then past a comment and any data after it. */
const SEARCH_SPANS = [1024, 66 * 1024, 4 * 1024 * 1024];
const MAX_CANDIDATES = 100;
const END_MARK = Buffer.from('PK\x05\x06', 'latin1');

/** Finds the last end record that leads to a directory. The signature alone proves nothing: a comment can hold it. */
export function* findDirectory(source: Source): Task<Directory> {
  let searchedFrom = source.size - LENGTH.end + 1;
  const refusals: DriverError[] = [];
  let follower: Candidate | undefined;
  for (const span of SEARCH_SPANS) {
    const from = Math.max(0, source.size - span);
    if (from >= searchedFrom) break;
    const tail = yield* source.read(from, searchedFrom - from + END_MARK.length - 1);
    for (let at = tail.lastIndexOf(END_MARK); at >= 0; at = tail.subarray(0, at).lastIndexOf(END_MARK)) {
      const found = yield* readEnd(source, from + at);
      if (!(found instanceof DriverError)) {
        // Of whole zips that are joined end to end, other tools read the last.
        if (!found.followsAnother) return follower && follower.shift >= found.end ? follower : found;
        follower ??= found;
      }
      if (refusals.push(found instanceof DriverError ? found : noEnd()) === MAX_CANDIDATES) throw refusals[0];
    }
    searchedFrom = from;
  }
  if (yield* hasSignature(source, 0, SIGNATURE.local)) throw refusals[0] ?? noEnd();
  throw refusals[0] ?? new DriverError('EINVAL', { detail: 'not a zip archive' });
}

function noEnd(): DriverError {
  return new DriverError('EIO', { detail: 'the archive is truncated: its central directory is missing' });
}

function* hasSignature(source: Source, position: number, signature: number): Task<boolean> {
  if (position < 0 || position + 4 > source.size) return false;
  return (yield* source.view(position, 4)).readUInt32LE(0) === signature;
}

/** What an end record says. `position` is its own, and the directory should stop there. */
interface End {
  readonly position: number;
  readonly disk: number;
  readonly count: number;
  readonly size: number;
  readonly offset: number;
}

/** The directory that the end record at `position` leads to, or why it leads to none. */
function* readEnd(source: Source, position: number): Task<Candidate | DriverError> {
  const record = yield* source.view(position, LENGTH.end);
  const end: End = (yield* readEnd64(source, position - LENGTH.locator64)) ?? {
    position,
    disk: record.readUInt16LE(4),
    count: record.readUInt16LE(10),
    size: record.readUInt32LE(12),
    offset: record.readUInt32LE(16),
  };
  const { count, size, offset } = end;
  if (end.disk !== 0) return new DriverError('ENOTSUP', { detail: 'the archive is one part of a split zip' });
  const shift = end.position - size - offset;
  const isLast = position + LENGTH.end + record.readUInt16LE(20) === source.size;
  const isAt = function* (start: number): Task<boolean> {
    if (size > 0) return yield* hasSignature(source, start, SIGNATURE.central);
    return count === 0 && start === end.position && (isLast || start === 0);
  };
  const comment = concat([yield* source.peek(position + LENGTH.end, record.readUInt16LE(20))]);
  const zipEnd = position + LENGTH.end + comment.length;
  const found = {
    position: offset + shift,
    size,
    count,
    shift: 0,
    hasWrapped: false,
    comment,
    end: zipEnd,
    followsAnother: false,
  };
  if (shift >= 0 && (yield* isAt(offset + shift))) {
    const followsAnother = shift > 0 && (yield* hasSignature(source, 0, SIGNATURE.local));
    const hasWrapped = followsAnother && shift % WRAP === 0 && size > 0;
    return hasWrapped ? { ...found, hasWrapped } : { ...found, shift, followsAnother };
  }
  if (shift > 0 && (yield* isAt(offset))) return { ...found, position: offset };
  return damaged('the central directory is not where the end record says');
}

function* readEnd64(source: Source, locator: number): Task<End | undefined> {
  if (!(yield* hasSignature(source, locator, SIGNATURE.locator64))) return undefined;
  // The stated position is wrong when data was put before the archive.
  const stated = readUint64(yield* source.view(locator + 8, 8), 0);
  for (const position of [locator - LENGTH.end64, stated]) {
    if (position + LENGTH.end64 > locator || !(yield* hasSignature(source, position, SIGNATURE.end64))) continue;
    const record = yield* source.view(position, LENGTH.end64);
    const [count, size, offset] = [readUint64(record, 32), readUint64(record, 40), readUint64(record, 48)];
    return { position, disk: record.readUInt32LE(16), count, size, offset };
  }
  return undefined;
}
