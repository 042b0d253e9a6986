// The bytes that text stands for in each of Node's encodings, with or without Buffer.
import { type Encoding, fromBase64, toBytes } from './bytes';

const NodeBuffer = globalThis.Buffer as typeof Buffer | undefined;

/** Encodes as `Buffer.from(text, encoding)` does. */
export function encodeText(text: string, encoding: Encoding): Uint8Array {
  return NodeBuffer ? NodeBuffer.from(text, encoding) : encodeWithoutBuffer(text, encoding.toLowerCase());
}

export function encodeWithoutBuffer(text: string, encoding: string): Uint8Array {
  switch (encoding) {
    case 'utf8':
    case 'utf-8':
      return toBytes(text);
    case 'latin1':
    case 'binary':
    case 'ascii':
      return Uint8Array.from({ length: text.length }, (_, index) => text.charCodeAt(index));
    case 'hex':
      // Buffer stops at the first pair that is not hexadecimal.
      return Uint8Array.from(text.match(/[0-9a-f]{2}/giy) ?? [], (pair) => Number.parseInt(pair, 16));
    case 'base64':
    case 'base64url': {
      // Buffer takes both alphabets, skips what is in neither, and stops at the padding.
      const digits = text
        .replaceAll('-', '+')
        .replaceAll('_', '/')
        .replace(/=.*|[^a-z0-9+/]/gis, '');
      return fromBase64(digits.length % 4 === 1 ? digits.slice(0, -1) : digits);
    }
    default:
      return Uint8Array.from(
        { length: text.length * 2 },
        (_, index) => text.charCodeAt(index >> 1) >> (index & 1 ? 8 : 0),
      );
  }
}
