// Byte ranges: RFC 9110, section 14.
import parseRange from 'range-parser';
import { toBytes } from '../core/bytes';
import { randomName } from '../core/paths';
import type { HeaderFields } from './messages';

/** A request for more ranges than this gets the whole file: each may cost a seek, or a request to a remote store. */
const MAX_RANGES = 32;

/** Bytes `start` to `end` of a file, both included. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** What a body is made of, in order: spans of the file, and the bytes that frame them. */
export type Piece = Span | Uint8Array;

export function lengthOf(piece: Piece): number {
  return 'start' in piece ? piece.end - piece.start + 1 : piece.length;
}

/** The spans that a Range header asks for, overlaps merged: none if it cannot be met, undefined if it is ignored. */
export function spansFor(field: string | undefined, size: number): Span[] | undefined {
  if (field === undefined || size === 0 || !/^bytes=/i.test(field)) return undefined;
  // A suffix longer than the file means all of it, and range-parser would drop it.
  const clamped = field.replace(/([=,])\s*-(\d+)/g, (_, mark, length) => `${mark}-${Math.min(Number(length), size)}`);
  const spans = parseRange(size, clamped, { combine: true });
  if (spans === -1) return [];
  return spans === -2 || spans.length > MAX_RANGES ? undefined : spans;
}

/** The body of a 206, and the headers that describe it. */
export function partialContent(spans: Span[], size: number, type: string): { fields: HeaderFields; pieces: Piece[] } {
  const rangeOf = ({ start, end }: Span): string => `bytes ${start}-${end}/${size}`;
  if (spans.length === 1) return { fields: { 'Content-Range': rangeOf(spans[0] as Span) }, pieces: [...spans] };

  const boundary = randomName() + randomName();
  const pieces = spans.flatMap((span, index) => {
    const head = `--${boundary}\r\nContent-Type: ${type}\r\nContent-Range: ${rangeOf(span)}\r\n\r\n`;
    return [toBytes(index === 0 ? head : `\r\n${head}`), span];
  });
  pieces.push(toBytes(`\r\n--${boundary}--\r\n`));
  return { fields: { 'Content-Type': `multipart/byteranges; boundary=${boundary}` }, pieces };
}
