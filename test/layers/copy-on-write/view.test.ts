import { CopyOnWriteFs, defineFs, MemMapFs, OsFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { codeOf, namesIn } from '../../support/outcomes';
import { tempFolder } from '../../support/temp';
import { asOrdinaryUser } from '../../support/user';
import { contentOf, SIDES } from './sides';

describe.each(SIDES)('an overlay %s', (_, side) => {
  const FILES = { '/a/f': 'one', '/a/sub/g': 'two', '/f': 'top' };

  test('removes, renames and recreates what the base holds, and says so with OCI whiteouts', async () => {
    const [base, layer] = [side(FILES), side()];
    const fs = new CopyOnWriteFs(base, layer);
    await fs.remove('/f');
    await fs.rename('/a', '/b');
    expect([await codeOf(fs.stat('/f')), await codeOf(fs.stat('/a/f'))]).toEqual(['ENOENT', 'ENOENT']);
    await fs.mkdir('/a');
    const view = { '/a': null, '/b/f': 'one', '/b/sub/g': 'two' };
    expect(contentOf(fs)).toEqual(view);
    expect(contentOf(new CopyOnWriteFs(base, layer))).toEqual(view);
    expect(contentOf(base)).toEqual(FILES);
    expect(contentOf(layer)).toMatchObject({ '/.wh.f': '', '/a/.wh..wh..opq': '' });
  });

  test('reads a layer that another tool made', async () => {
    const layer = side({ '/.wh.f': '', '/a/.wh..wh..opq': '', '/a/new': 'x', '/same/inner': '' });
    const fs = new CopyOnWriteFs(side({ ...FILES, '/same': 'a file' }), layer);
    expect(await fs.readDir('/')).toEqual(['a', 'same'].map((name) => ({ name, type: 'directory' })));
    expect(await namesIn(fs, '/a')).toEqual(['new']);
    await fs.commit();
    expect(contentOf(fs)).toEqual({ '/a/new': 'x', '/same/inner': '' });
  });

  test('mkdirAll accepts a folder of the base, and mkdir does not', async () => {
    const fs = new CopyOnWriteFs(side(FILES), side());
    await fs.mkdirAll('/a');
    expect(await codeOf(fs.mkdir('/a'))).toBe('EEXIST');
    expect(await fs.changes()).toEqual([]);
  });

  test('a copy keeps the mode, times and identity of the file and its folder', async () => {
    const base = side(FILES);
    await base.chmod('/a/f', 0o755);
    for (const path of ['/a/f', '/a']) await base.chtimes(path, 1000, 2000);
    const fs = new CopyOnWriteFs(base, side());
    const look = () =>
      ['/a/f', '/a']
        .map((path) => fs.statSync(path))
        .map(({ mode, mtimeMs, ino, dev }) => ({ mode, mtimeMs, ino, dev }));
    const before = look();
    await using file = await fs.open('/a/f', 'a');
    expect(look()).toEqual(before);
    await file.write('!');
    expect([(await fs.stat('/a/f')).mode & 0o777, (await base.stat('/a/f')).size]).toEqual([0o755, 3]);
  });

  test('links lead from either side to the other', async () => {
    const fs = new CopyOnWriteFs(side({ ...FILES, '/old': { symlink: 'a' } }), side());
    await fs.symlink('/old/sub', '/new');
    expect(await fs.readFile('/old/f', 'utf8')).toBe('one');
    await fs.writeFile('/new/g', 'changed');
    expect(await fs.readFile('/old/sub/g', 'utf8')).toBe('changed');
    expect(await fs.changes()).toEqual([
      { path: '/a/sub/g', kind: 'modified' },
      { path: '/new', kind: 'added' },
    ]);
  });

  test('a handle opened before the copy sees later writes, and an open folder follows a rename', async () => {
    const fs = new CopyOnWriteFs(side(FILES), side());
    await using file = await fs.open('/a/f');
    await using dir = await fs.open('/a');
    await fs.rename('/a', '/b');
    await fs.appendFile('/b/f', ' more');
    await fs.remove('/b/sub/g');
    await fs.writeFile('/b/h', '');
    expect([await new Response(file.readable).text(), await dir.readDirNames()]).toEqual([
      'one more',
      ['f', 'h', 'sub'],
    ]);
  });

  test('names that start with .wh. cannot be made or seen', async () => {
    const fs = new CopyOnWriteFs(side(FILES), side());
    await fs.remove('/f');
    const calls = [
      fs.writeFile('/.wh.x', ''),
      fs.mkdir('/.wh.f'),
      fs.symlink('f', '/.wh.x'),
      fs.rename('/a', '/.wh.x'),
      fs.link('/a/f', '/.wh.x'),
    ];
    expect(await Promise.all(calls.map(codeOf))).toEqual(Array(5).fill('EINVAL'));
    expect([await codeOf(fs.remove('/.wh.f')), await namesIn(fs, '/')]).toEqual(['ENOENT', ['a']]);
  });

  test('a name too long for a whiteout prefix is removed all the same', async () => {
    const path = `/${'n'.repeat(255)}`;
    const fs = new CopyOnWriteFs(side({ [path]: 'x' }), side());
    await fs.remove(path);
    expect([await fs.exists(path), await fs.readDir('/'), await fs.changes()]).toEqual([
      false,
      [],
      [{ path, kind: 'removed' }],
    ]);
  });

  test("writing to one of the base's hard links parts it from the others", async () => {
    const base = side({ '/a': 'old' });
    await base.link('/a', '/b');
    const fs = new CopyOnWriteFs(base, side());
    await fs.writeFile('/a', 'new');
    expect((await fs.stat('/a')).ino).not.toBe((await fs.stat('/b')).ino);
    await fs.commit();
    expect(contentOf(base)).toEqual({ '/a': 'new', '/b': 'old' });
  });

  test('concurrent appends to one file of the base all land', async () => {
    const fs = new CopyOnWriteFs(side({ '/d/f': '>' }), side());
    const appends = Array.from({ length: 50 }, () => fs.appendFile('/d/f', 'x'));
    fs.appendFileSync('/d/f', 'x');
    await Promise.all(appends);
    expect(await fs.readFile('/d/f', 'utf8')).toBe(`>${'x'.repeat(51)}`);
  });
});

test('content that is about to be truncated is not copied, and neither are holes', async () => {
  const base = MemMapFs.from({
    '/a': 'x'.repeat(100_000),
    '/b': 'y'.repeat(100_000),
    '/c': 'z'.repeat(100_000),
    '/sparse': '',
  });
  await base.truncate('/sparse', 2 ** 24);
  const fs = new CopyOnWriteFs(base, new MemMapFs({ maxBytes: 10_000 }));
  await fs.writeFile('/a', 'short');
  await fs.truncate('/b', 2);
  await fs.appendFile('/sparse', '!');
  expect([await fs.readFile('/a', 'utf8'), await fs.readFile('/b', 'utf8'), (await fs.stat('/sparse')).size]).toEqual([
    'short',
    'yy',
    2 ** 24 + 1,
  ]);
  expect(await codeOf(fs.appendFile('/c', '!'))).toBe('ENOSPC');
  expect((await fs.stat('/c')).size).toBe(100_000);
});

test('a blocking call in the middle of an async copy sees the whole file', async () => {
  const [disk, path] = [new OsFs(), `${tempFolder()}/big`];
  const size = 8 * 2 ** 20;
  await disk.writeFile(path, Buffer.alloc(size, 1));
  const layer = new MemMapFs();
  const fs = new CopyOnWriteFs(disk, layer);
  const appending = fs.appendFile(path, 'async');
  const isCopying = () =>
    layer.readDirSync('/').some(({ name }) => name.includes('copy-') && layer.statSync(`/${name}`).size > 0);
  while (!isCopying()) await new Promise(setImmediate);
  expect(fs.readFileSync(path)).toHaveLength(size);
  fs.appendFileSync(path, 'blocking ');
  await appending;
  expect(
    fs
      .readFileSync(path)
      .subarray(size - 1)
      .toString(),
  ).toBe('\x01blocking async');
  expect(isCopying()).toBe(false);
});

test('over a base that cannot block or has no users, calls interleave and the user owns all', () =>
  asOrdinaryUser(async () => {
    const files = MemMapFs.from({ '/d/f': '>' });
    const later = (method) => (path) => new Promise(setImmediate).then(() => files[method](path));
    const base = defineFs({
      stat: async (path) => ({ ...(await later('lstat')(path)), uid: 0 }),
      readDir: later('readDir'),
      readFile: later('readFile'),
    });
    const fs = new CopyOnWriteFs(base);
    await Promise.all(
      [...'abc'].flatMap((name) => [fs.appendFile('/d/f', 'x'), fs.mkdirAll(`/d/e/${name}`), fs.readDir('/d')]),
    );
    expect([await fs.readFile('/d/f', 'utf8'), await namesIn(fs, '/d/e')]).toEqual(['>xxx', ['a', 'b', 'c']]);
    expect(await codeOf(() => fs.readFileSync('/d/f'))).toBe('ENOTSUP');
    expect(await codeOf(fs.commit())).toBe('EROFS');
  }));

test.runIf(process.geteuid() === 0)("a copy does not hand the user another's folder", async () => {
  const [disk, top] = [new OsFs(), tempFolder()];
  await disk.chmod(top, 0o755);
  await disk.writeFile(`${top}/shared`, 'a');
  await disk.chmod(`${top}/shared`, 0o666);
  await asOrdinaryUser(async () => {
    const fs = new CopyOnWriteFs(disk);
    await fs.appendFile(`${top}/shared`, 'b');
    expect([await codeOf(fs.writeFile(`${top}/new`, '')), await codeOf(fs.chmod(`${top}/shared`, 0o600))]).toEqual([
      'EACCES',
      'EPERM',
    ]);
    expect(await fs.changes()).toEqual([{ path: `${top}/shared`, kind: 'modified' }]);
  });
});

test('over a case-insensitive base, a removal holds for every spelling', async () => {
  const fs = new CopyOnWriteFs(MemMapFs.from({ '/Dir/File': 'x', '/Dir/Other': 'y' }, { caseInsensitive: true }));
  await fs.remove('/dir/file');
  await fs.appendFile('/DIR/OTHER', '!');
  expect([await fs.exists('/Dir/File'), contentOf(fs)]).toEqual([false, { '/Dir/Other': 'y!' }]);
  await fs.rename('/Dir/Other', '/Dir/other');
  await fs.commit();
  expect(contentOf(fs)).toEqual({ '/Dir/other': 'y!' });
});
