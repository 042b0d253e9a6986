import { once } from 'node:events';
import { Agent, createServer, request as httpRequest } from 'node:http';
import { HOST } from './sandbox.js';

/**
 * An HTTP relay to a loopback port that lists the requests it sees, as `{ method, url, headers, isOver }`.
 * Set `intercept` to play the server: if it returns `{ status, headers, body }` for a request, that is the answer.
 * If it returns `'lose'`, the request goes through and its answer does not come back.
 */
export async function startTap(targetPort) {
  const agent = new Agent({ keepAlive: true });
  const tap = { requests: [], intercept: undefined };

  const server = createServer({ keepAliveTimeout: 600_000 }, async (incoming, outgoing) => {
    const { method, url, headers } = incoming;
    const seen = { method, url: decodeURIComponent(url), headers, isOver: false };
    tap.requests.push(seen);
    outgoing.on('close', () => {
      seen.isOver = true;
    });
    const canned = await tap.intercept?.(seen);
    if (canned && canned !== 'lose') {
      incoming.resume().on('end', () => outgoing.writeHead(canned.status ?? 200, canned.headers).end(canned.body));
      return;
    }
    const onward = httpRequest({ host: HOST, port: targetPort, method, path: url, headers, agent }, (answer) => {
      if (canned) return void answer.resume().on('end', () => outgoing.destroy());
      answer.on('error', () => outgoing.destroy()).pipe(outgoing.writeHead(answer.statusCode, answer.headers));
    });
    onward.on('error', () => outgoing.destroy());
    outgoing.on('close', () => outgoing.writableFinished || onward.destroy());
    incoming.pipe(onward);
  }).listen(0, HOST);
  await once(server, 'listening');

  return Object.assign(tap, {
    port: server.address().port,
    /** The requests that `work` makes. */
    async during(work) {
      const start = tap.requests.length;
      await work();
      return tap.requests.slice(start);
    },
    async stop() {
      agent.destroy();
      server.closeAllConnections();
      await new Promise((closed) => server.close(closed));
    },
  });
}
