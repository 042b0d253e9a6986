import { MemMapFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { asyncOnly, TRANSPORTS } from './serving';

const linksIn = (page) => Array.from(page.matchAll(/<td><a [^>]*?href="([^"]*)"/g), (match) => match[1]);

describe.each(Object.entries(TRANSPORTS))('through %s', (_name, serve) => {
  test('folders come first, with sizes and dates, and dotfiles only if they are served', async () => {
    const files = { '/d/a.txt': 'x'.repeat(1536), '/d/z': null, '/d/.env': '' };
    const fs = asyncOnly(MemMapFs.from(files, { now: () => Date.UTC(2024, 1, 29, 23, 59) }));
    const { status, headers, text } = await (await serve(fs, { listing: true }))('/d/');
    expect([status, headers['content-type']]).toEqual([200, 'text/html; charset=utf-8']);
    expect(linksIn(text)).toEqual(['../', 'z/', 'a.txt']);
    expect(text).toMatch(/1\.5 KiB.*2024-02-29<span> 23:59/);
    expect(text).toContain('2 items');
    expect(linksIn((await (await serve(fs, { listing: true, dotfiles: true }))('/d/')).text)).toContain('.env');
  });

  test('a large folder is listed whole', async () => {
    const names = Array.from({ length: 2500 }, (_, index) => `f${10_000 + index}`);
    const ask = await serve(MemMapFs.from(Object.fromEntries(names.map((name) => [`/${name}`, '']))), {
      listing: true,
    });
    expect(linksIn((await ask('/')).text)).toEqual(names);
  });

  test('a listing has no validators, so only * matches it', async () => {
    const ask = await serve(new MemMapFs(), { listing: true });
    expect(await ask('/', {}, 'HEAD')).toMatchObject({ status: 200, text: '' });
    expect((await ask('/', { 'if-match': '"x"' })).status).toBe(412);
    expect((await ask('/', { 'if-none-match': '*' })).status).toBe(304);
    expect((await ask('/', { 'if-none-match': '"x"', range: 'bytes=0-1' })).text).toContain('This folder is empty.');
  });
});

test('links are listed as what they lead to, even nowhere', async () => {
  const fs = MemMapFs.from({ '/real/f': 'x' });
  await fs.symlink('real', '/to-folder');
  await fs.symlink('/private/place', '/to-nowhere');
  const { text } = await (await TRANSPORTS.Fetch(fs, { listing: true }))('/');
  expect(linksIn(text)).toEqual(['real/', 'to-folder/', 'to-nowhere']);
  expect(text).not.toContain('private');
});

test.each([
  [0, '0 B'],
  [1023, '1023 B'],
  [1024, '1.0 KiB'],
  [2 ** 20 - 1, '1.0 MiB'],
  [3 * 2 ** 30, '3.0 GiB'],
])('%i bytes show as %s', async (size, shown) => {
  const fs = MemMapFs.from({ '/f': '' });
  await fs.truncate('/f', size);
  expect((await (await TRANSPORTS.Fetch(fs, { listing: true }))('/')).text).toContain(`>${shown}<`);
});
