// What holds for every object store. `newBucket()` gives an empty bucket as
// `{ mount({ port, prefix, timeoutMs }), put(key, data), keys(), port, secrets }`, where `put` and `keys` go straight to the SDK.
import { BasePathFs, CopyOnWriteFs, copy, MemMapFs, OsFs, walk, walkSync } from 'stratafs';
import { describe, expect, test, vi } from 'vitest';
import { startProxy } from '../../servers/proxy.js';
import { freePort } from '../../servers/sandbox.js';
import { startTap } from '../../servers/tap.js';
import {
  expectBytes,
  expectFailure,
  expectSameBehaviour,
  MiB,
  numbered,
  readOn,
  untilTestEnds,
} from '../../support/remote';
import { tempFolder } from '../../support/temp';

const names = (entries) => entries.map(({ name }) => name);

/** A bucket that holds `objects`, and a filesystem on it whose requests pass a tap. */
export async function tapped(newBucket, objects = {}, prefix = undefined) {
  const bucket = await newBucket();
  const pending = Object.entries(objects);
  const upload = async () => {
    while (pending.length > 0) await bucket.put(...pending.pop());
  };
  await Promise.all(Array.from({ length: 8 }, upload));
  const tap = await untilTestEnds(startTap(bucket.port));
  const count = async (work) => (await tap.during(work)).length;
  return { bucket, tap, count, fs: bucket.mount({ port: tap.port, prefix }) };
}

/** Runs `work` with timers that go a hundred times as fast. */
export async function hurried(work) {
  const ticker = setInterval(() => vi.advanceTimersByTime(1000), 10);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  try {
    await work();
  } finally {
    clearInterval(ticker);
    vi.useRealTimers();
  }
}

