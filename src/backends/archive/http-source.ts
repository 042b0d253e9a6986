// An archive on a web server, read by range requests.
import { asBytes } from '../../core/bytes';
import { DriverError, isDriverError } from '../../core/driver-error';
import type { ErrorCode } from '../../core/error-codes';
import { type Task, wait } from '../../core/task';
import { truncated } from './errors';
import type { Settings } from './options';
import { CachedSource } from './source';

/** Which end of an archive its reader needs first. */
export type FirstRead = 'start' | 'end';

const FIRST_BYTES = 64 * 1024;
/** How often a request that brings no byte is made. A server may close an idle connection just as it is reused. */
const ATTEMPTS = 3;
const RANGE_REFUSED = new Set([400, 405, 416, 501]);
const CODES: Record<number, ErrorCode> = { 401: 'EACCES', 403: 'EACCES', 404: 'ENOENT', 410: 'ENOENT' };

export function refusalIn({ status }: Response): DriverError {
  return new DriverError(CODES[status] ?? 'EIO', { detail: `the server answered ${status}` });
}

/** The driver error for a request or a body that broke off, unless `signal` stopped it. */
export function connectionFailure(cause: unknown, signal: AbortSignal | undefined): unknown {
  if (signal?.aborted) return signal.reason;
  return isDriverError(cause)
    ? cause
    : new DriverError('EIO', { detail: 'the connection to the server failed', cause });
}

export function discard(response: Response): void {
  response.body?.cancel().catch(() => {});
}

/** What a partial response holds. Undefined if it is none, or if `fetch` would decompress it. */
function rangeOf({ status, headers }: Response): { start: number; length: number; size: number } | undefined {
  const match = /^bytes (\d+)-(\d+)\/(\d+)$/.exec(headers.get('content-range') ?? '');
  if (status !== 206 || !match || (headers.get('content-encoding') ?? 'identity') !== 'identity') return undefined;
  const [start, last, size] = match.slice(1).map(Number) as [number, number, number];
  return start <= last && last < size ? { start, length: last + 1 - start, size } : undefined;
}

function versionOf({ headers }: Response): string | null {
  return headers.get('etag') ?? headers.get('last-modified');
}

/** Copies the body into `buffer` and drops the rest. Returns the count, and fails only if there is no byte at all. */
async function receive(response: Response, buffer: Uint8Array): Promise<number> {
  let filled = 0;
  try {
    for await (const chunk of response.body ?? []) {
      const part = chunk.subarray(0, buffer.length - filled);
      buffer.set(part, filled);
      filled += part.length;
      // Leaving early closes the connection, so a body of the right length is read to its end.
      if (part.length < chunk.length) break;
    }
  } catch (error) {
    if (filled === 0) throw error;
  }
  if (filled === 0) throw truncated();
  return filled;
}

class Client {
  private readonly url: URL;
  private readonly headers: Headers;

  constructor(
    url: URL,
    private readonly settings: Settings,
  ) {
    this.headers = new Headers(settings.headers);
    // `fetch` refuses a URL with a password, and quotes it in the error.
    if ((url.username || url.password) && !this.headers.has('authorization')) {
      const login = decodeURIComponent(`${url.username}:${url.password}`);
      this.headers.set('authorization', `Basic ${Buffer.from(login).toString('base64')}`);
    }
    this.url = Object.assign(new URL(url), { username: '', password: '' });
  }

  /** Makes a request and has `use` read the answer. Both are tried again if the connection breaks. */
  async get<T>(range: string | undefined, use: (response: Response) => T | Promise<T>): Promise<T> {
    const { signal } = this.settings;
    const headers = new Headers(this.headers);
    headers.set('accept-encoding', 'identity');
    if (range) headers.set('range', `bytes=${range}`);
    for (let attempt = 1; ; attempt++) {
      try {
        return await use(await fetch(this.url, { headers, signal }));
      } catch (error) {
        if (attempt === ATTEMPTS || isDriverError(error) || signal?.aborted) throw connectionFailure(error, signal);
      }
    }
  }
}

/** The archive at `url` as a source or, if the server gives no ranges, the response that holds all of it. */
export async function openUrl(url: URL, first: FirstRead, settings: Settings): Promise<HttpSource | Response> {
  const client = new Client(url, settings);
  // Some servers know ranges, but not those that count from the end.
  for (const range of [...(first === 'end' ? [`-${FIRST_BYTES}`] : []), `0-${FIRST_BYTES - 1}`]) {
    const opened = await client.get(range, async (response) => {
      const held = rangeOf(response);
      if (held) {
        const bytes = new Uint8Array(Math.min(held.length, FIRST_BYTES));
        const known = { position: held.start, bytes: bytes.subarray(0, await receive(response, bytes)) };
        return new HttpSource(client, held.size, versionOf(response), known);
      }
      const mayHaveRanges = range.startsWith('-') && response.headers.get('accept-ranges') === 'bytes';
      const isWhole = response.status === 200 && !mayHaveRanges;
      if (isWhole || !(response.ok || RANGE_REFUSED.has(response.status))) return response;
      discard(response);
      return undefined;
    });
    if (opened) return opened;
  }
  return client.get(undefined, (response) => response);
}

export class HttpSource extends CachedSource {
  readonly isRemote = true;

  /** `known` is what the first request brought. */
  constructor(
    private readonly client: Client,
    readonly size: number,
    private readonly version: string | null,
    private readonly known: { readonly position: number; readonly bytes: Uint8Array },
  ) {
    super();
  }

  fill(buffer: Uint8Array, position: number): Task<void> {
    if (position + buffer.length > this.size) throw truncated();
    return wait(async () => {
      // A server may send less than it was asked for.
      for (let filled = 0; filled < buffer.length; ) {
        filled += await this.fetch(buffer.subarray(filled), position + filled);
      }
    });
  }

  private fetch(buffer: Uint8Array, position: number): number | Promise<number> {
    const offset = position - this.known.position;
    if (offset >= 0 && offset < this.known.bytes.length) return asBytes(this.known.bytes).copy(buffer, 0, offset);
    return this.client.get(`${position}-${position + buffer.length - 1}`, (response) => {
      const problem = this.problemWith(response, position);
      if (!problem) return receive(response, buffer);
      discard(response);
      throw problem;
    });
  }

  private problemWith(response: Response, position: number): DriverError | undefined {
    const range = rangeOf(response);
    if (!response.ok && response.status !== 416) return refusalIn(response);
    if (response.status === 416 || versionOf(response) !== this.version || (range && range.size !== this.size)) {
      return new DriverError('ESTALE', { detail: 'the archive has changed on the server since it was opened' });
    }
    return range?.start === position ? undefined : new DriverError('EIO', { detail: 'the server sent another range' });
  }
}
