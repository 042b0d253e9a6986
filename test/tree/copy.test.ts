import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { BasePathFs, copy, copySync, defineFs, MemMapFs, OsFs, ReadOnlyFs, walkSync } from 'stratafs';
import { describe, expect, test, vi } from 'vitest';
import { driverOf } from '../../src/core/api/fs';
import { tempFolder } from '../support/temp';
import { asOrdinaryUser } from '../support/user';
import { DEEP, FORMS, onDisk, PLACES, slowStore } from './support';

const LARGE = randomBytes(700_000);

/** Every file, link and folder below `root`. */
function contentOf(fs, root = '/') {
  const spell = { file: (path) => fs.readFileSync(path, 'latin1'), symlink: (path) => `-> ${fs.readlinkSync(path)}` };
  const items = [...walkSync(fs, root)].slice(1);
  return Object.fromEntries(
    items.map(({ path, entry }) => [path.slice(root.length), spell[entry.type]?.(path) ?? null]),
  );
}

describe.each(FORMS)('$form', ({ copy }) => {
  describe.each(PLACES)('to $place', ({ make }) => {
    test.each(PLACES)('keeps content, links, modes and times from $place', async (from) => {
      const source = from.make({ '/s/d/f': 'f', '/s/empty': null, '/s/l': { symlink: '../no' }, '/s/large': LARGE });
      source.linkSync('/s/d/f', '/s/same');
      const modes = { '/d/f': 0o666, '/d': 0o1751, '/large': 0o6755, '': 0o750 };
      for (const [path, mode] of Object.entries(modes)) {
        source.chmodSync(`/s${path}`, mode);
        source.chtimesSync(`/s${path}`, 1000, 2000 + mode * 1000);
      }
      const target = make();
      await copy(source, '/s', target, '/new/parents/t');
      for (const [path, mode] of Object.entries(modes)) {
        const info = target.statSync(`/new/parents/t${path}`);
        expect([info.mode & 0o7777, info.mtimeMs]).toEqual([mode & 0o1777, 2000 + mode * 1000]);
      }
      expect(contentOf(target, '/new/parents/t')).toEqual(contentOf(source, '/s'));
      expect(target.statSync('/new/parents/t/same').ino).toBe(target.statSync('/new/parents/t/d/f').ino);
    });

    test('merges folders, which keep their modes, and replaces files without touching their other names', async () => {
      const target = make({ '/t/f': 'a longer old text', '/t/kept': 'kept' });
      target.linkSync('/t/f', '/backup');
      target.chmodSync('/t', 0o1777);
      await copy(MemMapFs.from({ '/f': 'new' }), '/', target, '/t');
      expect(contentOf(target)).toEqual({ backup: 'a longer old text', t: null, 't/f': 'new', 't/kept': 'kept' });
      expect(target.statSync('/t').mode & 0o7777).toBe(0o1777);
    });

    test('copies a lone file or link', async () => {
      const fs = make({ '/f': 'f', '/l': { symlink: 'f' } });
      await copy(fs, '/f', fs, '/g');
      await copy(fs, '/l', fs, 'm');
      expect(contentOf(fs)).toEqual({ f: 'f', g: 'f', l: '-> f', m: '-> f' });
    });

    test('never writes through a link, but enters the top folder by one', async () => {
      const links = { '/t/d': { symlink: '/out' }, '/t/f': { symlink: '/out/f' }, '/t/g': { symlink: '/out/g' } };
      const target = make({ '/out/f': 'safe', '/top': { symlink: 't' }, '/lone': { symlink: 'out/f' }, ...links });
      const source = MemMapFs.from({ '/d/f': 'x', '/f': 'x', '/g': 'x' });
      await copy(source, '/', target, '/top');
      await copy(source, '/f', target, '/lone');
      expect(contentOf(target, '/out/')).toEqual({ f: 'safe' });
      expect(contentOf(target, '/t/')).toEqual(contentOf(source));
    });

    test.each([
      ['/d', '/d', 'EINVAL'],
      ['/d', '/d/new/deeper', 'EINVAL'],
      ['/d', '/alias/sub/x', 'EINVAL'],
      ['/d', '/', 'EINVAL'],
      ['/f', '/d/../f', 'EINVAL'],
      ['/f', '/link', 'EINVAL'],
      ['/f', '/d', 'EISDIR'],
      ['/f', '/new/', 'EISDIR'],
      ['/d', '/f', 'ENOTDIR'],
      ['/no', '/new/x', 'ENOENT'],
    ])('refuses %s to %s with %s', async (from, to, code) => {
      const fs = make({ '/d/d/g': '', '/d/g': 'g', '/f': 'f', '/alias': { symlink: 'd' }, '/link': { symlink: 'f' } });
      const before = contentOf(fs);
      await expect(copy(fs, from, fs, to)).rejects.toMatchObject({ name: 'FsError', code });
      await expect(copy(new ReadOnlyFs(fs), from, fs, to)).rejects.toMatchObject({ code });
      expect(contentOf(fs)).toEqual(before);
    });

    test('copies read-only folders as an ordinary user, twice', () =>
      asOrdinaryUser(async () => {
        const [source, target] = [MemMapFs.from({ '/s/d/f': 'f' }), make()];
        for (const path of ['/s/d/f', '/s/d', '/s']) source.chmodSync(path, 0o555);
        await copy(source, '/s', target, '/t');
        await copy(source, '/s', target, '/t');
        expect(contentOf(target, '/t/')).toEqual({ d: null, 'd/f': 'f' });
        expect(target.statSync('/t/d').mode & 0o777).toBe(0o555);
      }));

    test('an abort in the middle of a file leaves the old one, and nothing open', async () => {
      const [source, target] = [onDisk({ '/f': LARGE, '/g': LARGE }), make({ '/f': 'old' })];
      const descriptors = readdirSync('/dev/fd').length;
      const controller = new AbortController();
      const options = { signal: controller.signal, onProgress: ({ bytes }) => bytes > 0 && controller.abort('enough') };
      await expect(copy(source, '/', target, '/', options)).rejects.toBe('enough');
      expect(contentOf(target)).toEqual({ f: 'old' });
      expect(readdirSync('/dev/fd')).toHaveLength(descriptors);
    });
  });

  test('sees that a jail lies inside the source', async () => {
    const dir = tempFolder();
    onDisk({ '/jail': null }, dir);
    await expect(copy(new OsFs(), `${dir}/jail`, new BasePathFs(new OsFs(), dir), '/jail/x')).rejects.toThrow('itself');
  });

  test('a link cannot lead the way where the target ignores case', async () => {
    const target = MemMapFs.from({ '/out': null }, { caseInsensitive: true });
    const source = MemMapFs.from({ '/A': { symlink: '/out' }, '/a/f': 'x' });
    await expect(copy(source, '/', target, '/t')).rejects.toMatchObject({ code: 'EEXIST', path: '/t/A' });
    expect(target.toJSON()).toEqual({ '/out': null, '/t/a/f': 'x' });
  });

  test('reports progress up to its totals', async () => {
    const source = MemMapFs.from({ '/d/small': 'abc', '/large': LARGE, '/l': { symlink: 'x' } });
    const reports = [];
    await copy(source, '/', new MemMapFs(), '/t', { onProgress: (progress) => reports.push(progress) });
    expect(reports.at(-1)).toEqual({ path: '/l', entries: 5, totalEntries: 5, bytes: 700_003, totalBytes: 700_003 });
    expect(reports.filter((report) => report.path === '/large')).toHaveLength(3);
  });

  test('a full target names the file, and keeps no part of it', async () => {
    const target = new MemMapFs({ maxBytes: 300_000 });
    const copying = copy(MemMapFs.from({ '/s/f': LARGE }), '/s', target, '/t');
    await expect(copying).rejects.toMatchObject({ code: 'ENOSPC', path: '/t/f' });
    expect(target.toJSON()).toEqual({ '/t': null });
  });

  test('an unreadable file is named as in the source', async () => {
    const source = MemMapFs.from({ '/s/f': 'f' }, { uid: 7 });
    source.chmodSync('/s/f', 0);
    await expect(copy(source, '/s', new MemMapFs(), '/t')).rejects.toMatchObject({ code: 'EACCES', path: '/s/f' });
  });

  test('keeps holes', async () => {
    const [source, target] = [MemMapFs.from({ '/f': 'start' }), new MemMapFs({ maxBytes: 2 ** 20 })];
    source.truncateSync('/f', 2 ** 24);
    await copy(source, '/f', target, '/f');
    expect(target.readFileSync('/f').equals(source.readFileSync('/f'))).toBe(true);
  });

  test('refuses a pipe before it writes anything', async () => {
    const dir = tempFolder();
    const [source, target] = [onDisk({ '/a': '' }, dir), new MemMapFs()];
    execFileSync('mkfifo', [`${dir}/pipe`]);
    await expect(copy(source, '/', target, '/t')).rejects.toMatchObject({ code: 'ENOTSUP', path: '/pipe' });
    await expect(copy(source, '/a', source, '/pipe')).rejects.toMatchObject({ code: 'EINVAL', path: '/pipe' });
    expect(target.toJSON()).toEqual({});
  });

  test('goes 2,000 levels down', async () => {
    const target = new MemMapFs();
    await copy(MemMapFs.from({ [`${DEEP}/f`]: 'f' }), '/', target, '/');
    expect(target.toJSON()).toEqual({ [`${DEEP}/f`]: 'f' });
  });

  test('refuses bad input', async () => {
    const fs = MemMapFs.from({ '/f': 'f' });
    await expect(copy(fs, '/f', '/g')).rejects.toThrow('"toFs"');
    await expect(copy(fs, '/f', fs)).rejects.toThrow('"to"');
    await expect(copy(fs, '/f', fs, '/g', { signal: true })).rejects.toThrow('an AbortSignal');
    await expect(copy(fs, '/f', fs, '/g', { onProgress: 1 })).rejects.toThrow('a function');
    await expect(copy(fs, '/f', fs, '/g', { signal: AbortSignal.abort() })).rejects.toHaveProperty(
      'name',
      'AbortError',
    );
    await expect(copy(fs, '/f', new ReadOnlyFs(fs), '/g')).rejects.toMatchObject({ code: 'EROFS', dest: '/g' });
    expect(fs.toJSON()).toEqual({ '/f': 'f' });
  });
});

