import { CopyOnWriteFs, copy, MemMapFs } from 'stratafs';
import { TarFs } from 'stratafs/tar';
import { checkFs } from 'stratafs/testing';
import { ZipFs } from 'stratafs/zip';
import { describe, expect, test } from 'vitest';
import { codeOf } from '../../support/outcomes';
import { tempFolder } from '../../support/temp';
import { craftTar } from '../tar/craft';
import { craftZip } from '../zip/craft';
import { archiveOf, contents, disk, expectFailure, FORMATS, noise, sampleFolder, sh, testWith } from './support';

describe.each(FORMATS)('$name', (format) => {
  test('passes the conformance suite', async () => {
    const { passed } = await checkFs(async (fixture) => format.Archive.open(await archiveOf(format, fixture)));
    expect(passed.length).toBeGreaterThan(10);
  });

  test('is edited through CopyOnWriteFs', async () => {
    const edited = new CopyOnWriteFs(await format.Archive.open(await archiveOf(format, { '/d/a': '1', '/b': '2' })));
    await edited.appendFile('/d/a', '+');
    await edited.rename('/b', '/d/c');
    const result = await format.Archive.open(await archiveOf(format, edited));
    expect(await contents(result)).toEqual({ '/d': null, '/d/a': '1+', '/d/c': '2' });
  });

  testWith('git')('from git archive', async () => {
    const dir = await sampleFolder();
    const git = 'git --git-dir=../repo --work-tree=. -c user.name=test -c user.email=test@example.com';
    const script = `rmdir hollow; ${git} init -q; ${git} add .; ${git} commit -qm test; ${git} archive --format=${format.name} HEAD`;
    const fs = await format.Archive.open(sh(`${dir}/tree`, `export GIT_CONFIG_GLOBAL=/dev/null; ${script}`));
    expect(await contents(fs)).toEqual(await contents(disk, `${dir}/tree`));
    expect((await fs.stat('/bin/run')).mode & 0o100).toBe(0o100);
  });

  test.each([
    ['nothing', Buffer.alloc(0)],
    ['a few words', Buffer.from('just some text')],
    ['noise', noise(200_000)],
  ])('refuses %s as no archive', (_, bytes) =>
    expectFailure(format.Archive.open(bytes), 'EINVAL', /not a \w+ archive/),
  );
});

const asZip = ({ name, data, link }) => ({ name, data: link ?? data, mode: link ? 0o120777 : 0 });
const asTar = ({ name, data, link }) => ({ name, data, flag: link ? '2' : '0', target: link });
const longAsTar = (entry) => [
  { name: '@', flag: 'L', data: entry.name },
  ...(entry.link ? [{ name: '@', flag: 'K', data: entry.link }] : []),
  asTar({ ...entry, name: '@', link: entry.link && '@' }),
];

