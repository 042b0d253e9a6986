// Sources as the web gives them. The server is this file's own, on the loopback address.
import { openAsBlob } from 'node:fs';
import { createServer } from 'node:http';
import { pathToFileURL } from 'node:url';
import { ZipFs } from 'stratafs/zip';
import { describe, expect, onTestFinished, test } from 'vitest';
import { codeOf, errorOf } from '../../support/outcomes';
import { tempFolder } from '../../support/temp';
import { craftZip } from '../zip/craft';
import { archiveOf, contents, disk, expectBytes, expectFailure, FORMATS, MiB, noise, readInParts } from './support';

/** Serves `site.bytes` with ranges. `site.intercept` may answer a request instead, and then returns true. */
async function serve(bytes, { maxLength = Number.POSITIVE_INFINITY, intercept } = {}) {
  const site = { bytes, etag: '"1"', intercept, requests: [], sent: 0 };
  const server = createServer((request, response) => {
    site.requests.push(request.headers);
    if (site.intercept?.(request, response)) return;
    const { length } = site.bytes;
    const [, first, last] = /^bytes=(\d*)-(\d+)$/.exec(request.headers.range ?? '') ?? [];
    if (last === undefined) return void response.end(site.bytes);
    const start = first ? Number(first) : Math.max(0, length - last);
    const end = Math.min(first ? Number(last) + 1 : length, length, start + maxLength);
    if (start >= end) return void response.writeHead(416).end();
    site.sent += end - start;
    response.writeHead(206, { 'content-range': `bytes ${start}-${end - 1}/${length}`, etag: site.etag });
    response.end(site.bytes.subarray(start, end));
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  site.url = `http://127.0.0.1:${server.address().port}/archive`;
  return site;
}

const answering =
  (status, when = () => true) =>
  (request, response) =>
    when(request) && response.writeHead(status).end();
const suffix = ({ headers }) => headers.range?.startsWith('bytes=-');

describe.each(FORMATS)('a $name', (format) => {
  const { Archive } = format;
  const tree = { '/f': 'text', '/large': noise(2 * MiB) };
  const made = archiveOf(format, tree);
  const expected = { '/f': 'text', '/large': tree['/large'].toString('latin1') };

  test('opens from an ArrayBuffer, a file: URL or a Response, and can block', async () => {
    const bytes = await made;
    const path = `${tempFolder()}/an archive#1`;
    await disk.writeFile(path, bytes);
    const url = pathToFileURL(path);
    for (const source of [new Uint8Array(bytes).buffer, url, url.href, new Response(bytes)]) {
      await using fs = await Archive.open(source);
      expect(await contents(fs)).toEqual(expected);
      expect(fs.readFileSync('/f', 'utf8')).toBe('text');
    }
    using fs = Archive.openSync(url);
    expect(fs.readFileSync('/f', 'utf8')).toBe('text');
  });

  test('opens from a Blob or a File, and cannot block', async () => {
    const path = `${tempFolder()}/archive`;
    await disk.writeFile(path, await made);
    for (const source of [new Blob([await made]), new File([await made], 'archive'), await openAsBlob(path)]) {
      const fs = await Archive.open(source);
      expect(await contents(fs)).toEqual(expected);
      expect([await codeOf(() => fs.statSync('/f')), await codeOf(() => Archive.openSync(source))]).toEqual([
        'ENOTSUP',
        'ENOTSUP',
      ]);
    }
  });

  test.each([
    ['gives ranges', {}],
    ['gives short ranges', { maxLength: 50_000 }],
    ['refuses ranges from the end', { intercept: answering(501, suffix) }],
    ['refuses all ranges', { intercept: answering(416, ({ headers }) => headers.range) }],
    ['ignores ranges', { intercept: ({ headers }) => !delete headers.range }],
    [
      'redirects',
      { intercept: ({ url }, response) => url !== '/to' && response.writeHead(302, { location: '/to' }).end() },
    ],
  ])('opens from a server that %s', async (_, behaviour) => {
    const { url } = await serve(await made, behaviour);
    for (const source of [url, new URL(url)]) expect(await contents(await Archive.open(source))).toEqual(expected);
    expect(await codeOf(() => Archive.openSync(url))).toBe('ENOTSUP');
  });

  test.each([
    [404, 'ENOENT'],
    [403, 'EACCES'],
    [500, 'EIO'],
  ])('an answer of %i is %s, and the error holds no secret of the URL', async (status, code) => {
    const { url } = await serve(await made, { intercept: answering(status) });
    const secret = `${url.replace('//', '//me:hush@')}?token=hush`;
    const error = await expectFailure(Archive.open(secret), code, new RegExp(`answered ${status}`));
    expect([error.path, error.message.includes('hush')]).toEqual([url, false]);
    await expectFailure(Archive.open(await fetch(url)), code, /answered/);
  });

  test('a download that breaks off is an error', async () => {
    const bytes = await made;
    const cut = (_, response) => {
      response
        .writeHead(200, { 'content-length': bytes.length })
        .write(bytes.subarray(0, 1024), () => response.destroy());
      return true;
    };
    await expectFailure(Archive.open((await serve(bytes, { intercept: cut })).url), 'EIO', /connection/);
  });

  test('stops opening on a signal', async () => {
    const stop = new AbortController();
    const opening = Archive.open(new Blob([await made]), { signal: stop.signal });
    stop.abort('enough');
    expect(await errorOf(opening)).toBe('enough');
  });

  test('refuses what it cannot use', async () => {
    const used = new Response(await made);
    await used.arrayBuffer();
    await expectFailure(Archive.open(used), 'ERR_INVALID_ARG_VALUE', /body has not been read/);
    await expectFailure(Archive.open(new URL('data:,text')), 'ERR_INVALID_ARG_VALUE', /https: URL/);
    await expectFailure(Archive.open(await made, { headers: {} }), 'ERR_INVALID_ARG_VALUE', /options.headers/);
    await expectFailure(Archive.open(new Response(await made), { maxSpoolBytes: MiB }), 'EFBIG', /maxSpoolBytes/);
    await expectFailure(Archive.open((await serve(Buffer.alloc(0))).url), 'EINVAL', /not a/);
  });
});

describe('a large zip on a server', () => {
  const entries = Array.from({ length: 2000 }, (_, index) => ({ name: `f${index}`, data: noise(5000, index) }));
  const bytes = craftZip([...entries, { name: 'large', data: noise(3 * MiB) }]);

  test('gives one entry for a few small requests', async () => {
    const site = await serve(bytes);
    expectBytes(await (await ZipFs.open(site.url)).readFile('f1000'), noise(5000, 1000));
    expect(site.requests.length).toBeLessThanOrEqual(4);
    expect(site.sent).toBeLessThan(350_000);
  });

  test('sends the headers, and the login of the URL, with every request', async () => {
    const site = await serve(bytes);
    const zip = await ZipFs.open(site.url.replace('//', '//me:p%40ss@'), { headers: { 'x-key': 'k' } });
    await zip.readFile('f0');
    const sent = new Set(site.requests.map((headers) => `${headers['x-key']} ${headers.authorization}`));
    expect([...sent]).toEqual([`k Basic ${btoa('me:p@ss')}`]);
  });

  test.each([
    ['its ETag', { etag: '"2"' }],
    ['its size', { bytes: Buffer.concat([Buffer.from('x'), bytes]) }],
  ])('is stale once %s has changed', async (_, change) => {
    const site = await serve(bytes);
    const zip = await ZipFs.open(site.url);
    Object.assign(site, change);
    await expectFailure(zip.readFile('f5'), 'ESTALE', /changed on the server/);
  });

  test('carries on after a connection that is dropped, and gives up after several', async () => {
    const site = await serve(bytes);
    const zip = await ZipFs.open(site.url);
    let drops = 1;
    site.intercept = (_, response) => drops-- > 0 && response.destroy();
    expectBytes(await readInParts(zip, 'large'), noise(3 * MiB));
    drops = 9;
    await expectFailure(zip.readFile('f5'), 'EIO', /connection/);
  });

  test('stops waiting for a silent server on a signal', async () => {
    const stop = new AbortController();
    const intercept = () => !stop.abort('enough');
    expect(await errorOf(ZipFs.open((await serve(bytes, { intercept })).url, { signal: stop.signal }))).toBe('enough');
  });
});
