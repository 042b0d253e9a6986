import { decodeName, encodeName } from '../core/name-codec';
import { isDots } from '../core/paths';

/** Absolute form, which a server must accept (RFC 9112, section 3.2.2). The host plays no part in the answer. */
const ORIGIN = /^https?:\/\/[^/?#]*/i;

/** The path and query of a request target or a URL. */
function split(target: string): { path: string; query: string } {
  const [, path, query = ''] = /^([^?#]*)(\?[^#]*)?/.exec(target.replace(ORIGIN, '')) as RegExpExecArray;
  return { path: path || '/', query };
}

/**
 * The decoded names in a target's path, or undefined if it is malformed. Clients resolve `.` and `..` before they
 * send, so they are refused: resolving them here would let a request slip past a router's checks on its path.
 */
export function namesIn(target: string): string[] | undefined {
  const { path } = split(target);
  if (!/^\/[!-~]*$/.test(path) || /%(?![\da-f]{2})/i.test(path)) return undefined;
  const names = path.split('/').filter(Boolean).map(fromSegment);
  return names.some((name) => isDots(name) || name.includes('\0')) ? undefined : names;
}

/** Escapes stand for bytes, which need not be UTF-8. */
function fromSegment(segment: string): string {
  return segment.replace(/(?:%[\da-f]{2})+/gi, (escapes) =>
    decodeName(Uint8Array.from(escapes.slice(1).split('%'), (hex) => Number.parseInt(hex, 16))),
  );
}

export function endsInSlash(target: string): boolean {
  return split(target).path.endsWith('/');
}

/** Where to send a request for a folder. It starts with one slash and has no backslash, so it names no other host. */
export function withSlash(target: string): string {
  const { path, query } = split(target);
  const location = `/${path}/`.replace(/\/+/g, '/') + query;
  return location.replace(/[^\w!$%&'()*+,./:;=?@[\]~-]/g, (char) => toSegment(char));
}

/** A name as one segment of a URL. */
export function toSegment(name: string): string {
  return name.replace(/[^\w!'()*.~-]+/g, (text) =>
    Array.from(encodeName(text), (byte) => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`).join(''),
  );
}
