import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { MemMapFs } from 'stratafs';
import { HttpFs } from 'stratafs/http';
import { describe, expect, test, vi } from 'vitest';
import { begin, listen } from './serving';

const MiB = 2 ** 20;
const eventually = (check) => vi.waitFor(check, { timeout: 20_000 });

/** Serves a sparse file of 1 GiB at /big, and counts what is done with it. `beforeOpen` may hold an open back. */
function watched(beforeOpen) {
  const fs = MemMapFs.from({ '/big': '', '/small': 'small' });
  fs.truncateSync('/big', 1024 * MiB);
  const seen = { opened: 0, closed: 0, bytes: 0, errors: [] };
  const open = fs.open.bind(fs);
  fs.open = async (path) => {
    await beforeOpen?.();
    const file = await open(path);
    const [readAt, close] = [file.readAt.bind(file), file.close.bind(file)];
    seen.opened++;
    Object.assign(file, { canBlock: false });
    file.close = () => close().then(() => seen.closed++);
    file.readAt = async (part, position) => {
      // Short reads, as a remote store gives.
      const count = await readAt(part.subarray(0, 50_000), position);
      seen.bytes += count;
      return count;
    };
    return file;
  };
  return { fs, seen, http: new HttpFs(fs, { onError: (error) => seen.errors.push(error) }) };
}

describe('through node:http', () => {
  test('a client that stops reading stops the reads, and its leaving closes the file', async () => {
    const { http, seen } = watched();
    const response = await begin((await listen(http.handler)).port, '/big');
    await sleep(300);
    expect(seen).toMatchObject({ opened: 1, closed: 0 });
    response.destroy();
    await eventually(() => expect(seen).toMatchObject({ closed: 1, errors: [] }));
    expect(seen.bytes).toBeLessThan(64 * MiB);
  });

  test('a client that leaves before the file is open does not leave it open', async () => {
    let socket = undefined as never;
    let left = undefined as never;
    const { http, seen } = watched(() => {
      socket.destroy();
      return left;
    });
    const { port } = await listen((request, response) => {
      left = new Promise((resolve) => response.on('close', resolve));
      http.handler(request, response);
    });
    socket = connect(port, '127.0.0.1');
    socket.write('GET /big HTTP/1.1\r\nHost: localhost\r\n\r\n');
    await eventually(() => expect(seen).toMatchObject({ opened: 1, closed: 1, errors: [] }));
    expect(seen.bytes).toBeLessThan(MiB);
  });

  test('pipelined requests that never got their turn close their files too', async () => {
    const { http, seen } = watched();
    const socket = connect((await listen(http.handler)).port, '127.0.0.1');
    socket.write('GET /big HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(5));
    await eventually(() => expect(seen.opened).toBe(5));
    socket.destroy();
    await eventually(() => expect(seen.closed).toBe(5));
  });

  test('a file that shrinks breaks the connection', async () => {
    const { fs, http, seen } = watched();
    const response = await begin((await listen(http.handler)).port, '/big');
    await fs.truncate('/big');
    await expect(buffer(response)).rejects.toThrow('aborted');
    expect(seen).toMatchObject({ closed: 1, errors: [{ code: 'EIO' }] });
  });

  test('a response that something else has sent is left alone', async () => {
    const { http, seen } = watched();
    const { origin } = await listen((request, response) => {
      http.handler(request, response);
      response.writeHead(503).end('too slow');
    });
    expect(await (await fetch(`${origin}/big`)).text()).toBe('too slow');
    await eventually(() => expect(seen).toMatchObject({ opened: 1, closed: 1, errors: [] }));
  });
});

describe('through Fetch', () => {
  const request = (path, options) => new Request(`http://localhost${path}`, options);

  test('whole bodies and ranges close their files', async () => {
    const { http, seen } = watched();
    expect(await (await http.fetch(request('/small'))).text()).toBe('small');
    const ranged = await http.fetch(request('/big', { headers: { range: `bytes=-${MiB}` } }));
    expect((await ranged.arrayBuffer()).byteLength).toBe(MiB);
    expect(seen).toMatchObject({ opened: 2, closed: 2 });
  });

  test.each([0, 3])('nothing is read ahead, and cancelling after %i reads closes the file', async (reads) => {
    const { http, seen } = watched();
    const reader = (await http.fetch(request('/big'))).body.getReader();
    for (let count = 0; count < reads; count++) await reader.read();
    await sleep(20);
    await reader.cancel();
    expect(seen).toMatchObject({ closed: 1, errors: [] });
    expect(seen.bytes).toBeLessThan(MiB);
  });

  test.each(['before', 'after'])('an abort %s the response closes the file', async (when) => {
    const { http, seen } = watched();
    const controller = new AbortController();
    if (when === 'before') controller.abort();
    const response = await http.fetch(request('/big', { signal: controller.signal }));
    controller.abort();
    await expect(response.body.getReader().read()).rejects.toMatchObject({ name: 'AbortError' });
    await eventually(() => expect(seen).toMatchObject({ closed: 1, errors: [] }));
  });

  test('a response that is dropped closes the file when it is collected', async () => {
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc');
    const { http, seen } = watched();
    await http.fetch(request('/big')).then(() => {});
    await eventually(() => {
      collect();
      expect(seen).toMatchObject({ opened: 1, closed: 1 });
    });
  });

  test('a file that shrinks fails the body', async () => {
    const { fs, http, seen } = watched();
    const response = await http.fetch(request('/big'));
    await fs.truncate('/big');
    await expect(response.arrayBuffer()).rejects.toThrow('the file has shrunk');
    expect(seen).toMatchObject({ closed: 1, errors: [{ code: 'EIO' }] });
  });
});
