// Reads the fields of one header block.
import { concat } from '../../core/bytes';
import { damaged } from '../archive/errors';
import { BLOCK, checksum, FIELD, type Field } from './format';

const SPACE = 0x20;
const ZERO = 0x30;
const STAR_PREFIX: Field = [345, 131];

export function isZeros(bytes: Uint8Array): boolean {
  return bytes.every((byte) => byte === 0);
}

/** Whether `block` is a header with a right checksum. V7 has no magic, so this is all there is to go by. */
export function isHeader(block: Buffer): boolean {
  if (block.length < BLOCK) return false;
  const stated = parseOctal(block, FIELD.checksum);
  const sum = checksum(block);
  // Some old tools took the bytes as signed.
  return stated === sum || stated === sum - 256 * block.subarray(0, BLOCK).filter((byte) => byte > 127).length;
}

/** A number in octal, or in the base-256 that GNU tar and star use when that does not fit. */
export function readNumber(block: Buffer, field: Field): number {
  const value = (block[field[0]] as number) & 0x80 ? parseBase256(block, field) : parseOctal(block, field);
  if (!Number.isSafeInteger(value)) throw damaged('a header has a bad number');
  return value;
}

/** NaN if the field is not octal. */
export function parseOctal(block: Buffer, [offset, length]: Field): number {
  const end = offset + length;
  const isPadding = (at: number): boolean => block[at] === SPACE || block[at] === 0;
  let at = offset;
  let value = 0;
  while (at < end && isPadding(at)) at++;
  for (; at < end && !isPadding(at); at++) {
    const digit = (block[at] as number) - ZERO;
    if (digit < 0 || digit > 7) return Number.NaN;
    value = value * 8 + digit;
  }
  return value;
}

/** Two's complement, in all the bits but the first. */
function parseBase256(block: Buffer, [offset, length]: Field): number {
  return Number(BigInt.asIntN(length * 8 - 1, BigInt(`0x${block.toString('hex', offset, offset + length)}`)));
}

/** The bytes of a field, up to its first NUL. */
export function readBytes(block: Buffer, [offset, length]: Field): Buffer {
  let end = offset;
  while (end < offset + length && block[end] !== 0) end++;
  return block.subarray(offset, end);
}

export function readFlag(block: Buffer): string {
  return String.fromCharCode(block[FIELD.flag[0]] as number);
}

/** The name with its prefix, which only ustar and star have: GNU keeps other things there. */
export function readName(block: Buffer): Buffer {
  const name = readBytes(block, FIELD.name);
  if (block[FIELD.prefix[0]] === 0 || readBytes(block, FIELD.magic).toString() !== 'ustar') return name;
  const isStar = block.toString('latin1', BLOCK - 4) === 'tar\0';
  return concat([readBytes(block, isStar ? STAR_PREFIX : FIELD.prefix), Buffer.from('/'), name]);
}
