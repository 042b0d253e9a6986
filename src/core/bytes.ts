/** What reads return: a Buffer where Buffer exists. */
export type Bytes = typeof globalThis extends { Buffer: { alloc(size: number): infer B } } ? B : Uint8Array;

/** Content to write: bytes, or text. */
export type Data = Uint8Array | string;

const ENCODINGS = [
  'utf8',
  'utf-8',
  'utf16le',
  'utf-16le',
  'ucs2',
  'ucs-2',
  'latin1',
  'binary',
  'ascii',
  'hex',
  'base64',
  'base64url',
] as const;

/** One of Buffer's text encodings, such as `'utf8'`, `'latin1'`, `'hex'` or `'base64'`. */
export type Encoding = (typeof ENCODINGS)[number];

/** The largest file that can be read whole, as in Node. */
export const MAX_WHOLE_FILE = 2 ** 31 - 1;

/** How much a stream or a copy moves at a time. */
export const CHUNK_SIZE = 256 * 1024;

const NodeBuffer = globalThis.Buffer as typeof Buffer | undefined;

export function isEncoding(name: string): boolean {
  return ENCODINGS.includes(name.toLowerCase() as Encoding);
}

/** Room for `size` bytes, not cleared: the caller fills all that it hands on. */
export function allocate(size: number): Bytes {
  return NodeBuffer ? NodeBuffer.allocUnsafe(size) : (new Uint8Array(size) as Bytes);
}

/** The same memory as `view`, as the type that reads return. */
export function asBytes(view: ArrayBufferView): Bytes {
  if (!NodeBuffer) return new Uint8Array(view.buffer, view.byteOffset, view.byteLength) as Bytes;
  return (view instanceof NodeBuffer ? view : NodeBuffer.from(view.buffer, view.byteOffset, view.byteLength)) as Bytes;
}

/** Text as UTF-8; bytes as they are, not copied. */
export function toBytes(data: Data): Uint8Array {
  if (typeof data !== 'string') return data;
  return NodeBuffer ? NodeBuffer.from(data) : new TextEncoder().encode(data);
}

export function byteLength(text: string): number {
  return NodeBuffer ? NodeBuffer.byteLength(text) : toBytes(text).length;
}

/** The parts joined in a new array. */
export function concat(parts: readonly Uint8Array[]): Bytes {
  const whole = allocate(parts.reduce((size, part) => size + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (NodeBuffer) return NodeBuffer.compare(a, b) === 0;
  return a.length === b.length && a.every((byte, index) => byte === b[index]);
}

/** Decodes as Buffer does: a byte-order mark is kept, and bad UTF-8 becomes U+FFFD. */
export function decode(bytes: Uint8Array, encoding: Encoding = 'utf8'): string {
  return NodeBuffer ? asBytes(bytes).toString(encoding) : decodeWithoutBuffer(bytes, encoding.toLowerCase());
}

export function fromBase64(text: string): Uint8Array {
  return Uint8Array.from(atob(text), (char) => char.charCodeAt(0));
}

function decodeWithoutBuffer(bytes: Uint8Array, encoding: string): string {
  const spell = (each: (byte: number) => string): string => Array.from(bytes, (byte) => each(byte)).join('');
  switch (encoding) {
    case 'latin1':
    case 'binary':
      return spell(String.fromCharCode);
    case 'ascii':
      return spell((byte) => String.fromCharCode(byte & 0x7f));
    case 'hex':
      return spell((byte) => byte.toString(16).padStart(2, '0'));
    case 'base64':
      return btoa(spell(String.fromCharCode));
    case 'base64url':
      return btoa(spell(String.fromCharCode)).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
    default:
      return new TextDecoder(encoding.endsWith('8') ? 'utf-8' : 'utf-16le', { ignoreBOM: true }).decode(bytes);
  }
}
