import { isUtf8 } from 'node:buffer';

/** `bytes` as text, if they are valid UTF-8. */
export function asUtf8(bytes: Buffer): string | undefined {
  const text = bytes.toString();
  return !text.includes('\ufffd') || isUtf8(bytes) ? text : undefined;
}

/** Text of no stated encoding. Latin-1 is the last resort because it keeps different names different. */
export function decodeUnmarked(bytes: Buffer, decoder: TextDecoder | undefined): string {
  return decoder?.decode(bytes) ?? asUtf8(bytes) ?? bytes.toString('latin1');
}

/** The tools that write archives treat names as C strings. */
export function beforeNul(text: string): string {
  const end = text.indexOf('\0');
  return end < 0 ? text : text.slice(0, end);
}
