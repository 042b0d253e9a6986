// How a record becomes a file, as README.md describes it. Another layout needs another number.
import { createHash } from 'node:crypto';

export const FORMAT = 'kv 1';

/** Names that every filesystem keeps as they are, and keeps apart: no capitals, and no dot at either end. */
const SIMPLE = /^(?!\.)[a-z0-9._-]{1,200}(?<!\.)$/;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/;
const HASHED = /^[\w-]{1,32}~[0-9a-f]{64}$/;

function isSimple(key: string): boolean {
  return SIMPLE.test(key) && !WINDOWS_DEVICE.test(key);
}

/** A simple key is its own file name. Any other is named by a hint for people, then its SHA-256. */
export function fileNameOf(key: string): string {
  if (isSimple(key)) return key;
  return `${key.replace(/[^\w-]/gu, '_').slice(0, 32)}~${createHash('sha256').update(key).digest('hex')}`;
}

export function isRecordName(name: string): boolean {
  return isSimple(name) || HASHED.test(name);
}

/** A file whose name does not spell its key starts with a line that does. */
export function encodeRecord(key: string, value: string): string {
  return isSimple(key) ? value : `${JSON.stringify(key)}\n${value}`;
}

export function decodeRecord(name: string, content: string): [key: string, value: string] {
  if (isSimple(name)) return [name, content];
  const end = content.indexOf('\n');
  try {
    const key: unknown = JSON.parse(content.slice(0, Math.max(end, 0)));
    if (typeof key === 'string' && fileNameOf(key) === name) return [key, content.slice(end + 1)];
  } catch {
    // The parser's own message would quote the content.
  }
  throw new Error(`DAMAGED: ${name} does not start with its key`);
}
