import { createWriteStream } from 'node:fs';
import { PassThrough, Writable } from 'node:stream';
import { MemMapFs, memFile } from 'stratafs';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, test, vi } from 'vitest';
import { codeOf, errorOf, namesIn } from '../../support/outcomes';
import { tempFolder } from '../../support/temp';
import {
  archiveOf,
  contents,
  contentsInFull,
  disk,
  expectBytes,
  expectFailure,
  FORMATS,
  fillSample,
  MiB,
  noise,
  prose,
  SOME_TIME,
  sampleFolder,
  sh,
  TAR,
  testWith,
  ZIP,
} from './support';

const sample = () => fillSample(new MemMapFs({ now: () => SOME_TIME }), '');

describe.each(FORMATS)('writing a $name', (format) => {
  const { Archive, write, writeSync } = format;
  const ownTool = format === ZIP ? 'unzip -tq ../a && unzip -q ../a' : 'tar -xpf ../a';

  testWith('unzip', 'tar', 'bsdtar').each([ownTool, 'bsdtar -xpf ../a', 'cat ../a | bsdtar -tf - && bsdtar -xpf ../a'])(
    'gives the same tree through %s',
    async (script) => {
      const dir = await sampleFolder();
      await write(disk, `${dir}/tree`, `${dir}/a`);
      sh(dir, `mkdir out && cd out && ${script}`);
      expect(await contentsInFull(disk, `${dir}/out`)).toEqual(await contentsInFull(disk, `${dir}/tree`));
      expect((await disk.stat(`${dir}/out/a.txt`)).nlink).toBe(format === ZIP ? 1 : 2);
    },
  );

  test('gives the same bytes to every destination, blocking or not, in any time zone', async () => {
    const dir = tempFolder();
    const expected = await archiveOf(format, await sample());
    const fs = await sample();
    const trickling = new FaultFs(fs);
    trickling.shorten({ op: 'read', bytes: 10_000 });
    vi.stubEnv('TZ', 'Asia/Kathmandu');
    try {
      await write(trickling, '/', `${dir}/path`);
      writeSync(fs, '/', `${dir}/blocking`);
      await write(fs, '/', createWriteStream(`${dir}/stream`));
      using file = disk.createSync(`${dir}/file`);
      writeSync(fs, '/', file);
    } finally {
      vi.unstubAllEnvs();
    }
    expect(await namesIn(disk, dir)).toEqual(['blocking', 'file', 'path', 'stream']);
    for (const name of await namesIn(disk, dir)) expectBytes(await disk.readFile(`${dir}/${name}`), expected);
  });

  test('keeps sizes at the edges of a part, odd modes, and times far off', async () => {
    const fs = new MemMapFs({ uid: 0, gid: 0 });
    const cases = [
      [MiB / 4 - 1, 0, -86_400_000],
      [MiB / 4, 0o4755, 0],
      [MiB / 4 + 1, 0o1777, Date.UTC(2100, 0, 1)],
      [MiB / 2, 0o644, Date.UTC(2038, 0, 10)],
    ];
    for (const [size, mode, time] of cases) {
      fs.writeFileSync(`/${size}`, prose(size));
      fs.chmodSync(`/${size}`, mode);
      fs.chtimesSync(`/${size}`, time, time);
    }
    expect(await contentsInFull(await Archive.open(await archiveOf(format, fs)))).toEqual(await contentsInFull(fs));
  });

  test('takes an empty folder, a lone file, or a link to a folder as its root', async () => {
    const fs = MemMapFs.from({ '/empty': null, '/d/f': 'text' });
    fs.symlinkSync('d', '/l');
    for (const [root, expected] of [
      ['/empty', {}],
      ['/d/f', { '/f': 'text' }],
      ['l', { '/f': 'text' }],
    ]) {
      const file = memFile('archive');
      await write(fs, root, file);
      expect(await contents(await Archive.open(file))).toEqual(expected);
    }
  });

  test('leaves itself out when it lies inside the tree', async () => {
    const dir = tempFolder();
    await disk.writeFile(`${dir}/f`, 'text');
    for (const _ of [1, 2]) await write(disk, dir, `${dir}/archive`);
    await using file = await disk.create(`${dir}/archive`);
    await write(disk, dir, file);
    expect(await contents(await Archive.open(file))).toEqual({ '/f': 'text' });
  });

  test('can replace the archive that it reads from', async () => {
    const path = `${tempFolder()}/archive`;
    await write(MemMapFs.from({ '/d/f': noise(2 * MiB) }), '/', path);
    await using old = await Archive.open(path);
    await write(old, '/d', path);
    await using fresh = await Archive.open(path);
    expectBytes(await fresh.readFile('/f'), noise(2 * MiB));
  });

  test('reports progress that only grows, within large files too, and ends at the totals', async () => {
    const fs = await sample();
    const seen = [];
    await write(fs, '/', memFile('archive'), { onProgress: (progress) => seen.push(progress) });
    const all = Object.values(await contents(fs));
    const totalBytes = all.reduce((sum, content) => sum + (content?.startsWith('-> ') ? 0 : (content?.length ?? 0)), 0);
    const totalEntries = all.length;
    expect(seen.at(-1)).toEqual({
      path: '/same.txt',
      entries: totalEntries,
      totalEntries,
      bytes: totalBytes,
      totalBytes,
    });
    expect(seen.filter(({ path }) => path === '/deep/er/large').length).toBeGreaterThan(3);
    expect(seen.map(({ bytes }) => bytes)).toEqual(seen.map(({ bytes }) => bytes).sort((a, b) => a - b));
  });

  describe('after a failure', () => {
    const failing = () => {
      const fs = new FaultFs(MemMapFs.from({ '/a': noise(MiB), '/b': 'text' }));
      fs.fail({ op: 'read', path: '/b', code: 'EIO' });
      return fs;
    };

    test('a path holds what it held before, and the error names the entry', async () => {
      const dir = tempFolder();
      await disk.writeFile(`${dir}/old`, 'before');
      expect(await errorOf(write(failing(), '/', `${dir}/old`))).toMatchObject({ code: 'EIO', path: '/b' });
      expect(await codeOf(() => writeSync(failing(), '/', `${dir}/new`))).toBe('EIO');
      expect(await errorOf(write(failing(), '/no', `${dir}/new`))).toMatchObject({ code: 'ENOENT', path: '/no' });
      expect((await errorOf(write(failing(), '/', `${dir}/no/new`))).path).toBe(`${dir}/no/new`);
      expect(await contents(disk, dir)).toEqual({ '/old': 'before' });
    });

    test('a File is cut back and closed', async () => {
      const target = MemMapFs.from({ '/out': 'stub' });
      const file = await target.open('/out', 'a');
      expect(await codeOf(write(failing(), '/', file))).toBe('EIO');
      expect(await codeOf(file.stat())).toBe('EBADF');
      expect(target.toJSON()).toEqual({ '/out': 'stub' });
    });

    test('a stream is aborted, not ended', async () => {
      const node = new PassThrough().resume();
      const web = { abort: vi.fn(), close: vi.fn() };
      expect(await codeOf(write(failing(), '/', node))).toBe('EIO');
      expect(await codeOf(write(failing(), '/', new WritableStream(web)))).toBe('EIO');
      await vi.waitFor(() => expect([node.destroyed, web.abort.mock.calls.length]).toEqual([true, 1]));
      expect([node.writableFinished, web.close.mock.calls.length]).toEqual([false, 0]);
    });

    test("the destination's own error comes back", async () => {
      const fs = MemMapFs.from({ '/a': noise(MiB) });
      const failure = new Error('no room');
      const full = new MemMapFs({ maxBytes: 1000 });
      await expect(write(fs, '/', new Writable({ write: (_, __, done) => done(failure) }))).rejects.toBe(failure);
      await expect(write(fs, '/', new WritableStream({ write: () => Promise.reject(failure) }))).rejects.toBe(failure);
      expect(await codeOf(write(fs, '/', createWriteStream(`${tempFolder()}/no/a`)))).toBe('ENOENT');
      expect(await codeOf(write(fs, '/', new PassThrough().destroy()))).toMatch(/^ERR_STREAM/);
      expect(await errorOf(write(fs, '/', await full.create('/out')))).toMatchObject({ code: 'ENOSPC', path: '/out' });
    });

    test('a file that shrinks is not padded', async () => {
      const fs = MemMapFs.from({ '/a': noise(MiB) });
      const options = { onProgress: () => fs.truncateSync('/a', 10) };
      await expectFailure(write(fs, '/', memFile('archive'), options), 'EIO', /'\/a'.*shrank/);
    });
  });

  test('stops on a signal, before it starts or inside a file', async () => {
    const dir = tempFolder();
    const fs = MemMapFs.from({ '/a': noise(MiB) });
    const stop = new AbortController();
    const onProgress = vi.fn(() => stop.abort('enough'));
    for (const _ of [1, 2])
      await expect(write(fs, '/', `${dir}/a`, { signal: stop.signal, onProgress })).rejects.toBe('enough');
    expect(onProgress).toHaveBeenCalledTimes(1);
    expect(await disk.readDir(dir)).toEqual([]);
  });

  test.each([
    ['Node', () => new Writable({ write() {} })],
    ['web', () => new WritableStream({ write: () => new Promise(() => {}) })],
  ])('waits for a %s stream that is stuck, until a signal stops it', async (_, stuck) => {
    const onProgress = vi.fn();
    const options = { signal: AbortSignal.timeout(100), onProgress };
    const error = await errorOf(write(MemMapFs.from({ '/a': noise(8 * MiB) }), '/', stuck(), options));
    expect(error.name).toBe('TimeoutError');
    expect(onProgress.mock.calls.length).toBeLessThan(5);
  });

  test('refuses wrong arguments', async () => {
    const fs = new MemMapFs();
    await expectFailure(write({}, '/', memFile('a')), 'ERR_INVALID_ARG_TYPE', /"fs"/);
    await expectFailure(write(fs, 1, memFile('a')), 'ERR_INVALID_ARG_TYPE', /"root"/);
    await expectFailure(write(fs, '/', {}), 'ERR_INVALID_ARG_TYPE', /"destination"/);
    await expectFailure(write(fs, '/', memFile('a'), { onProgress: 1 }), 'ERR_INVALID_ARG_TYPE', /onProgress/);
    await expectFailure(write(fs, '/', memFile('a'), { signal: 1 }), 'ERR_INVALID_ARG_TYPE', /signal/);
    await expectFailure(() => writeSync(fs, '/', new PassThrough()), 'ENOTSUP', /async form/);
  });
});

