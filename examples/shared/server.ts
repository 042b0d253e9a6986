import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SecureContextOptions } from 'node:tls';
import { exchange, refuseUnreadable } from './exchange';
import type { Address } from './flags';
import type { Api } from './http';
import type { Log } from './log';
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
  const latest = new WeakMap<Duplex, ServerResponse>();
  server.on('connection', (socket: Socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  server.on('request', (request, response) => {
    if (!server.listening) response.setHeader('Connection', 'close');
    latest.set(request.socket, response);
    const work = exchange(api, request, response, log).finally(() => inFlight.delete(work));
    inFlight.add(work);
  });
  server.on('clientError', (error, socket) => {
    const last = latest.get(socket);
    // Trouble in the middle of an exchange is that exchange's to log.
    if (last && !(last.req.complete && last.writableFinished)) socket.destroy();
    else refuseUnreadable(api, error, socket, log);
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
