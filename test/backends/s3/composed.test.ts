import { createCipheriv } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { BasePathFs, CacheOnReadFs, glob, MemMapFs, OsFs } from 'stratafs';
import { HttpFs } from 'stratafs/http';
import { writeZip, ZipFs } from 'stratafs/zip';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startProxy } from '../../servers/proxy.js';
import { s3Server } from '../../servers/s3.js';
import { HOST } from '../../servers/sandbox.js';
import { describeWithServer } from '../../servers/suite';
import { expectBytes, MiB, numbered, readOn, untilTestEnds } from '../../support/remote';
import { tempFolder } from '../../support/temp';
import { tapped } from '../object-store/cases';
import { s3Bucket } from './bucket';

/** Bytes that no zip can shrink, and the same in each run. */
const noise = (size) => createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(size));

describeWithServer(s3Server, 'S3Fs under other filesystems', (server) => {
  const newBucket = () => s3Bucket(server);

  describe('CacheOnReadFs with a cache on disk', () => {
    const content = numbered(5 * MiB + 1);
    const newDisk = () => new BasePathFs(new OsFs(), tempFolder());
    const downloads = (requests) => requests.filter(({ method, url }) => method === 'GET' && !url.includes('prefix='));

    test('downloads a file once, keeps it on the disk, and then sends no request', async () => {
      const { fs: s3, tap, count } = await tapped(newBucket, { 'data/f': content });
      const disk = newDisk();
      await using fs = new CacheOnReadFs(s3, disk);
      const read = async () => expectBytes(await fs.readFile('/data/f'), content);
      expect(downloads(await tap.during(() => Promise.all([read(), read(), read()])))).toHaveLength(1);

      const kept = await glob(disk, '**/*', { dot: true });
      const sizes = await Promise.all(kept.map(async (path) => (await disk.stat(path)).size));
      expect(sizes).toContain(content.length);
      const useAgain = async () => {
        await read();
        await using file = await fs.open('/data/f');
        await file.seek(MiB);
        expectBytes(await readOn(file), content.subarray(MiB));
        expect((await fs.stat('/data/f')).size).toBe(content.length);
      };
      expect(await count(useAgain)).toBe(0);
    });

    test('after the time to live it downloads only what changed, even in the same second and size', async () => {
      const { fs: s3, tap, bucket } = await tapped(newBucket, { same: 'same', changed: 'old' });
      let time = 0;
      await using fs = new CacheOnReadFs(s3, newDisk(), { ttlMs: 1000, now: () => time });
      const readBoth = async () => [await fs.readFile('/same', 'utf8'), await fs.readFile('/changed', 'utf8')];
      await readBoth();
      await bucket.put('changed', 'new');
      expect(await readBoth()).toEqual(['same', 'old']);
      time = 1000;
      const requests = await tap.during(async () => expect(await readBoth()).toEqual(['same', 'new']));
      expect(downloads(requests).map(({ url }) => url)).toEqual([expect.stringContaining('/changed')]);
    });

    test('a write reaches the bucket, and a download that is cut leaves nothing in the cache', async () => {
      const bucket = await newBucket();
      const proxy = await untilTestEnds(startProxy(bucket.port));
      await using fs = new CacheOnReadFs(bucket.mount({ port: proxy.port }), newDisk());
      await fs.writeFile('/f', content);
      expect(await bucket.keys()).toEqual(['f']);
      proxy.cutAfter({ down: MiB });
      await expect(fs.readFile('/f')).rejects.toMatchObject({ code: 'ECONNRESET' });
      expect(fs.stats).toMatchObject({ files: 0, bytes: 0 });
      proxy.mend();
      expectBytes(await fs.readFile('/f'), content);
    });
  });

  describe('HttpFs over a zip in the bucket', () => {
    const video = noise(9 * MiB);
    const setUp = async () => {
      const { fs: s3, tap, bucket } = await tapped(newBucket);
      const site = MemMapFs.from({ '/a.mp4': video, '/index.html': '<h1>Hello</h1>', '/z.bin': noise(MiB) });
      const written = await s3.create('/site.zip');
      await writeZip(site, '/', written);
      await written.close();
      tap.requests.length = 0;

      const file = await s3.open('/site.zip');
      const listener = createServer(new HttpFs(await ZipFs.open(file)).handler).listen(0, HOST);
      onTestFinished(() => {
        listener.close().closeAllConnections();
        return file.close();
      });
      await once(listener, 'listening');
      const get = (path, headers) => fetch(`http://${HOST}:${listener.address().port}${path}`, { headers });
      return { tap, bucket, get };
    };

    test('a page costs a few small ranges, not the archive', async () => {
      const { tap, get } = await setUp();
      expect(await (await get('/')).text()).toBe('<h1>Hello</h1>');
      expect((await get('/missing')).status).toBe(404);
      const ranges = tap.requests.filter(({ method }) => method === 'GET').map(({ headers }) => headers.range);
      expect(ranges).toEqual(ranges.map(() => expect.stringMatching(/^bytes=\d+-\d+$/)));
      expect(ranges.length).toBeLessThanOrEqual(3);
      const lengths = ranges.map((range) => range.match(/\d+/g)).map(([first, last]) => last - first + 1);
      expect(lengths.reduce((sum, length) => sum + length)).toBeLessThan(MiB / 2);
    });

    test('a large entry streams in a few requests, and can be had in part', async () => {
      const { tap, get } = await setUp();
      const bytesOf = async (response) => Buffer.from(await response.arrayBuffer());
      const requests = await tap.during(async () => expectBytes(await bytesOf(await get('/a.mp4')), video));
      expect(requests.length).toBeLessThanOrEqual(3);
      const part = await get('/a.mp4', { range: `bytes=${5 * MiB}-${5 * MiB + 99}` });
      expect(part.status).toBe(206);
      expectBytes(await bytesOf(part), video.subarray(5 * MiB, 5 * MiB + 100));
    });

    test('once the zip is replaced, no bytes of the new one are served', async () => {
      const { bucket, get } = await setUp();
      await bucket.put('site.zip', Buffer.alloc(11 * MiB));
      const outcome = await get('/a.mp4').then(
        (response) => (response.ok ? response.arrayBuffer().catch(() => 'broken off') : response.status),
        () => 'broken off',
      );
      expect([500, 'broken off']).toContain(outcome);
    });
  });
});
