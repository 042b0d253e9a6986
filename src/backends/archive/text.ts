// Decodes the names in an archive.
import { isUtf8 } from 'node:buffer';
import { decodeName } from '../../core/name-codec';

/** `bytes` as text, if they are valid UTF-8. */
export function asUtf8(bytes: Buffer): string | undefined {
  const text = bytes.toString();
  return !text.includes('\ufffd') || isUtf8(bytes) ? text : undefined;
}

/** Text of no stated encoding. Bytes that are not UTF-8 are kept as they are, so that they can be written again. */
export function decodeUnmarked(bytes: Buffer, decoder: TextDecoder | undefined): string {
  return decoder?.decode(bytes) ?? decodeName(bytes);
}

/** The tools that write archives treat names as C strings. */
export function beforeNul(text: string): string {
  const end = text.indexOf('\0');
  return end < 0 ? text : text.slice(0, end);
}
