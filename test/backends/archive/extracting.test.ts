// `copy` out of an archive.
import { gzipSync } from 'node:zlib';
import { BasePathFs, CopyOnWriteFs, copy, copySync, MemMapFs, memFile, readTree } from 'stratafs';
import { TarFs, writeTar } from 'stratafs/tar';
import { FaultFs } from 'stratafs/testing';
import { writeZip, ZipFs } from 'stratafs/zip';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { realFs } from '../../../src/backends/os/real-fs';
import { tempFolder } from '../../support/temp';
import { asOrdinaryUser } from '../../support/user';
import { craftTar } from '../tar/craft';
import { craftZip } from '../zip/craft';
import { contents, disk, expectFailure, noise } from './support';

const tarOf = (members) => TarFs.openSync(craftTar(members));

describe('modes that nobody could use', () => {
  const members = [
    { name: 'package/', flag: '5', mode: 0o666 },
    { name: 'package/lib/', flag: '5', mode: 0o644 },
    { name: 'package/lib/a.js', data: 'code', mode: 0 },
    { name: 'package/private/', flag: '5', mode: 0o600 },
    { name: 'package/fixed/', flag: '5', mode: 0o555 },
  ];

  test.each([
    ['the archive', (tar) => tar],
    ['a jail on it', (tar) => new BasePathFs(tar, '/')],
  ])('are mended when %s is copied by an ordinary user', (_, stack) =>
    asOrdinaryUser(async () => {
      const dir = tempFolder();
      await copy(stack(await TarFs.open(gzipSync(craftTar(members)))), '/package', disk, `${dir}/out`);
      const modes = ['', '/lib', '/lib/a.js', '/private', '/fixed'].map(
        (path) => disk.statSync(`${dir}/out${path}`).mode & 0o777,
      );
      expect(modes).toEqual([0o755, 0o755, 0o600, 0o700, 0o555]);
      expect(await disk.readFile(`${dir}/out/lib/a.js`, 'utf8')).toBe('code');
    }),
  );

  test('are kept when they come from anywhere else', () => {
    const [source, target] = [new MemMapFs({ uid: 0 }), new MemMapFs({ uid: 0 })];
    source.mkdirSync('/d', 0o600);
    copySync(source, '/d', target, '/d');
    expect(target.statSync('/d').mode & 0o777).toBe(0o600);
  });
});

describe('devices and pipes', () => {
  const tar = tarOf([
    { name: 'dev/null', flag: '3' },
    { name: 'dev/sda', flag: '4' },
    { name: 'pipe', flag: '6' },
    { name: 'z', data: 'last' },
  ]);
  const copied = async (options) => {
    const target = new MemMapFs();
    await copy(tar, '/', target, '/', options);
    return target;
  };
  const zipped = async (options) => {
    const file = memFile('a.zip');
    await writeZip(tar, '/', file, options);
    return ZipFs.open(file);
  };

  test.each([copied, zipped])('are skipped and reported', async (run) => {
    const skipped = {};
    const result = await run({ onSkip: ({ path, reason }) => Object.assign(skipped, { [path]: reason }) });
    expect(await result.readFile('/z', 'utf8')).toBe('last');
    expect(skipped).toEqual({
      '/dev/null': expect.stringContaining('character device'),
      '/dev/sda': expect.stringContaining('block device'),
      '/pipe': expect.stringContaining('pipe'),
    });
  });

  test.each([copied, zipped])('give a warning when nobody listens', async (run) => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    expect(await (await run()).exists('/z')).toBe(true);
    expect(warn.mock.calls.map(([text]) => /"(.*)"/.exec(text)[1]).sort()).toEqual(['/dev/null', '/dev/sda', '/pipe']);
  });

  test('are an error when one is all that was asked for', () =>
    expectFailure(copy(tar, '/dev/null', new MemMapFs(), '/null'), 'ENOTSUP', /character device/));
});

test('a signal from a timer stops the extraction of many small files', async () => {
  const tar = tarOf(Array.from({ length: 30_000 }, (_, index) => ({ name: `f${index}` })));
  const [target, stop] = [new MemMapFs(), new AbortController()];
  const onProgress = ({ entries }) => entries === 2 && setTimeout(() => stop.abort('enough'));
  await expect(copy(tar, '/', target, '/', { signal: stop.signal, onProgress })).rejects.toBe('enough');
  expect(target.readDirSync('/').length).toBeLessThan(30_000);
});

test('a disk that proves slow gets every file, and the rest of them without blocking', async () => {
  const tar = tarOf(Array.from({ length: 40 }, (_, index) => ({ name: `f${index}`, data: `${index}` })));
  const dir = tempFolder();
  const open = vi.spyOn(realFs, 'open');
  onTestFinished(() => open.mockRestore());
  const onProgress = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3);
  await copy(tar, '/', disk, dir, { onProgress });
  expect(open.mock.calls.length).toBeGreaterThan(20);
  expect(open.mock.calls.length).toBeLessThan(40);
  expect(await contents(disk, dir)).toEqual(await contents(tar));
});

