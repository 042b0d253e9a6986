import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Transform } from 'node:stream';
import { HOST } from './sandbox.js';

/** A stream that passes each chunk on after `ms`, however many are on their way. */
function delayLine(ms) {
  return new Transform({
    transform(chunk, _, next) {
      setTimeout(() => this.push(chunk), ms);
      next();
    },
    flush: (end) => void setTimeout(end, ms),
  });
}

/**
 * A relay to a loopback port, whose connections can be cut: with a reset, or `politely` with an early end.
 * It adds `delayMs` to each round trip.
 */
export async function startProxy(targetPort, { politely = false, delayMs = 0 } = {}) {
  const sockets = new Set();
  const allowance = { up: Infinity, down: Infinity };
  let isCut = false;

  const cut = () => {
    isCut = true;
    for (const socket of sockets) {
      if (politely || socket.connecting || socket.writableEnded) socket.destroy();
      else socket.resetAndDestroy();
    }
    sockets.clear();
  };

  const relay = (from, to, direction) => {
    sockets.add(from);
    from.on('error', () => to.destroy());
    from.on('close', () => sockets.delete(from));
    from.on('data', (chunk) => {
      allowance[direction] -= chunk.length;
      if (allowance[direction] < 0 && !isCut) cut();
    });
    (delayMs ? from.pipe(delayLine(delayMs / 2)) : from).pipe(to);
  };

  const server = createServer({ noDelay: true }, (client) => {
    if (isCut) return client.resetAndDestroy();
    const target = connect({ port: targetPort, host: HOST, noDelay: true });
    relay(client, target, 'up');
    relay(target, client, 'down');
  }).listen(0, HOST);
  await once(server, 'listening');

  return {
    port: server.address().port,
    /** Cuts every connection, and each new one until `mend`. */
    cut,
    /** Cuts once this many more bytes have gone `up` to the server, or come `down` from it. */
    cutAfter(bytes) {
      Object.assign(allowance, bytes);
    },
    /** Passes nothing more on the connections that are open, and leaves them open. */
    stall() {
      for (const socket of sockets) socket.unpipe().pause();
    },
    mend() {
      isCut = false;
      allowance.up = allowance.down = Infinity;
    },
    async stop() {
      cut();
      await new Promise((closed) => server.close(closed));
    },
  };
}