export function layoutCases(newBucket) {
  describe('keys as files and folders', () => {
    test('the root of an empty bucket is a folder', async () => {
      for (const prefix of [undefined, 'not/there']) {
        const { fs } = await tapped(newBucket, {}, prefix);
        expect((await fs.stat('/')).type).toBe('directory');
        expect(await fs.readDir('/')).toEqual([]);
      }
    });

    test('a marker is an empty folder, and a prefix is a folder', async () => {
      const { fs } = await tapped(newBucket, { 'd/': '', 'x/y/f': 'f' });
      for (const path of ['/d', '/x', '/x/y']) expect((await fs.stat(path)).type).toBe('directory');
      expect(await fs.readDir('/d')).toEqual([]);
      expect(await fs.readDir('/x')).toEqual([{ name: 'y', type: 'directory' }]);
    });

    test('a name that is both a key and a prefix is the file, in any order of calls', async () => {
      const { bucket } = await tapped(newBucket, { p: 'file', 'p/f': 'below' });
      const looks = [
        async (fs) => expect((await fs.stat('/p')).type).toBe('file'),
        async (fs) => expect(await fs.readDir('/')).toEqual([{ name: 'p', type: 'file' }]),
        async (fs) => expect(await fs.readFile('/p', 'utf8')).toBe('file'),
        async (fs) => expect(await fs.readFile('/p/f', 'utf8')).toBe('below'),
        async (fs) => expect(names(await fs.readDir('/p'))).toEqual(['f']),
      ];
      for (const order of [looks, looks.toReversed()]) {
        const fs = bucket.mount({});
        for (const look of order) await look(fs);
      }
      await bucket.mount({}).removeAll('/p');
      expect(await bucket.keys()).toEqual(['p/f']);
    });

    test('a folder with no marker outlives its last entry', async () => {
      const { fs } = await tapped(newBucket, { 'a/f': '', 'a/g': '', 'b/f': '', 'c/d/f': '' });
      await Promise.all([fs.remove('/a/f'), fs.remove('/a/g')]);
      await fs.rename('/b/f', '/f');
      await fs.removeAll('/c/d');
      expect(names(await fs.readDir('/'))).toEqual(['a', 'b', 'c', 'f']);
    });

    test('keys that are no path are not listed, but move and go with their folder', async () => {
      const odd = ['d//g', `d/${'n'.repeat(256)}`];
      const { fs, bucket } = await tapped(newBucket, Object.fromEntries([...odd, 'd/f'].map((key) => [key, 'x'])));
      expect(names(await fs.readDir('/d'))).toEqual(['f']);
      await fs.rename('/d', '/e');
      expect(await bucket.keys()).toEqual(['e//g', 'e/f', `e/${'n'.repeat(256)}`]);
      await fs.removeAll('/e');
      expect(await bucket.keys()).toEqual([]);
    });

    test('names survive URLs and XML', async () => {
      const { fs, bucket } = await tapped(newBucket);
      const odd = [' edge ', '%2F', '<a&b>"\'', '?x=1#y', 'a b+c', 'back\\slash', 'tab\t\x01', 'é😀'].sort();
      for (const name of odd) await fs.writeFile(`/from/${name}/${name}`, name, { parents: true });
      await fs.rename('/from', '/to');
      expect(names(await fs.readDir('/to'))).toEqual(odd);
      for (const name of odd) expect(await fs.readFile(`/to/${name}/${name}`, 'utf8')).toBe(name);
      await fs.writeFile('/to/half\ud800', 'x');
      expect(await fs.readFile('/to/half\ufffd', 'utf8')).toBe('x');
      await fs.removeAll('/to');
      expect(await bucket.keys()).toEqual([]);
    });

    test('a trailing slash asks for a folder', async () => {
      const { fs, bucket } = await tapped(newBucket, { 'd/f': 'f' });
      for (const call of ['stat', 'readFile', 'remove']) {
        await expect(fs[call]('/d/f/')).rejects.toMatchObject({ code: 'ENOTDIR' });
      }
      await expect(fs.writeFile('/d/g/', 'g')).rejects.toMatchObject({ code: 'EISDIR' });
      await fs.mkdir('d/e//');
      await fs.rename('/d/e/', '/e/');
      expect(await bucket.keys()).toEqual(['d/', 'd/f', 'e/']);
    });

    test('a prefix confines', async () => {
      const { fs, bucket } = await tapped(newBucket, { 'app/': '', 'app/f': '', 'app-secret/f': '', f: '' }, '/app/');
      expect(await fs.exists('/../app-secret/f')).toBe(false);
      await fs.writeFile('../g', 'g');
      expect(await bucket.keys()).toContain('app/g');
      await fs.removeAll('/');
      expect(await bucket.keys()).toEqual(['app-secret/f', 'app/', 'f']);
      expect(() => bucket.mount({ prefix: 'a/../b' })).toThrow(/"prefix" argument/);
    });

    test('a key holds 1,024 bytes, and a rename that would pass that moves nothing', async () => {
      const deep = `${'é'.repeat(100)}/`.repeat(5);
      const longest = deep + 'n'.repeat(19);
      const { fs, bucket, count } = await tapped(newBucket, { [longest]: 'x' });
      expect(await fs.readFile(longest, 'utf8')).toBe('x');
      const tooLong = { code: 'ENAMETOOLONG' };
      expect(await count(() => expect(fs.writeFile(`${longest}n`, 'x')).rejects.toMatchObject(tooLong))).toBe(0);
      await expect(fs.rename('é'.repeat(100), 'é'.repeat(101))).rejects.toMatchObject(tooLong);
      expect(await bucket.keys()).toEqual([longest]);
    });

    test('random calls end as they do on a disk', async () => {
      const bucket = await newBucket();
      let run = 0;
      const subject = () => ({ fs: bucket.mount({ prefix: `${run++}` }), dir: '/.' });
      await expectSameBehaviour(subject, () => ({ fs: new OsFs(), dir: tempFolder() }), { runs: 15 });
    });
  });
}

