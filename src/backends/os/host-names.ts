// Node loses the names that are not valid Unicode when they pass as strings, so those alone pass as bytes.
import { DriverError } from '../../core/driver-error';
import { decodeName, encodeName, hasRawBytes, isSecondSpelling, mayBeLossy } from '../../core/name-codec';
import { andThen, done, map, type Task } from '../../core/task';

/** A path as node:fs takes it. */
export type HostPath = string | Buffer;

export type NameEncoding = 'utf8' | 'buffer';

const IS_WINDOWS = process.platform === 'win32';

// A name on Windows is UTF-16 and may hold any lone surrogate. libuv gives each the three bytes of its number (WTF-8).
const SURROGATE = /\p{Surrogate}/gu;
const SURROGATE_BYTES = /\udced([\udca0-\udcbf])([\udc80-\udcbf])/g;

function toSurrogateBytes(surrogate: string): string {
  const unit = surrogate.charCodeAt(0);
  return String.fromCharCode(0xdced, 0xdc80 | ((unit >> 6) & 0x3f), 0xdc80 | (unit & 0x3f));
}

function fromSurrogateBytes(_: string, high: string, low: string): string {
  return String.fromCharCode(0xd000 | ((high.charCodeAt(0) & 0x3f) << 6) | (low.charCodeAt(0) & 0x3f));
}

/** `path` itself, unless it needs bytes. */
export function encodeForHost(path: string): HostPath {
  if (IS_WINDOWS) return path.search(SURROGATE) < 0 ? path : encodeName(path.replace(SURROGATE, toSurrogateBytes));
  if (!hasRawBytes(path)) return path;
  if (isSecondSpelling(path)) throw new DriverError('EILSEQ', { detail: 'the name spells valid UTF-8 as raw bytes' });
  return encodeName(path);
}

export function decodeFromHost(name: string | Uint8Array): string {
  if (typeof name === 'string') return name;
  return IS_WINDOWS ? decodeName(name).replace(SURROGATE_BYTES, fromSurrogateBytes) : decodeName(name);
}

/** The path that `ask` gives. It is asked for as text, and again as bytes only if something may have been lost. */
export function exactPath(ask: (encoding: NameEncoding) => Task<HostPath>): Task<string> {
  return andThen(map(ask('utf8'), decodeFromHost), (text) =>
    mayBeLossy(text) ? map(ask('buffer'), decodeFromHost) : done(text),
  );
}
