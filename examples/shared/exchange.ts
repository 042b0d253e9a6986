import { type IncomingMessage, maxHeaderSize, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { type Api, HttpError, type Reply } from './http';
import { kindOf, type Log } from './log';

/** Answers one request and logs it, without its query or body. Never rejects. */
export async function exchange(api: Api, request: IncomingMessage, response: ServerResponse, log: Log): Promise<void> {
  const started = performance.now();
  const { method = '', url = '' } = request;
  const [, asked, query = ''] = /^([^?]*)\??(.*)/.exec(url) ?? [];
  // Only a known path is logged: a mistyped one, as in /hash&str=secret, can hold a value.
  const path = api.paths.find((known) => known === asked);
  let reply: Reply;
  let error: string | undefined;
  try {
    if (path === undefined) throw new HttpError(404, `use one of ${api.paths.join(', ')}`);
    reply = await api.answer({ method, path, query, request });
  } catch (cause) {
    if (!(cause instanceof HttpError)) error = kindOf(cause);
    const { status, message } = cause instanceof HttpError ? cause : new HttpError(500, 'the store failed');
    reply = api.refuse(status, message, path);
  }
  await send(reply, request, response).catch((cause) => {
    error ??= kindOf(cause);
  });
  log('request', { method, path, status: reply.status, ms: Number((performance.now() - started).toFixed(1)), error });
}

/** Answers and logs a request that Node could not parse, which by itself would get a bare status and no log line. */
export function refuseUnreadable(api: Api, cause: Error, socket: Duplex, log: Log): void {
  const error = kindOf(cause);
  if (!error.startsWith('HPE_') || !socket.writable) {
    socket.destroy();
    return;
  }
  const reply =
    error === 'HPE_HEADER_OVERFLOW'
      ? api.refuse(431, `the URL and headers must be at most ${maxHeaderSize} bytes`)
      : api.refuse(400, 'the request must be valid HTTP, with its URL percent-encoded');
  const { status, body } = reply;
  const headers = Object.entries({ ...headersOf(reply), Connection: 'close' }).map((header) => header.join(': '));
  socket.end([`HTTP/1.1 ${status} ${STATUS_CODES[status]}`, ...headers, '', body].join('\r\n'), () => socket.destroy());
  log('request', { status, error });
}

function headersOf({ headers, body }: Reply): Record<string, string | number> {
  return {
    'X-Content-Type-Options': 'nosniff',
    ...(body !== undefined && { 'Content-Type': 'application/json; charset=utf-8' }),
    ...(typeof body === 'string' && { 'Content-Length': Buffer.byteLength(body) }),
    ...headers,
  };
}

async function send(reply: Reply, request: IncomingMessage, response: ServerResponse): Promise<void> {
  // What is left of a refused body is thrown away, so that the client gets as far as reading the reply.
  request.resume();
  response.writeHead(reply.status, headersOf(reply));

  // A pipelined response that waits for its turn is not told when its connection closes.
  const { socket } = request;
  const { body = [] } = reply;
  const gone = new AbortController();
  const abort = (): void => gone.abort();
  if (socket.destroyed) abort();
  socket.setMaxListeners(0).once('close', abort);
  try {
    await pipeline(typeof body === 'string' ? [body] : body, response, { signal: gone.signal });
  } finally {
    socket.off('close', abort);
  }
}
