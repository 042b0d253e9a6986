// Requests and responses, in the one form that both handlers translate to and from.
import { toBytes } from '../core/bytes';

export interface Question {
  readonly method: string;
  /** The path and query, still percent-encoded. */
  readonly target: string;
  /** The same before a router took its mount point off. Redirects are made from it. */
  readonly originalTarget: string;
  /** `name` is in lower case. */
  header(name: string): string | undefined;
}

export type HeaderFields = Record<string, string>;

/** A body that is read as it is sent. Whoever takes it calls `close`, which never fails, however sending ends. */
export interface StreamedBody {
  /** Each part is the caller's to keep. Undefined is the end. */
  next(): Promise<Uint8Array | undefined>;
  close(): Promise<void>;
}

export interface Reply {
  readonly status: number;
  readonly headers: HeaderFields;
  readonly body?: Uint8Array | StreamedBody | undefined;
}

const REASONS = {
  301: 'Moved Permanently',
  400: 'Bad Request',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  412: 'Precondition Failed',
  416: 'Range Not Satisfiable',
  500: 'Internal Server Error',
} as const;

export type PlainStatus = keyof typeof REASONS;

/** A reply that says its status and nothing else, so that it cannot show a path. */
export function plainReply(status: PlainStatus, fields: HeaderFields = {}): Reply {
  const body = toBytes(`${REASONS[status]}\n`);
  const headers = {
    'Content-Type': 'text/plain; charset=utf-8',
    'Content-Length': String(body.length),
    'X-Content-Type-Options': 'nosniff',
    ...fields,
  };
  return { status, headers, body };
}

export function isStreamed(body: Reply['body']): body is StreamedBody {
  return body !== undefined && 'next' in body;
}

/**
 * `parts` as a body. The first part is read now, while a failure can still become a status; that also enters the
 * generator, so that its `finally` blocks run on `close`.
 */
export async function streamed(parts: AsyncGenerator<Uint8Array, undefined>): Promise<StreamedBody> {
  let first = (await parts.next()).value;
  return {
    async next() {
      const part = first ?? (await parts.next()).value;
      first = undefined;
      return part;
    },
    async close() {
      await parts.return(undefined);
    },
  };
}
