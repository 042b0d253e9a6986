import { utimesSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { BasePathFs, MemMapFs, OsFs } from 'stratafs';
import { describe, expect, test, vi } from 'vitest';
import { tempFolder } from '../support/temp';
import { asyncOnly, patterned, TRANSPORTS } from './serving';

const BEFORE = 'Sun, 06 Nov 1994 08:49:36 GMT';
const THEN = 'Sun, 06 Nov 1994 08:49:37 GMT';
const digits = () => MemMapFs.from({ '/f.txt': '0123456789', '/empty': '' }, { now: () => Date.parse(THEN) + 500 });

describe.each(Object.entries(TRANSPORTS))('through %s', (_name, serve) => {
  test.each([
    [{ 'if-none-match': 'TAG' }, 304],
    [{ 'if-none-match': 'W/TAG' }, 304],
    [{ 'if-none-match': '"a,b", TAG' }, 304],
    [{ 'if-none-match': '*' }, 304],
    [{ 'if-none-match': 'TAG', 'cache-control': 'no-cache' }, 304],
    [{ 'if-none-match': '"other"' }, 200],
    [{ 'if-none-match': '"other"', 'if-modified-since': THEN }, 200],
    [{ 'if-none-match': 'TAG', 'if-modified-since': BEFORE }, 304],
    [{ 'if-modified-since': THEN }, 304],
    [{ 'if-modified-since': 'Sunday, 06-Nov-94 08:49:37 GMT' }, 304],
    [{ 'if-modified-since': 'Sun Nov  6 08:49:37 1994' }, 304],
    [{ 'if-modified-since': BEFORE }, 200],
    [{ 'if-modified-since': '2999' }, 200],
    [{ 'if-match': 'TAG' }, 200],
    [{ 'if-match': '"other", TAG' }, 200],
    [{ 'if-match': '*' }, 200],
    [{ 'if-match': 'W/TAG' }, 412],
    [{ 'if-match': '"other"' }, 412],
    [{ 'if-match': '"other"', 'if-none-match': 'TAG' }, 412],
    [{ 'if-match': 'TAG', 'if-unmodified-since': BEFORE }, 200],
    [{ 'if-unmodified-since': THEN }, 200],
    [{ 'if-unmodified-since': BEFORE }, 412],
    [{ 'if-unmodified-since': '1970' }, 200],
    [{ range: 'bytes=0-1', 'if-range': 'TAG' }, 206],
    [{ range: 'bytes=0-1', 'if-range': THEN }, 206],
    [{ range: 'bytes=0-1', 'if-range': 'W/TAG' }, 200],
    [{ range: 'bytes=0-1', 'if-range': '"other"' }, 200],
    [{ range: 'bytes=0-1', 'if-range': 'Sun, 06 Nov 1994 08:49:38 GMT' }, 200],
    [{ range: 'bytes=99-', 'if-range': '"other"' }, 200],
    [{ range: 'bytes=0-1', 'if-none-match': 'TAG' }, 304],
  ])('%j gives %i', async (fields, status) => {
    const ask = await serve(digits());
    const { etag } = (await ask('/f.txt')).headers;
    const headers = Object.entries(fields).map(([name, value]) => [name, value.replace('TAG', etag)]);
    expect((await ask('/f.txt', Object.fromEntries(headers))).status).toBe(status);
  });

  test('a 304 repeats the ETag and Cache-Control, and reads nothing', async () => {
    const readFile = vi.fn(() => '0123456789');
    const ask = await serve(asyncOnly(digits(), { readFile }), { cacheControl: 'max-age=5' });
    const { etag, 'last-modified': modified } = (await ask('/f.txt', {}, 'HEAD')).headers;
    expect(modified).toBe(THEN);
    const reply = await ask('/f.txt', { 'if-none-match': etag });
    expect(reply).toMatchObject({ status: 304, text: '', headers: { etag, 'cache-control': 'max-age=5' } });
    expect(readFile).not.toHaveBeenCalled();
    expect((await ask('/missing', { 'if-match': '*' })).status).toBe(404);
  });

  test.each([
    ['bytes=0-0', 206, 'bytes 0-0/10', '0'],
    ['BYTES=2-4', 206, 'bytes 2-4/10', '234'],
    ['bytes=7-', 206, 'bytes 7-9/10', '789'],
    ['bytes=7-99999999999999999999999', 206, 'bytes 7-9/10', '789'],
    ['bytes=-3', 206, 'bytes 7-9/10', '789'],
    ['bytes=-99', 206, 'bytes 0-9/10', '0123456789'],
    ['bytes=50-60,  -99', 206, 'bytes 0-9/10', '0123456789'],
    ['bytes=0-2,1-4, 5-5', 206, 'bytes 0-5/10', '012345'],
    ['bytes=1-2,50-60', 206, 'bytes 1-2/10', '12'],
    ['bytes=10-', 416, 'bytes */10', 'Range Not Satisfiable\n'],
    ['bytes=-0', 416, 'bytes */10', 'Range Not Satisfiable\n'],
    ['bytes=a-b', 200, undefined, '0123456789'],
    ['bytes=', 200, undefined, '0123456789'],
    ['lines=0-1', 200, undefined, '0123456789'],
  ])('Range: %s gives %i', async (range, ...expected) => {
    const { status, headers, text } = await (await serve(digits()))('/f.txt', { range });
    expect([status, headers['content-range'], text]).toEqual(expected);
    expect(headers['content-length']).toBe(String(text.length));
  });

  test('several ranges come as multipart, in the order asked', async () => {
    const { status, headers, text } = await (await serve(digits()))('/f.txt', { range: 'bytes=7-8,0-1' });
    const [, boundary] = /^multipart\/byteranges; boundary=(\w+)$/.exec(headers['content-type']);
    const part = (range, content) =>
      `--${boundary}\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Range: bytes ${range}/10\r\n\r\n${content}\r\n`;
    expect([status, text]).toEqual([206, `${part('7-8', '78')}${part('0-1', '01')}--${boundary}--\r\n`]);
    expect(headers['content-length']).toBe(String(text.length));
  });

  test('Range is ignored for HEAD, for an empty file and past 32 ranges', async () => {
    const ask = await serve(MemMapFs.from({ '/f': patterned(100), '/empty': '' }));
    const many = (count) => ({ range: `bytes=${Array.from({ length: count }, (_, n) => `${2 * n}-${2 * n}`)}` });
    expect((await ask('/f', many(1), 'HEAD')).status).toBe(200);
    expect((await ask('/empty', { range: 'bytes=0-' })).status).toBe(200);
    expect((await ask('/f', many(32))).status).toBe(206);
    expect((await ask('/f', many(33))).status).toBe(200);
  });
});

const serve = TRANSPORTS.Fetch;

test('any range of a large file is those bytes', async () => {
  const content = patterned(400_000);
  const ask = await serve(MemMapFs.from({ '/f': content }));
  const isExact = async (start, more) => {
    const { bytes } = await ask('/f', { range: `bytes=${start}-${start + more}` });
    return bytes.equals(content.subarray(start, start + more + 1));
  };
  await fc.assert(fc.asyncProperty(fc.nat(content.length - 1), fc.nat(content.length), isExact), { seed: 5 });
});

test('the ETag changes with the content, though size and mtime stay', async () => {
  const folder = tempFolder();
  writeFileSync(`${folder}/f.txt`, '0123456789');
  utimesSync(`${folder}/f.txt`, 1, 1);
  for (const fs of [digits(), new BasePathFs(new OsFs(), folder)]) {
    const ask = await serve(fs);
    const { etag } = (await ask('/f.txt')).headers;
    const { mtimeMs } = await fs.stat('/f.txt');
    // A disk's clock moves in steps of a few milliseconds.
    await sleep(20);
    await fs.writeFile('/f.txt', '9876543210');
    await fs.chtimes('/f.txt', mtimeMs, mtimeMs);
    expect(await ask('/f.txt', { 'if-none-match': etag })).toMatchObject({ status: 200, text: '9876543210' });
  }
});

test("a backend's version is kept from breaking the ETag", async () => {
  const stat = (path) => (path === '/' ? { type: 'directory' } : { type: 'file', size: 1, version: '"a b\r\n,é"' });
  const { headers } = await (await serve(asyncOnly(digits(), { stat, readFile: () => 'x' })))('/f');
  expect(headers.etag).toMatch(/^"[!#-~]+"$/);
  expect(headers['last-modified']).toBeUndefined();
});

test('Last-Modified is never in the future', async () => {
  const ask = await serve(MemMapFs.from({ '/f': 'x' }, { now: () => Date.now() + 1e9 }));
  expect(Date.parse((await ask('/f')).headers['last-modified'])).toBeLessThanOrEqual(Date.now());
});

test('the headers describe the file that is sent, if it is replaced just before', async () => {
  const fs = digits();
  const open = fs.open.bind(fs);
  vi.spyOn(fs, 'open').mockImplementationOnce((path) =>
    fs.writeFile(path, 'new', { atomic: true }).then(() => open(path)),
  );
  const ask = await serve(fs);
  const [during, after] = [await ask('/f.txt', { 'if-none-match': '"other"' }), await ask('/f.txt')];
  expect([during.text, during.headers]).toEqual(['new', after.headers]);
});
