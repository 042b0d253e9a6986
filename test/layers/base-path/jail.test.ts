import { inspect } from 'node:util';
import { BasePathFs, CopyOnWriteFs, defineFs, MemMapFs, OsFs, ReadOnlyFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { codeOf, errorOf, namesIn } from '../../support/outcomes';
import { tempFolder } from '../../support/temp';

describe.each([
  ['the disk', () => [new OsFs(), tempFolder()]],
  ['memory', () => [MemMapFs.from({ '/top': null }), '/top']],
  ['an overlay', () => [new CopyOnWriteFs(new OsFs()), tempFolder()]],
  ['another jail', () => [new BasePathFs(new OsFs(), tempFolder()), '/top']],
])('a jail over %s', (_, make) => {
  function setUp() {
    const [host, top] = make();
    host.writeFileSync(`${top}/app-secret/f`, 'secret', { parents: true });
    host.writeFileSync(`${top}/app/d/f`, 'inside', { parents: true });
    return { host, top, jail: new BasePathFs(host, `${top}/app`) };
  }

  const everyCall = (jail, path) => [
    () => jail.readFile(path),
    () => jail.writeFile(path, 'x'),
    () => jail.writeFile(path, 'x', { atomic: true, parents: true }),
    () => jail.open(path, 'r+'),
    () => jail.stat(path),
    () => jail.lstat(path),
    () => jail.exists(path),
    () => jail.readDir(path),
    () => jail.realpath(path),
    () => jail.readlink(path),
    () => jail.truncate(path),
    () => jail.chmod(path, 0),
    () => jail.chown(path, -1, -1),
    () => jail.chtimes(path, 0, 0),
    () => jail.mkdirAll(path),
    () => jail.remove(path),
    () => jail.removeAll(path),
    () => jail.rename(path, '/taken'),
    () => jail.rename('/d/f', path),
    () => jail.link(path, '/taken'),
    () => jail.symlink('x', path),
    () => jail.watch(path).next(),
  ];

  test.each([
    '../app-secret/f',
    '/../app-secret/f',
    '/d/../../app-secret/f',
    '/up/app-secret/f',
    '/d/far/f',
    '/../app/d/f',
  ])('every call on %s gives EACCES and names no host path', async (path) => {
    const { host, top, jail } = setUp();
    await jail.symlink('..', '/up');
    await jail.symlink('/../app-secret', '/d/far');
    for (const call of everyCall(jail, path)) {
      const error = await errorOf(call);
      expect(error.code, String(call)).toBe('EACCES');
      expect(inspect(error, { showHidden: true, depth: null })).not.toContain(`${top}/app`);
    }
    expect(await host.readFile(`${top}/app-secret/f`, 'utf8')).toBe('secret');
  });

  test('an absolute link target starts at the base', async () => {
    const { host, top, jail } = setUp();
    await host.symlink(`${top}/app-secret`, `${top}/app/l`);
    expect(await codeOf(jail.open('/l/f'))).toBe('ENOENT');
    await jail.symlink('/d/f', '/d/bar');
    expect([
      await jail.readlink('/d/bar'),
      await jail.realpath('/d/bar'),
      await jail.readFile('/d/bar', 'utf8'),
    ]).toEqual(['/d/f', '/d/f', 'inside']);
  });

  test('writing through a dangling link stays inside', async () => {
    const { host, top, jail } = setUp();
    await jail.mkdirAll(`${top}/app-secret`);
    await host.symlink(`${top}/app-secret/new`, `${top}/app/l`);
    await jail.writeFile('/l', 'x');
    expect([await namesIn(host, `${top}/app-secret`), await namesIn(jail, `${top}/app-secret`)]).toEqual([
      ['f'],
      ['new'],
    ]);
  });

  test('names are those inside the jail, and printing shows no other', async () => {
    const { top, jail } = setUp();
    await using file = await jail.create('/x');
    await jail.remove(file.name);
    expect([file.name, (await jail.stat('/')).name, await jail.realpath('.')]).toEqual(['/x', '/', '/']);
    expect(inspect([jail, file], { depth: null })).not.toContain(top);
    expect((await errorOf(jail.open('/missing'))).message).toBe("ENOENT: no such file or directory, open '/missing'");
  });

  test('the base itself cannot be removed or moved', async () => {
    const { host, top, jail } = setUp();
    expect([await codeOf(jail.remove('/')), await codeOf(jail.rename('/', '/d/e'))]).toEqual(['EBUSY', 'EBUSY']);
    await jail.removeAll('/');
    expect(await namesIn(host, `${top}/app`)).toEqual([]);
  });

  test('a folder or the base that later becomes a link leads nowhere', async () => {
    const { host, top, jail } = setUp();
    await jail.readFile('/d/f');
    await host.removeAll(`${top}/app/d`);
    await host.symlink('../app-secret', `${top}/app/d`);
    expect(await codeOf(jail.readFile('/d/f'))).toBe('EACCES');
    await host.removeAll(`${top}/app`);
    await host.symlink('app-secret', `${top}/app`);
    for (const call of everyCall(jail, '/f').filter((each) => !/exists|removeAll/.test(String(each)))) {
      expect(await codeOf(call), String(call)).toMatch(/ENOENT|ENOTDIR/);
    }
    expect(await host.readFile(`${top}/app-secret/f`, 'utf8')).toBe('secret');
  });

  test('a missing base gives ENOENT until mkdirAll makes it', async () => {
    const { host, top } = setUp();
    const jail = new BasePathFs(host, `${top}/new/base`);
    expect(await codeOf(jail.writeFile('/f', 'x'))).toBe('ENOENT');
    await jail.writeFile('/f', 'x', { parents: true });
    expect(await host.readFile(`${top}/new/base/f`, 'utf8')).toBe('x');
  });
});

test('a jail over an overlay notices a folder of the disk that has become a link', async () => {
  const [disk, top] = [new OsFs(), tempFolder()];
  await disk.writeFile(`${top}/app/d/f`, 'inside', { parents: true });
  await disk.writeFile(`${top}/secret/f`, 'secret', { parents: true });
  const jail = new BasePathFs(new CopyOnWriteFs(disk), `${top}/app`);
  await jail.readFile('/d/f');
  await disk.removeAll(`${top}/app/d`);
  await disk.symlink('../secret', `${top}/app/d`);
  expect(await codeOf(jail.readFile('/d/f'))).toBe('EACCES');
});

test('layers over a jail keep its rule for ..', async () => {
  const jail = new BasePathFs(MemMapFs.from({ '/app/f': 'x' }), '/app');
  for (const fs of [new CopyOnWriteFs(jail), new ReadOnlyFs(jail)])
    expect(await codeOf(fs.readFile('../f'))).toBe('EACCES');
});

test("a backend's own error does not bring its paths out", async () => {
  const failing = defineFs({
    stat: (path) => ({ type: path.endsWith('f') ? 'file' : 'directory' }),
    readDir: () => [],
    readFile: (path) => Promise.reject(new Error(`cannot fetch ${path}`)),
  });
  const error = await errorOf(new BasePathFs(failing, '/hidden').readFile('/f'));
  expect(error.code).toBe('EIO');
  expect(inspect(error)).not.toContain('/hidden');
});
