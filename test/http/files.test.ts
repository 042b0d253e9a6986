import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readdirSync, readlinkSync, symlinkSync, writeFileSync } from 'node:fs';
import express from 'express';
import { BasePathFs, MemMapFs, OsFs } from 'stratafs';
import { HttpFs } from 'stratafs/http';
import { describe, expect, test, vi } from 'vitest';
import { tempFolder } from '../support/temp';
import { asOrdinaryUser } from '../support/user';
import { asyncOnly, clientOf, patterned, TRANSPORTS } from './serving';

const site = () =>
  MemMapFs.from({
    '/index.html': '<h1>home</h1>',
    '/a.txt': 'hello',
    '/empty.txt': '',
    '/docs/index.html': '<h1>docs</h1>',
    '/plain/file': 'x',
    '/.env': 'secret',
    '/.git/config': 'secret',
  });

describe.each(Object.entries(TRANSPORTS))('through %s', (_name, serve) => {
  test.each([
    ['memory', site],
    ['a filesystem that cannot block', () => asyncOnly(site())],
  ])('serves files and index pages from %s', async (_kind, makeFs) => {
    const ask = await serve(makeFs());
    expect(await ask('/a.txt?v=1')).toMatchObject({
      status: 200,
      text: 'hello',
      headers: { 'content-length': '5', 'accept-ranges': 'bytes', 'x-content-type-options': 'nosniff' },
    });
    expect(await ask('/empty.txt')).toMatchObject({ status: 200, text: '', headers: { 'content-length': '0' } });
    expect((await ask('/')).text).toBe('<h1>home</h1>');
    expect((await ask('/docs/')).text).toBe('<h1>docs</h1>');
  });

  test.each([131_071, 131_072, 131_073, 1_000_003])('sends all of a file of %i bytes', async (size) => {
    const content = patterned(size);
    const ask = await serve(MemMapFs.from({ '/f': content }));
    expect((await ask('/f')).bytes.equals(content)).toBe(true);
  });

  test.each(['/a.txt', '/', '/docs', '/missing'])('HEAD %s has the headers of GET and no body', async (path) => {
    const ask = await serve(site());
    const [get, head] = [await ask(path), await ask(path, {}, 'HEAD')];
    expect([head.status, head.text]).toEqual([get.status, '']);
    expect({ ...head.headers, date: '' }).toEqual({ ...get.headers, date: '' });
  });

  test.each([
    ['a.html', 'text/html; charset=utf-8'],
    ['a.min.mjs', 'text/javascript; charset=utf-8'],
    ['a.PNG', 'image/png'],
    ['a.wasm', 'application/wasm'],
    ['html', 'application/octet-stream'],
    ['a.constructor', 'application/octet-stream'],
    ['a.html/b', 'application/octet-stream'],
  ])('%s is sent as %s', async (name, type) => {
    const ask = await serve(MemMapFs.from({ [`/${name}`]: 'x' }));
    expect((await ask(`/${name}`)).headers['content-type']).toBe(type);
  });

  test.each([
    ['/missing', 404],
    ['/a.txt/', 404],
    ['/a.txt/x', 404],
    ['/plain/', 404],
    ['/plain%2Ffile', 404],
    ['/plain%2F..%2F.env', 404],
    [`/${'n'.repeat(300)}`, 404],
    ['/n'.repeat(3000), 404],
    ['/%', 400],
    ['/%zz', 400],
    ['/%ff', 400],
    ['/%c0%ae', 400],
    ['/a.txt%00', 400],
  ])('refusal %#', async (path, status) => {
    expect((await (await serve(site()))(path)).status).toBe(status);
  });

  test.each(['POST', 'PUT', 'DELETE', 'OPTIONS'])('%s is a 405', async (method) => {
    const ask = await serve(site());
    expect(await ask('/a.txt', {}, method)).toMatchObject({ status: 405, headers: { allow: 'GET, HEAD' } });
  });

  test.each([
    ['/docs', '/docs/'],
    ['/docs?a=1&b=%20', '/docs/?a=1&b=%20'],
    ['//example.com', '/example.com/'],
    ['///example.com', '/example.com/'],
    ['/%5Cexample.com', '/%5Cexample.com/'],
    ['/a%0D%0AX:%201', '/a%0D%0AX:%201/'],
  ])('redirects %s to %s', async (path, location) => {
    const fs = MemMapFs.from({ '/docs': null, '/example.com': null, '/\\example.com': null, '/a\r\nX: 1': null });
    expect(await (await serve(fs))(path)).toMatchObject({ status: 301, headers: { location } });
  });

  test.each([
    [undefined, 404],
    [false, 404],
    ['ignore', 404],
    ['deny', 403],
    ['allow', 200],
    [true, 200],
  ])('with dotfiles %s a hidden name is a %i', async (dotfiles, status) => {
    const ask = await serve(site(), { dotfiles });
    for (const path of ['/.env', '/%2Eenv', '/.git/config']) expect((await ask(path)).status).toBe(status);
  });

  test.each(['/my files', '/my files/', 'my files'])('serves only below the prefix %j', async (prefix) => {
    const ask = await serve(site(), { prefix });
    expect((await ask('/my%20files/a.txt')).text).toBe('hello');
    expect((await ask('/my%20files')).headers.location).toBe('/my%20files/');
    expect((await ask('/my%20files/docs')).headers.location).toBe('/my%20files/docs/');
    for (const path of ['/', '/a.txt', '/my%20filesa.txt']) expect((await ask(path)).status).toBe(404);
  });

  test('Cache-Control is the default, a string, or chosen by path', async () => {
    const header = async (cacheControl, path) =>
      (await (await serve(site(), { cacheControl }))(path)).headers['cache-control'];
    expect(await header(undefined, '/a.txt')).toBe('no-cache');
    expect(await header('max-age=60', '/a.txt')).toBe('max-age=60');
    expect(await header('max-age=60', '/missing')).toBeUndefined();
    expect(await header((path) => `x="${path}"`, '/docs/')).toBe('x="/docs/index.html"');
  });

  test('a folder named index.html is no index', async () => {
    const ask = await serve(MemMapFs.from({ '/index.html/f': 'x' }), { listing: true });
    expect((await ask('/')).text).toContain('href="index.html/"');
  });

  test('on a disk, what may not be read is a 403 and links stay inside', () =>
    asOrdinaryUser(async () => {
      const top = tempFolder();
      mkdirSync(`${top}/public/shut`, { recursive: true });
      writeFileSync(`${top}/outside`, 'outside');
      writeFileSync(`${top}/public/locked`, 'x', { mode: 0 });
      writeFileSync(`${top}/public/open`, 'open');
      chmodSync(`${top}/public/shut`, 0);
      mkdirSync(`${top}/public/unlisted`, { mode: 0o300 });
      writeFileSync(`${top}/public/unlisted/index.html`, 'index');
      execFileSync('mkfifo', [`${top}/public/pipe`]);
      const links = { inside: 'open', up: '../outside', absolute: `${top}/outside`, loop: 'loop' };
      for (const [name, target] of Object.entries(links)) symlinkSync(target, `${top}/public/${name}`);
      const ask = await serve(new BasePathFs(new OsFs(), `${top}/public`), { listing: true });

      const expected = {
        '': 200,
        inside: 200,
        locked: 403,
        'shut/': 403,
        pipe: 403,
        up: 403,
        absolute: 404,
        loop: 404,
      };
      for (const [name, status] of Object.entries(expected)) {
        const reply = await ask(`/${name}`);
        expect([name, reply.status, (await ask(`/${name}`, {}, 'HEAD')).status]).toEqual([name, status, status]);
        expect(JSON.stringify([reply.headers, reply.text])).not.toMatch(/stratafs-|outside/);
      }
      expect((await ask('/locked', { 'if-none-match': '*' })).status).toBe(403);
      expect(await ask('/unlisted')).toMatchObject({ status: 301 });
      expect(await ask('/unlisted/')).toMatchObject({ status: 200, text: 'index' });
    }));

  test.runIf(process.platform === 'linux')('no kind of reply leaves a descriptor open', async () => {
    const top = tempFolder();
    mkdirSync(`${top}/folder`);
    for (const name of ['small', 'unlucky']) writeFileSync(`${top}/${name}`, 'x');
    writeFileSync(`${top}/large`, patterned(500_000));
    const cacheControl = (path) => (path === '/unlucky' ? 'bad\n' : 'no-store');
    const ask = await serve(new BasePathFs(new OsFs(), top), { cacheControl });
    const statuses = [];
    for (const path of ['/small', '/large', '/folder', '/unlucky']) statuses.push((await ask(path)).status);
    for (const headers of [{ range: 'bytes=9-' }, { 'if-match': '"x"' }])
      statuses.push((await ask('/small', headers)).status);
    expect(statuses).toEqual([200, 200, 301, 500, 416, 412]);
    const held = () => readdirSync('/proc/self/fd').map((name) => `/proc/self/fd/${name}`);
    await vi.waitFor(() =>
      expect(held().filter((fd) => existsSync(fd) && readlinkSync(fd).startsWith(top))).toEqual([]),
    );
  });

  test('a failing backend is a bare 500, and onError is told', async () => {
    const onError = vi.fn(() => {
      throw new Error('the logger is broken too');
    });
    const fs = asyncOnly(site(), { readFile: () => Promise.reject(new Error('/srv/private is on fire')) });
    expect(await (await serve(fs, { onError }))('/a.txt')).toMatchObject({
      status: 500,
      text: 'Internal Server Error\n',
    });
    expect(onError.mock.calls).toMatchObject([[{ code: 'EIO', path: '/a.txt' }]]);
  });
});