test('an async copy into an overlay waits for a commit that is under way', async () => {
  const base = new BasePathFs(disk, tempFolder());
  const overlay = new CopyOnWriteFs(base);
  await overlay.mkdir('/out');
  await overlay.writeFile('/first', '1');
  let committing: Promise<unknown> | undefined;
  const onProgress = ({ path }) => {
    if (path === '/a') committing = overlay.commit();
  };
  const names = Array.from({ length: 300 }, (_, index) => `f${index}`);
  await copy(tarOf(['a', ...names].map((name) => ({ name, data: name }))), '/', overlay, '/out', { onProgress });
  await committing;
  await overlay.commit();
  expect(base.readDirSync('/out')).toHaveLength(301);
});

describe('onto Windows', () => {
  const windows = () => MemMapFs.from({ 'C:/work/keep.txt': 'untouched' }, { platform: 'win32' });
  const NAMES = [
    '..\\keep.txt',
    'a\\..\\..\\keep.txt',
    'C:',
    'C:keep.txt',
    '\\\\?\\C:\\x',
    'f:stream',
    'NUL',
    'con.txt',
    'COM1 .x',
    'dot.',
    'space ',
    '.. ',
    'a?b',
  ];

  test.each(NAMES)('the name %j is refused before anything is written, or skipped', async (name) => {
    for (const path of [name, `${name}/below`]) {
      const [tar, target] = [
        tarOf([
          { name: 'fine', data: '1' },
          { name: path, data: 'evil' },
        ]),
        windows(),
      ];
      await expectFailure(copy(tar, '/', target, 'C:\\work\\out'), 'EINVAL', /Windows/);
      expect(await contents(target, 'C:/work')).toEqual({ '/keep.txt': 'untouched' });
      const onSkip = vi.fn();
      await copy(tar, '/', target, 'C:\\work\\out', { onSkip });
      expect(await contents(target, 'C:/work')).toEqual({ '/keep.txt': 'untouched', '/out': null, '/out/fine': '1' });
      expect(onSkip.mock.calls).toEqual([[{ path: `/${name}`, reason: expect.stringContaining('Windows') }]]);
    }
  });
});

describe('onto a filesystem that ignores case', () => {
  const tar = tarOf([
    { name: 'Dir/one', data: '1' },
    { name: 'dir/two', data: '2' },
    { name: 'Dir/README', data: 'first' },
    { name: 'dir/readme', data: 'second' },
    { name: 'link', flag: '1', target: 'dir/readme' },
  ]);

  test.each(['/', '/new'])('no entry replaces another in %s', async (to) => {
    const fresh = () => new MemMapFs({ caseInsensitive: true });
    await expectFailure(copy(tar, '/', fresh(), to), 'EEXIST', /but for case/);
    const [target, onSkip] = [fresh(), vi.fn()];
    await copy(tar, '/', target, to, { onSkip });
    const expected = { '/Dir': null, '/Dir/README': 'first', '/Dir/one': '1', '/Dir/two': '2', '/link': 'second' };
    expect(await contents(target, to.replace(/\/$/, ''))).toEqual(expected);
    expect(onSkip.mock.calls.map(([{ path }]) => path)).toEqual(['/dir/readme']);
  });
});

describe('an archive whose order is not that of its names', () => {
  // Larger than the cache, so that reading by name would fetch much of it again and again.
  const entries = Array.from({ length: 3000 }, (_, index) => ({
    name: `d${index % 30}/${(index * 7919) % 3001}`,
    data: noise(8000, index),
  }));
  const discard = () => new WritableStream();

  describe.each([
    ['zip', ZipFs, craftZip(entries)],
    ['tar', TarFs, craftTar(entries)],
  ])('as a %s', (_, Archive, bytes) => {
    test.each([
      ['copy', (fs) => copy(fs, '/', new MemMapFs(), '/')],
      ['copy through an overlay', (fs) => copy(new CopyOnWriteFs(fs), '/', new MemMapFs(), '/')],
      ['readTree', (fs) => readTree(fs)],
      ['writeZip', (fs) => writeZip(fs, '/', discard(), { level: 0 })],
      ['writeTar', (fs) => writeTar(fs, '/', discard())],
    ])('is read once by %s', async (_, work) => {
      const store = new FaultFs(MemMapFs.from({ '/archive': bytes }));
      const fetched = () => store.calls.reduce((sum, { op, bytes }) => sum + (op === 'read' ? bytes : 0), 0);
      const fs = await Archive.open(await store.open('/archive'));
      const toOpen = fetched();
      await work(fs);
      expect(fetched() - toOpen).toBeLessThan(bytes.length * 1.1);
    });
  });
});
