import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import express from 'express';
import { defineFs } from 'stratafs';
import { HttpFs } from 'stratafs/http';
import { onTestFinished } from 'vitest';

/** Serves `listener` on a loopback port until the test ends. */
export async function listen(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  const { port } = server.address();
  return { port, origin: `http://127.0.0.1:${port}` };
}

/** Sends `path` exactly as it is written, and resolves once the response's headers are in. */
export async function begin(port, path, options) {
  const [response] = await once(request({ host: '127.0.0.1', port, path, agent: false, ...options }).end(), 'response');
  return response;
}

const answer = (status, headers, bytes) => ({ status, headers, bytes, text: bytes.toString() });

/** A function that asks a server with `listener` for a path. */
export async function clientOf(listener) {
  const { port } = await listen(listener);
  return async (path, headers = {}, method = 'GET') => {
    const response = await begin(port, path, { headers, method });
    return answer(response.statusCode, response.headers, await buffer(response));
  };
}

/** The ways to reach an HttpFs. Each gives a function like that of `clientOf`. */
export const TRANSPORTS = {
  'node:http': (fs, options) => clientOf(new HttpFs(fs, options).handler),
  Express(fs, options) {
    const { handler } = new HttpFs(fs, options);
    return clientOf(
      express()
        .disable('x-powered-by')
        .use((request, response) => handler(request, response)),
    );
  },
  async Fetch(fs, options) {
    const handle = new HttpFs(fs, options).fetch;
    return async (path, headers = {}, method = 'GET') => {
      const response = await handle(new Request(`http://localhost${path}`, { headers, method }));
      return answer(response.status, Object.fromEntries(response.headers), Buffer.from(await response.arrayBuffer()));
    };
  },
};

/** `source`, as a filesystem that cannot block. `overrides` replaces some of its methods. */
export function asyncOnly(source, overrides) {
  return defineFs({
    stat: (path) => source.lstat(path),
    readDir: (path) => source.readDir(path),
    readFile: (path) => source.readFile(path),
    ...overrides,
  });
}

/** Bytes in which no long run repeats, so that a wrong offset shows. */
export function patterned(size) {
  const bytes = Buffer.alloc(size);
  for (let index = 0; index < size; index++) bytes[index] = index ^ (index >> 8) ^ (index >> 16);
  return bytes;
}