describe('to a plain async store', () => {
  test('copies a bounded number of files at once, and each name of a file by itself', async () => {
    const source = MemMapFs.from(Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`/d/${n}`, `${n}`])));
    source.linkSync('/d/0', '/again');
    const inner = new MemMapFs();
    const { fs, log } = slowStore(inner);
    await copy(source, '/', fs, '/');
    expect(inner.toJSON()).toEqual(source.toJSON());
    expect(log.mostAtOnce).toBe(16);
  });

  test('refuses a link before it writes anything, and cannot block', async () => {
    const inner = new MemMapFs();
    const source = MemMapFs.from({ '/a': '', '/l': { symlink: 'a' } });
    await expect(copy(source, '/', slowStore(inner).fs, '/')).rejects.toMatchObject({ code: 'ENOTSUP', path: '/l' });
    expect(() => copySync(source, '/a', slowStore(inner).fs, '/a')).toThrow('cannot block');
    expect(inner.toJSON()).toEqual({});
  });

  test('tells by their paths that two names are one', async () => {
    const { fs } = slowStore(MemMapFs.from({ '/d/f': 'f' }));
    await expect(copy(fs, '/d', fs, '/d/e')).rejects.toThrow('into itself');
    await expect(copy(fs, '/d/f', fs, '/d/./f')).rejects.toThrow('the same file');
  });
});

