import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SecureContextOptions } from 'node:tls';
import type { Address } from './flags';
import { type Api, type Call, HttpError, type Reply } from './http';
import { kindOf, type Log } from './log';
import { attempt } from './run';

/** How long requests in flight get to finish once the server is stopping. */
const GRACE_MS = 30_000;

export interface ServeOptions {
  readonly address: Address;
  readonly tls?: SecureContextOptions | undefined;
  readonly log: Log;
  readonly stopping: Promise<unknown>;
  /** More fields for the line that says the server is up. */
  readonly details: Record<string, unknown>;
}

/** Serves `api` until `stopping` resolves and the requests in flight have finished. */
export async function serve(api: Api, { address, tls, log, stopping, details }: ServeOptions): Promise<void> {
  const server = tls ? createSecureServer(tls) : createServer();
  const sockets = new Set<Socket>();
  const inFlight = new Set<Promise<void>>();
  server.on('connection', (socket: Socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  server.on('request', (request, response) => {
    if (!server.listening) response.setHeader('Connection', 'close');
    const work = exchange(api, request, response, log).finally(() => inFlight.delete(work));
    inFlight.add(work);
  });

  await attempt(`listen on port ${address.port}`, () => once(server.listen(address), 'listening'));
  const { address: ip, port } = server.address() as AddressInfo;
  const host = address.host ?? ip;
  log('listening', {
    url: `${tls ? 'https' : 'http'}://${host.includes(':') ? `[${host}]` : host}:${port}`,
    ...details,
  });

  await stopping;
  server.close();
  log('stopping', { inFlight: inFlight.size });
  const drain = async (): Promise<void> => {
    while (inFlight.size > 0) await Promise.all(inFlight);
  };
  await Promise.race([drain(), sleep(GRACE_MS, undefined, { ref: false })]);
  for (const socket of sockets) socket.destroy();
}

/** Answers one request and logs it, without its query or body. Never rejects. */
async function exchange(api: Api, request: IncomingMessage, response: ServerResponse, log: Log): Promise<void> {
  const started = performance.now();
  const [, path = '', query = ''] = /^([^?]*)\??(.*)/.exec(request.url ?? '') ?? [];
  const call: Call = { method: request.method ?? '', path, query, request };
  let error: string | undefined;
  const reply = await api.answer(call).catch((cause) => {
    if (cause instanceof HttpError) return api.refuse(cause.status, cause.message, call);
    error = kindOf(cause);
    return api.refuse(500, 'the store failed', call);
  });
  await send(reply, request, response).catch((cause) => {
    error ??= kindOf(cause);
  });
  const ms = Number((performance.now() - started).toFixed(1));
  log('request', { method: call.method, path, status: reply.status, ms, error });
}

async function send(
  { status, headers, body }: Reply,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  // What is left of a refused body is thrown away, so that the client gets as far as reading the reply.
  request.resume();
  if (body !== undefined) response.setHeader('Content-Type', 'application/json; charset=utf-8');
  if (typeof body === 'string') response.setHeader('Content-Length', Buffer.byteLength(body));
  response.writeHead(status, { 'X-Content-Type-Options': 'nosniff', ...headers });

  // A pipelined response that waits for its turn is not told when its connection closes.
  const { socket } = request;
  const gone = new AbortController();
  const abort = (): void => gone.abort();
  if (socket.destroyed) abort();
  socket.setMaxListeners(0).once('close', abort);
  try {
    await pipeline(typeof body === 'string' ? [body] : (body ?? []), response, { signal: gone.signal });
  } finally {
    socket.off('close', abort);
  }
}