describe.each([
  ['zip', (entries, options) => ZipFs.openSync(craftZip(entries.map(asZip)), options)],
  ['tar', (entries, options) => TarFs.openSync(craftTar(entries.flatMap(longAsTar)), options)],
])('the index of a %s', (_, open) => {
  const file = (name, data = name) => ({ name, data });

  test('lists folders that have no entry of their own', async () => {
    const fs = open([file('a/b/f'), file('a/c/g')]);
    expect(await fs.readDir('/')).toEqual([{ name: 'a', type: 'directory' }]);
    expect(await fs.stat('/a')).toMatchObject({ mode: 0o40755, nlink: 4, mtimeMs: 0 });
  });

  test.each([
    ['a file over a file', [file('f', '1'), file('./f', '2')], { '/f': '2' }],
    ['a file over a folder', [file('f/x'), file('f')], { '/f': 'f' }],
    ['a folder over a file', [file('f'), file('f/x')], { '/f': null, '/f/x': 'f/x' }],
    ['a folder over a link', [{ name: 'f', link: '/' }, file('f/x')], { '/f': null, '/f/x': 'f/x' }],
    ['a folder over a folder, which keeps its content', [file('f/x'), { name: 'f/' }], { '/f': null, '/f/x': 'f/x' }],
  ])('lets the last entry win: %s', async (_, entries, expected) => {
    expect(await contents(open(entries))).toEqual(expected);
  });

  test('keeps a folder that comes again as an empty file', async () => {
    expect(await contents(open([{ name: 'd/' }, file('d/f'), file('d', '')]))).toEqual({ '/d': null, '/d/f': 'd/f' });
  });

  test('finds each of many names, and only the last of those that repeat', () => {
    const names = Array.from({ length: 3000 }, (_, index) => `d${index % 7}/f${index % 2000}`);
    const fs = open([...names, ...names.slice(0, 100)].map((name, index) => file(name, String(index))));
    const expected = names.map((_, index) => String(index < 100 ? index + 3000 : index));
    expect(names.map((name) => fs.readFileSync(name, 'utf8'))).toEqual(expected);
    expect(fs.readDirSync('/').flatMap(({ name }) => fs.readDirSync(name))).toHaveLength(3000);
  });

  test('keeps every name inside the root', async () => {
    const names = ['../a', '/b', '//c', 'x/../../../d', './e/.', '__proto__', 'g\0/../h'];
    const fs = open(names.map((name) => file(name, '')));
    expect(Object.keys(await contents(fs))).toEqual(['/__proto__', '/a', '/b', '/c', '/d', '/e', '/g']);
    await expectFailure(() => open([file('..')]), 'EIO', /no name/);
  });

  test('resolves every link inside the root', async () => {
    const outside = `${tempFolder()}/secret`;
    await disk.writeFile(outside, 'outside');
    const links = { absolute: outside, climbing: `../../../..${outside}`, inner: '/../../f', loop: 'loop' };
    const fs = open([file('f'), ...Object.entries(links).map(([name, link]) => ({ name, link }))]);
    expect(await codeOf(fs.readFile('/absolute'))).toBe('ENOENT');
    expect(await codeOf(fs.readFile('/climbing'))).toBe('ENOENT');
    expect(await codeOf(fs.readFile('/loop'))).toBe('ELOOP');
    expect(await fs.readFile('/inner', 'utf8')).toBe('f');
    expect(await fs.readlink('/absolute')).toBe(outside);
  });

  describe('extracted with copy', () => {
    async function folders() {
      const dir = tempFolder();
      await disk.writeFile(`${dir}/outside/f`, 'untouched', { parents: true });
      const expectUntouched = async () => {
        expect(await contents(disk, `${dir}/outside`)).toEqual({ '/f': 'untouched' });
        expect((await disk.readDir(dir)).map(({ name }) => name)).toEqual(['out', 'outside']);
      };
      return { out: `${dir}/out`, outside: `${dir}/outside`, expectUntouched };
    }

    test('never writes through a link of the same archive', async () => {
      const { out, outside, expectUntouched } = await folders();
      const fs = open([
        ...[{ name: 'a', link: outside }, file('a/f')],
        ...[{ name: 'b', link: '../outside/f' }, file('b')],
        ...[file('c/f'), { name: 'c', link: outside }],
        file('../outside/f', 'climbed'),
      ]);
      await copy(fs, '/', disk, out);
      await expectUntouched();
      expect(await contents(disk, out)).toEqual(await contents(fs));
    });

    test.each(['d/f', 'f'])('never writes %s through a link that an earlier archive left', async (name) => {
      const { out, outside, expectUntouched } = await folders();
      await copy(
        open([
          { name: 'd', link: outside },
          { name: 'f', link: `${outside}/f` },
        ]),
        '/',
        disk,
        out,
      );
      await Promise.allSettled([copy(open([file(name)]), '/', disk, out)]);
      await expectUntouched();
    });

    test.each(['a/f', 'b'])('never writes %s through a link whose name differs only in case', async (name) => {
      const target = MemMapFs.from({ '/outside/f': 'untouched' }, { caseInsensitive: true });
      const fs = open([{ name: 'A', link: '/outside' }, { name: 'B', link: '/outside/f' }, file(name)]);
      await Promise.allSettled([copy(fs, '/', target, '/out')]);
      expect(await target.exists('/out')).toBe(true);
      expect(await contents(target, '/outside')).toEqual({ '/f': 'untouched' });
    });
  });

  test('counts implied folders and repeated names against maxEntries', async () => {
    expect(open([file('a/b/c')], { maxEntries: 3 }).existsSync('/a/b/c')).toBe(true);
    await expectFailure(() => open([file('a/b/c')], { maxEntries: 2 }), 'EFBIG', /maxEntries is 2/);
    await expectFailure(() => open([file('a'), file('a')], { maxEntries: 1 }), 'EFBIG', /maxEntries is 1/);
    await expectFailure(() => open([], { maxEntries: Number.NaN }), 'ERR_OUT_OF_RANGE', /options.maxEntries/);
  });

  test('limits nesting', async () => {
    const nested = (depth) => `${'d/'.repeat(depth - 1)}f`;
    expect(open([file(nested(256))]).existsSync(nested(256))).toBe(true);
    await expectFailure(() => open([file(nested(257))]), 'EFBIG', /maxDepth is 256/);
    expect(open([file(nested(2000))], { maxDepth: Number.POSITIVE_INFINITY }).existsSync(nested(2000))).toBe(true);
  });
});