test('within one filesystem, lets the backend copy by itself', async () => {
  const fs = MemMapFs.from({ '/f': 'f' });
  const copyInPlace = vi.spyOn(driverOf(fs), 'copyInPlace').mockImplementation(function* (_from, to) {
    yield* [];
    fs.writeFileSync(to, 'by the backend');
    return true;
  });
  await copy(fs, '/f', fs, '/g');
  await copy(fs, '/f', new MemMapFs(), '/g');
  expect(copyInPlace.mock.calls).toEqual([['/f', '/g']]);
  expect(fs.readFileSync('/g', 'utf8')).toBe('by the backend');
});

test("a failed copy to a store of whole writes leaves another writer's file", async () => {
  const inner = new MemMapFs();
  const store = defineFs({
    capabilities: { atomicWrite: true },
    stat: (path) => inner.lstat(path),
    readDir: (path) => inner.readDir(path),
    readFile: (path) => inner.readFile(path),
    remove: (path) => inner.remove(path),
    async writeFile(path) {
      await inner.writeFile(path, 'theirs');
      throw Object.assign(new Error('cut'), { code: 'ECONNRESET' });
    },
  });
  await expect(copy(MemMapFs.from({ '/f': 'ours' }), '/f', store, '/f')).rejects.toMatchObject({ code: 'ECONNRESET' });
  expect(inner.toJSON()).toEqual({ '/f': 'theirs' });
});

test.each(FORMS)(
  'from disk to disk, $form, small files keep their modes and times but not setuid',
  async ({ copy }) => {
    const dir = tempFolder();
    const modes = [0o400, 0o666, 0o755, 0o4755, 0o2711];
    const jail = onDisk({ ...Object.fromEntries(modes.map((mode) => [`/s/${mode}`, `${mode}`])), '/s/empty': '' }, dir);
    for (const mode of modes) {
      jail.chmodSync(`/s/${mode}`, mode);
      jail.chtimesSync(`/s/${mode}`, 1000, mode * 1000);
    }
    await copy(new OsFs(), `${dir}/s`, new OsFs(), `${dir}/plain`);
    await copy(jail, '/s', jail, '/jailed');
    for (const top of ['/plain', '/jailed']) {
      const infos = modes.map((mode) => jail.statSync(`${top}/${mode}`));
      expect(infos.map(({ mode, mtimeMs }) => [mode & 0o7777, mtimeMs])).toEqual(
        modes.map((m) => [m & 0o777, m * 1000]),
      );
      expect(contentOf(jail, top)).toEqual(contentOf(jail, '/s'));
    }
  },
);

test.each(FORMS)('$form: a file that becomes a link after it was listed is not read through', async ({ copy }) => {
  const [source, target] = [onDisk({ '/s/f': 'f', '/secret': 'secret' }), onDisk()];
  const onProgress = () => {
    source.removeSync('/s/f');
    source.symlinkSync('../secret', '/s/f');
  };
  await expect(copy(source, '/s', target, '/t', { onProgress })).rejects.toMatchObject({ code: 'ELOOP' });
  expect(contentOf(target)).toEqual({ t: null });
});