describe('request targets that a URL cannot hold', () => {
  test.each(['/../a.txt', '/docs/../a.txt', '/%2e%2E/a.txt', '/./a.txt', '*'])('%s is a 400', async (path) => {
    expect((await (await TRANSPORTS['node:http'](site()))(path)).status).toBe(400);
  });

  test.each([
    ['/\\example.com', '/%5Cexample.com/'],
    ['http://example.com/docs', '/docs/'],
  ])('%s redirects within the host', async (path, location) => {
    const ask = await TRANSPORTS['node:http'](MemMapFs.from({ '/\\example.com': null, '/docs': null }));
    expect((await ask(path)).headers.location).toBe(location);
  });
});

describe('as Express middleware', () => {
  test('redirects keep the mount point', async () => {
    const ask = await clientOf(express().use('/static', new HttpFs(site()).handler));
    expect((await ask('/static/a.txt')).text).toBe('hello');
    expect((await ask('/static/')).text).toBe('<h1>home</h1>');
    expect((await ask('/static?x')).headers.location).toBe('/static/?x');
    expect((await ask('/static/docs')).headers.location).toBe('/static/docs/');
  });

  test('what it does not serve goes on to later routes', async () => {
    const app = express().use(new HttpFs(site()).handler, (request, response) =>
      response.send(`${request.method} later`),
    );
    const ask = await clientOf(app);
    for (const path of ['/api', '/api/a%2Fb', '/.env']) expect((await ask(path)).text).toBe('GET later');
    expect((await ask('/a.txt', {}, 'POST')).text).toBe('POST later');
  });

  test('a rewritten URL is served, as for a single-page app', async () => {
    const { handler } = new HttpFs(site());
    const app = express().use(handler, (request, response) => {
      request.url = '/index.html';
      handler(request, response);
    });
    expect((await (await clientOf(app))('/some/route/')).text).toBe('<h1>home</h1>');
  });
});

test.each([
  { listing: 'yes' },
  { prefix: 1 },
  { prefix: '/a/..' },
  { dotfiles: 'show' },
  { cacheControl: 60 },
  { cacheControl: 'a\r\nb: c' },
  { onError: true },
])('the options %j are refused by name', (options) => {
  expect(() => new HttpFs(site(), options)).toThrow(`"${Object.keys(options)[0]}"`);
});

test('what is no filesystem is refused', () => {
  expect(() => new HttpFs('./public')).toThrow('must be a stratafs filesystem');
});
