// Names as strings and as bytes. A disk or an archive may hold a name that is not UTF-8. Each byte of it that is no
// part of a valid sequence stands in the string as a lone surrogate, U+DC80 to U+DCFF, as in Python (PEP 383).
import { asBytes, type Bytes, byteLength, concat, decode, toBytes } from './bytes';

const ESCAPE_BASE = 0xdc00;
const REPLACEMENT = '\ufffd';

/** With the `u` flag, half of a surrogate pair does not match. */
const RAW_BYTE = /([\udc80-\udcff])/u;

/** One well-formed sequence of several bytes (Unicode, table 3-7), or else one byte past ASCII, in Latin-1 text. */
const SEQUENCE_OR_BYTE =
  /(?:[\xc2-\xdf]|\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|(?:[\xe1-\xec\xee\xef]|\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf])[\x80-\xbf]|[\x80-\xff]/g;

/** Whether a name, a path or a link's target stands for bytes that are not UTF-8. */
export function hasRawBytes(name: string): boolean {
  return RAW_BYTE.test(name);
}

/** Whether an ordinary UTF-8 decoder may have lost bytes in making `text`, so that they are worth asking for. */
export function mayBeLossy(text: string): boolean {
  return text.includes(REPLACEMENT);
}

/** The string for the bytes of a name, a path or a link's target. `encodeName` gives the same bytes back. */
export function decodeName(bytes: Uint8Array): string {
  const text = decode(bytes);
  if (!mayBeLossy(text)) return text;
  return decode(bytes, 'latin1').replace(SEQUENCE_OR_BYTE, (found: string, at: number) =>
    found.length > 1
      ? decode(bytes.subarray(at, at + found.length))
      : String.fromCharCode(ESCAPE_BASE + found.charCodeAt(0)),
  );
}

/** The bytes that `name` stands for. A lone surrogate that stands for no byte becomes U+FFFD, as it does in Node. */
export function encodeName(name: string): Bytes {
  if (!hasRawBytes(name)) return asBytes(toBytes(name));
  const parts = name.split(RAW_BYTE);
  return concat(parts.map((part, index) => (index % 2 ? Uint8Array.of(part.charCodeAt(0)) : toBytes(part))));
}

/** The length of `encodeName(name)`. */
export function nameLength(name: string): number {
  return hasRawBytes(name) ? encodeName(name).length : byteLength(name);
}

/**
 * Whether `name` spells valid UTF-8 as raw bytes, as `'\udcc3\udca9'` spells `'é'`. No listing gives such a name.
 * A backend that stores bytes refuses it with EILSEQ, since a second spelling would get past every filter.
 */
export function isSecondSpelling(name: string): boolean {
  return hasRawBytes(name) && decodeName(encodeName(name)).length !== name.length;
}

/** `name` as well-formed text for people to read, with each raw byte written as `\xe9`. */
export function showName(name: string): string {
  return name
    .split(RAW_BYTE)
    .map((part, index) => (index % 2 ? `\\x${(part.charCodeAt(0) - ESCAPE_BASE).toString(16)}` : part))
    .join('');
}