export function requestCases(newBucket) {
  describe('requests', () => {
    test('their count does not grow with depth', async () => {
      const { fs, count } = await tapped(newBucket, { 'p/a/b/c/d/f': 'text' }, 'p');
      expect({
        readFile: await count(() => fs.readFile('/a/b/c/d/f')),
        relative: await count(() => fs.readFile('./a/b//c/d/f')),
        statFile: await count(() => fs.stat('/a/b/c/d/f')),
        statFolder: await count(() => fs.stat('/a/b/c/d')),
        statSlash: await count(() => fs.stat('/a/b/c/d/')),
        missing: await count(() => fs.exists('/a/b/x/y/z')),
        readDir: await count(() => fs.readDir('/a/b/c/d/')),
        write: await count(() => fs.writeFile('/a/b/c/d/g', 'g')),
        atomic: await count(() => fs.writeFile('/a/b/c/d/h', 'h', { atomic: true, parents: true })),
      }).toEqual({
        readFile: 1,
        relative: 1,
        statFile: 1,
        statFolder: 2,
        statSlash: 2,
        missing: 2,
        readDir: 1,
        write: 3,
        atomic: 3,
      });
    });

    test('a blocking call sends none', async () => {
      const { fs, count } = await tapped(newBucket);
      expect(await count(() => expect(() => fs.readFileSync('/f')).toThrow(/ENOTSUP/))).toBe(0);
    });

    test('2,402 keys are listed in three, and removed to the last', async () => {
      const files = Array.from({ length: 2400 }, (_, index) => `f${String(index).padStart(4, '0')}`);
      const keys = [...files, 'a/f', 'z/f'].map((name) => [`many/${name}`, '']);
      const { fs, bucket, count } = await tapped(newBucket, Object.fromEntries(keys));
      expect(await count(async () => expect(names(await fs.readDir('/many'))).toEqual(['a', ...files, 'z']))).toBe(3);
      expect(await count(() => fs.removeAll('/many'))).toBeLessThan(2402 / bucket.keysPerDelete + 15);
      expect(await bucket.keys()).toEqual([]);
    }, 300_000);

    test('a copy within a bucket moves no content', async () => {
      const { fs, tap } = await tapped(newBucket, { f: numbered(MiB) });
      const requests = await tap.during(() => copy(fs, '/f', fs, '/g'));
      expect(requests.filter(({ headers }) => headers.range || headers['content-length'] > 1000)).toEqual([]);
      expectBytes(await fs.readFile('/g'), numbered(MiB));
    });

    test.each([
      ['a new folder', '/t'],
      ['the root', '/'],
    ])('a tree goes up into %s with one a file, and is walked and fetched from one listing', async (_, top) => {
      const { fs, count } = await tapped(newBucket);
      const files = Object.fromEntries(Array.from({ length: 120 }, (_, n) => [`/${n % 3}/${n % 12}/${n}`, `${n}`]));
      const source = MemMapFs.from({ ...files, '/0/empty': null, '/top': '' });
      expect(await count(() => copy(source, '/', fs, top))).toBeLessThanOrEqual(122 + 10);
      const seen = [];
      const walkAll = async () => {
        for await (const { path, entry } of walk(fs, top))
          seen.push([path.slice(top.length).replace(/^\//, ''), entry]);
      };
      expect(await count(walkAll)).toBeLessThanOrEqual(3);
      expect(seen.slice(1)).toEqual(
        [...walkSync(source, '/')].slice(1).map(({ path, entry }) => [path.slice(1), entry]),
      );
      for (const [from, path] of [
        [fs, top],
        [new BasePathFs(fs, top), '/'],
      ]) {
        const target = new MemMapFs();
        expect(await count(() => copy(from, path, target, '/'))).toBeLessThanOrEqual(121 + 12);
        expect(target.toJSON()).toEqual(source.toJSON());
      }
      // A file that is replaced is asked for its headers first.
      expect(await count(() => copy(source, '/', fs, top))).toBeLessThanOrEqual(2 * 121 + 3 * 17 + 10);
    });

    test('a commit sees a file that is changed after its folder was listed', async () => {
      const names = Array.from({ length: 40 }, (_, index) => `d/${index + 10}`);
      const { fs, tap, bucket } = await tapped(newBucket, Object.fromEntries(names.map((key) => [key, 'old'])));
      const overlay = new CopyOnWriteFs(fs);
      for (const name of names) await overlay.writeFile(name, 'from the overlay');
      let theirs: Promise<unknown> | undefined;
      // The first writes wait for it, so the last file's turn comes after it.
      tap.intercept = async ({ method }) => {
        if (/PUT|POST/.test(method)) theirs ??= bucket.put('d/49', 'theirs');
        await theirs;
      };
      await expect(overlay.commit()).rejects.toMatchObject({ code: 'ESTALE', path: '/d/49' });
      expect(await fs.readFile('/d/49', 'utf8')).toBe('theirs');
    });

    test("calls that need the same folder's marker write it once", async () => {
      const files = Array.from({ length: 20 }, (_, index) => `old/${index}`);
      const { fs, tap } = await tapped(newBucket, Object.fromEntries(files.map((key) => [key, ''])));
      await Promise.all(files.map((key) => fs.remove(key)));
      await Promise.all(files.map((key) => fs.writeFile(key.replace('old', 'new'), '', { parents: true })));
      const writes = tap.requests.filter(({ method }) => /PUT|POST/.test(method));
      expect(writes.flatMap(({ url }) => /(?:old|new)\/(?!\d)/.exec(url) ?? [])).toEqual(['old/', 'new/']);
    });

    test('a copy from another filesystem has a bounded number in flight', async () => {
      const { fs, tap } = await tapped(newBucket);
      const source = MemMapFs.from(Object.fromEntries(Array.from({ length: 100 }, (_, index) => [`/d/${index}`, 'x'])));
      let most = 0;
      tap.intercept = () => {
        most = Math.max(most, tap.requests.filter(({ isOver }) => !isOver).length);
      };
      await copy(source, '/d', fs, '/d');
      expect(await fs.readDir('/d')).toHaveLength(100);
      expect(most).toBeGreaterThan(1);
      expect(most).toBeLessThanOrEqual(40);
    });
  });
}

export function readingCases(newBucket) {
  describe('reading', () => {
    const content = numbered(3 * MiB + 5);
    const huge = numbered(32 * MiB);
    const ranges = (requests) => requests.map(({ headers }) => headers.range);

    test('in order takes one download', async () => {
      const { fs, tap } = await tapped(newBucket, { f: content });
      await using file = await fs.open('/f');
      expect(ranges(await tap.during(async () => expectBytes(await readOn(file, 5000), content)))).toEqual([
        'bytes=0-',
      ]);
    });

    test('a jump takes a range, and reading on from it one download', async () => {
      const { fs, tap } = await tapped(newBucket, { f: content });
      await using file = await fs.open('/f');
      await file.seek(MiB);
      const requests = await tap.during(async () => expectBytes(await readOn(file), content.subarray(MiB)));
      expect(ranges(requests)).toEqual(['bytes=1048576-1179647', 'bytes=1179648-']);
    });

    test('small reads near each other share a range, also at the same time', async () => {
      const { fs, count } = await tapped(newBucket, { f: content });
      await using file = await fs.open('/f');
      const readAt = async (position, length) => {
        const buffer = Buffer.alloc(length);
        const part = buffer.subarray(0, await file.readAt(buffer, position));
        expectBytes(part, content.subarray(position, position + length));
      };
      expect(await count(() => Promise.all(Array.from({ length: 50 }, (_, n) => readAt(MiB + n * 999, 30))))).toBe(1);
      await Promise.all(Array.from({ length: 60 }, (_, n) => readAt((n * 611_953) % content.length, 1 + n * 7001)));
    });

    test('a file that is replaced or removed gives ESTALE, never a mix', async () => {
      const { fs, bucket } = await tapped(newBucket, { f: content });
      for (const change of [
        () => bucket.put('f', Buffer.alloc(content.length)),
        () => bucket.put('f', ''),
        () => fs.remove('/f'),
      ]) {
        await bucket.put('f', content);
        await using file = await fs.open('/f');
        await file.readAt(Buffer.alloc(10), MiB);
        await change();
        await expect(file.readAt(Buffer.alloc(10), 2 * MiB)).rejects.toMatchObject({ code: 'ESTALE', path: '/f' });
      }
    });

    test('closing a file ends its download and no other', async () => {
      const { fs, tap } = await tapped(newBucket, { f: huge });
      const [closed, kept] = [await fs.open('/f'), await fs.open('/f')];
      const [request] = await tap.during(() => closed.read(Buffer.alloc(4)));
      await kept.read(Buffer.alloc(4));
      await closed.close();
      await vi.waitFor(() => expect(request.isOver).toBe(true), 30_000);
      expect(await tap.during(async () => expectBytes(await readOn(kept), huge.subarray(4)))).toEqual([]);
    });

    test('more half-read files than the client has connections do not starve it', async () => {
      const { bucket } = await tapped(newBucket, { f: content });
      await using fs = bucket.mount({});
      const files = await Promise.all(Array.from({ length: 60 }, () => fs.open('/f')));
      await Promise.all(files.map((file) => file.read(Buffer.alloc(4))));
      for (const file of [files[0], files[59]]) expectBytes(await readOn(file), content.subarray(4));
    });

    test('a download that broke while it waited is taken up again', async () => {
      const { bucket } = await tapped(newBucket, { f: huge });
      const proxy = await untilTestEnds(startProxy(bucket.port));
      await using file = await bucket.mount({ port: proxy.port }).open('/f');
      await file.read(Buffer.alloc(4));
      proxy.cut();
      proxy.mend();
      expectBytes(await readOn(file), huge.subarray(4));
    });
  });
}

export function writingCases(newBucket) {
  describe('writing', () => {
    const large = numbered(17 * MiB + 3);

    test('a large file streams, and appears whole on close', async () => {
      const { fs, tap } = await tapped(newBucket, { f: 'old' });
      const file = await fs.open('/f', 'w');
      const buffer = Buffer.alloc(1_000_003);
      for (let at = 0; at < large.length; at += buffer.length)
        await file.write(buffer.subarray(0, large.copy(buffer, 0, at)));
      await vi.waitFor(() => expect(tap.requests.map(({ method }) => method)).toContain('PUT'), 30_000);
      expect(await fs.readFile('/f', 'utf8')).toBe('old');
      await file.close();
      expectBytes(await fs.readFile('/f'), large);
    });

    test('a source that fails leaves the old file, and the upload is called off', async () => {
      const { fs, tap } = await tapped(newBucket, { f: 'old' });
      async function* failing() {
        yield large;
        throw new Error('the source broke');
      }
      await expect(fs.writeFile('/f', failing())).rejects.toThrow('the source broke');
      expect(tap.requests.at(-1)).toMatchObject({ method: 'DELETE', url: expect.stringMatching(/upload_?id/i) });
      await vi.waitFor(() => expect(tap.requests.filter(({ isOver }) => !isOver)).toEqual([]), 30_000);
      expect(await fs.readFile('/f', 'utf8')).toBe('old');
    });

    test.each([3, large.length])("aborting a file's stream drops its %i bytes", async (size) => {
      const { fs } = await tapped(newBucket, { f: 'old' });
      const file = await fs.create('/f');
      await file.write(large.subarray(0, size));
      await file.writable.abort();
      await file.close();
      expect(await fs.readFile('/f', 'utf8')).toBe('old');
    });

    test('"wx" succeeds if its answer is lost and it is sent again', async () => {
      const { fs, tap } = await tapped(newBucket);
      let attempts = 0;
      // Not every test server has the condition, so the refusal of the second attempt is played.
      tap.intercept = ({ method }) => /PUT|POST/.test(method) && (attempts++ === 0 ? 'lose' : { status: 412 });
      await fs.writeFile('/f', 'mine', { flag: 'wx' });
      expect([attempts, await fs.readFile('/f', 'utf8')]).toEqual([2, 'mine']);
    });

    test('a name that is not UTF-8, or is that of a placeholder, is refused', async () => {
      const { fs, bucket } = await tapped(newBucket);
      await expect(fs.writeFile('/caf\udce9', '')).rejects.toMatchObject({ code: 'EILSEQ' });
      await expect(fs.writeFile('/.stratafs-folder', '')).rejects.toMatchObject({ code: 'EINVAL' });
      expect(await bucket.keys()).toEqual([]);
    });

    test('only in order', async () => {
      const { fs } = await tapped(newBucket);
      await using file = await fs.create('/f');
      await file.write('abc');
      for (const call of [
        () => file.writeAt('x', 0),
        () => file.writeAt('x', 9),
        () => file.truncate(1),
        () => file.readAt(Buffer.alloc(1), 0),
      ]) {
        await expect(call()).rejects.toMatchObject({ code: 'ENOTSUP' });
      }
    });

    test('a rename whose copy fails loses nothing', async () => {
      const objects = { 'd/a': 'a', 'd/b': 'b', 'd/c': 'c' };
      const { fs, tap, bucket } = await tapped(newBucket, objects);
      tap.intercept = ({ method, url }) => /PUT|POST/.test(method) && url.includes('e/b') && { status: 403 };
      await expectFailure(fs.rename('/d', '/e'), 'EACCES');
      await expectFailure(fs.rename('/d/a', '/e/b'), 'EACCES');
      expect(await bucket.keys()).toEqual(expect.arrayContaining(Object.keys(objects)));
    });

    test.each([
      ['file', '/d/a', ({ url }) => url.includes('d/a')],
      ['folder', '/d', ({ url }) => url.includes('prefix=d/')],
    ])('a rename of a %s does not delete what was written after the copy', async (_, from, isLook) => {
      const { fs, tap, bucket } = await tapped(newBucket, { 'd/': '', 'd/a': 'old' });
      tap.intercept = async (request) => {
        const hasCopied = tap.requests.some(({ method }) => /PUT|POST/.test(method));
        if (hasCopied && /GET|HEAD/.test(request.method) && isLook(request)) await bucket.put('d/a', 'newer');
      };
      await expect(fs.rename(from, '/e')).rejects.toMatchObject({ code: 'ESTALE' });
      tap.intercept = undefined;
      expect(await fs.readFile('/d/a', 'utf8')).toBe('newer');
      expect(await fs.readFile(from === '/d' ? '/e/a' : '/e', 'utf8')).toBe('old');
    });
  });
}

export function failureCases(newBucket) {
  describe.each([
    ['is reset', false],
    ['ends early', true],
  ])('a connection that %s', (_, politely) => {
    const large = numbered(20 * MiB);
    const setUp = async () => {
      const bucket = await newBucket();
      const proxy = await untilTestEnds(startProxy(bucket.port, { politely }));
      return { bucket, proxy, fs: bucket.mount({ port: proxy.port, prefix: 'inner-prefix' }) };
    };
    const expectCut = (call, { secrets }) => expectFailure(call, 'ECONNRESET', [...secrets, 'inner-prefix']);

    test('fails a download', async () => {
      const { fs, bucket, proxy } = await setUp();
      await bucket.put('inner-prefix/f', large);
      for (const read of [() => fs.readFile('/f'), async () => readOn(await fs.open('/f'))]) {
        proxy.cutAfter({ down: MiB });
        await expectCut(read(), bucket);
        proxy.mend();
      }
    });

    test.each([2 * MiB, large.length])('fails an upload of %i bytes, and leaves the old object', async (size) => {
      const { fs, bucket, proxy } = await setUp();
      await fs.writeFile('/f', 'old');
      proxy.cutAfter({ up: size / 2 });
      await expectCut(fs.writeFile('/f', large.subarray(0, size)), bucket);
      proxy.mend();
      expect(await fs.readFile('/f', 'utf8')).toBe('old');
    });

    test('spoils the file, so that closing it stores no part', async () => {
      const { fs, bucket, proxy } = await setUp();
      const file = await fs.create('/f');
      proxy.cutAfter({ up: MiB });
      const writeOn = async () => {
        for (let count = 0; count < 10; count++) await file.write(large);
      };
      await expectCut(writeOn(), bucket);
      proxy.mend();
      await expectCut(file.close(), bucket);
      expect(await bucket.keys()).toEqual([]);
    });
  });

  test("a store that never answers gives ETIMEDOUT after the client's timeout", async () => {
    const { tap, bucket } = await tapped(newBucket);
    const fs = bucket.mount({ port: tap.port, timeoutMs: 300 });
    tap.intercept = () => new Promise(() => {});
    const calls = [fs.stat('/f'), fs.readFile('/f'), fs.readDir('/')];
    await Promise.all(calls.map((call) => expectFailure(call, 'ETIMEDOUT', bucket.secrets)));
  });

  test('a download that stalls gives ETIMEDOUT', async () => {
    const bucket = await newBucket();
    await bucket.put('f', Buffer.alloc(32 * MiB));
    const proxy = await untilTestEnds(startProxy(bucket.port));
    await using file = await bucket.mount({ port: proxy.port }).open('/f');
    await file.read(Buffer.alloc(4));
    proxy.stall();
    await hurried(() => expectFailure(readOn(file), 'ETIMEDOUT', bucket.secrets));
  });

  test('a store that is not there gives ECONNREFUSED', async () => {
    const bucket = await newBucket();
    await expectEveryCallToFail(bucket.mount({ port: await freePort() }), 'ECONNREFUSED', bucket.secrets);
  });
}

export async function expectEveryCallToFail(fs, code, secrets) {
  for (const call of ['stat', 'exists', 'readFile', 'readDir', 'mkdir', 'removeAll']) {
    for (const path of ['/', '/d/f']) await expectFailure(fs[call](path), code, secrets);
  }
  for (const size of [1, 9 * MiB]) await expectFailure(fs.writeFile('/f', Buffer.alloc(size)), code, secrets);
}
