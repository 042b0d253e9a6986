import type { IncomingMessage } from 'node:http';

export interface Call {
  readonly method: string;
  readonly path: string;
  /** Still encoded: see `parseForm`. */
  readonly query: string;
  readonly request: IncomingMessage;
}

export interface Reply {
  readonly status: number;
  readonly headers?: Record<string, string>;
  /** JSON text, whole or in parts. */
  readonly body?: string | AsyncIterable<string>;
}

export interface Api {
  /** Any other path is a 404, and never reaches `answer`. */
  readonly paths: readonly string[];
  answer(call: Call): Promise<Reply>;
  /** The reply to a request that failed: an `HttpError`'s status and message, or a 500 that gives nothing away. */
  refuse(status: number, message: string, path?: string): Reply;
}

/** A refusal whose message is meant for the client. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function json(status: number, value: unknown, headers: Record<string, string> = {}): Reply {
  return { status, headers, body: JSON.stringify(value) };
}

/** Reads a query or a form body. `URLSearchParams` alone would turn bad UTF-8 into U+FFFD, and so merge two inputs. */
export function parseForm(encoded: string | Uint8Array): URLSearchParams {
  try {
    const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
    const text = typeof encoded === 'string' ? encoded : decoder.decode(encoded);
    const decode = (part: string): string => decodeURIComponent(part.replaceAll('+', ' '));
    const pairs = Array.from(text.matchAll(/(?=[^&])([^&=]*)=?([^&]*)/g), ([, name = '', value = '']) =>
      [name, value].map(decode),
    );
    return new URLSearchParams(pairs);
  } catch {
    throw new HttpError(400, 'parameters must be percent-encoded UTF-8');
  }
}

/** The value of a parameter that the query must have exactly once. */
export function soleParameter({ query }: Call, name: string): string {
  const [value, ...more] = parseForm(query).getAll(name);
  if (value === undefined || more.length > 0) throw new HttpError(400, `the query must have one "${name}" parameter`);
  return value;
}

/** The whole body, or a 413 as soon as it is known to be over `limit` bytes. */
export async function readBody({ request }: Call, limit: number): Promise<Buffer> {
  const checkSize = (size: number): void => {
    if (size > limit) throw new HttpError(413, `the body must be at most ${limit} bytes`);
  };
  checkSize(Number(request.headers['content-length'] ?? 0));
  const parts: Buffer[] = [];
  let size = 0;
  try {
    // Destroying the request would take the connection with it, and the 413 too.
    for await (const part of request.iterator({ destroyOnReturn: false })) {
      parts.push(part);
      size += part.length;
      checkSize(size);
    }
  } catch (error) {
    throw error instanceof HttpError ? error : new HttpError(400, 'the body was cut short');
  }
  return Buffer.concat(parts);
}