describe('a zip', () => {
  test.each(['/a\\b', '/C:/f'])('refuses %s, which would come back under another name', (path) =>
    expectFailure(archiveOf(ZIP, { [path]: '' }), 'ENOTSUP', /backslash|drive/),
  );

  test('refuses a pipe', async () => {
    const dir = tempFolder();
    sh(dir, 'mkfifo p');
    await expectFailure(ZIP.write(disk, dir, memFile('a')), 'ENOTSUP', /\/p'.*pipe/);
  });

  testWith('unzip')('of more than 65,535 entries uses zip64', async () => {
    const dir = tempFolder();
    const fs = new MemMapFs();
    for (let index = 0; index < 66_000; index++) fs.mkdirSync(`/${index}`);
    ZIP.writeSync(fs, '/', `${dir}/a.zip`);
    expect(sh(dir, 'unzip -tq a.zip >&2 && unzip -Z1 a.zip | wc -l').toString().trim()).toBe('66000');
    using zip = ZIP.Archive.openSync(`${dir}/a.zip`);
    expect(zip.readDirSync('/').length).toBe(66_000);
  });
});

describe('a tar', () => {
  testWith('tar')('keeps pipes, large ids, and names of every length', async () => {
    const dir = tempFolder();
    sh(dir, 'mkfifo -m 600 p');
    const piped = memFile('a');
    await TAR.write(disk, dir, piped);
    expect((await (await TAR.Archive.open(piped)).stat('/p')).mode).toBe(0o10600);

    const fs = new MemMapFs({ uid: 3_000_000_000, gid: 7 });
    for (let length = 85; length < 160; length++) {
      const names = [`${'d'.repeat(length)}/${'f'.repeat(100)}`, `é${'e'.repeat(length)}`];
      for (const name of names) fs.writeFileSync(name, '', { parents: true });
    }
    const bytes = await archiveOf(TAR, fs);
    const listed = sh(dir, 'tar -t', bytes).toString().trim().split('\n');
    expect(listed.map((name) => `/${name.replace(/\/$/, '')}`)).toEqual(Object.keys(await contents(fs)));
    expect(sh(dir, 'tar --numeric-owner -tv', bytes).toString()).toContain(' 3000000000/7 ');
    expect(await contents(await TAR.Archive.open(bytes))).toEqual(await contents(fs));
  });

  test('takes only a boolean for gzip', () =>
    expectFailure(TAR.write(new MemMapFs(), '/', memFile('a'), { gzip: 9 }), 'ERR_INVALID_ARG_TYPE', /gzip/));
});
