// What the tree algorithms cost on a store where each call is a round trip.
import { BasePathFs, copy, defineFs, MemMapFs, MountFs, ReadOnlyFs, readTree, walkSync, writeTree } from 'stratafs';
import { expect, test } from 'vitest';
import { FORMS, slowStore } from './support';

const [{ walk }] = FORMS;
const FILES = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`/t/a${n % 4}/b${n % 20}/${n}`, `${n}`]));
const FOLDERS = 1 + 4 + 20;

/** `inner` as an async backend that counts its calls. `more` adds or replaces methods. */
function counted(inner = new MemMapFs(), more = {}) {
  const calls = {};
  const methods = {
    stat: (path) => inner.lstat(path),
    readDir: (path) => inner.readDir(path),
    readFile: (path) => inner.readFile(path),
    writeFile: (path, data) => inner.writeFile(path, data),
    mkdir: (path) => inner.mkdir(path),
    remove: (path) => inner.remove(path),
    ...more,
  };
  const counting = Object.entries(methods).map(([name, method]) => [
    name,
    async (...args) => {
      calls[name] = (calls[name] ?? 0) + 1;
      return method(...args);
    },
  ]);
  return { calls, fs: defineFs(Object.fromEntries(counting)) };
}

/** A deep listing of `inner` that names only files, and those backwards. */
const deepListing = (inner) => ({
  readDirDeep: (dir) =>
    [...walkSync(inner, dir)]
      .filter(({ entry }) => entry.type === 'file')
      .map(({ path }) => ({ ...inner.statSync(path), path: path.slice(dir.length).replace(/^\//, '') }))
      .reverse(),
});

test('a copy does not look into folders that it has just made', async () => {
  const inner = new MemMapFs();
  const { fs, calls } = counted(inner);
  await copy(MemMapFs.from(FILES), '/t', fs, '/t');
  expect(inner.toJSON()).toEqual(FILES);
  expect(calls).toMatchObject({ writeFile: 200, mkdir: FOLDERS });
  expect(calls.stat).toBeLessThan(10);
});

test('a folder that another call replaces during a copy is looked at again', async () => {
  const inner = new MemMapFs();
  const { fs } = counted(inner);
  const readFile = async () => {
    await fs.remove('/t/d');
    await fs.writeFile('/t/d', 'now a file');
    return 'f';
  };
  const source = counted(MemMapFs.from({ '/d/f': 'f' }), { readFile });
  await expect(copy(source.fs, '/', fs, '/t')).rejects.toMatchObject({ code: 'ENOTDIR', path: '/t/d/f' });
});

test.each([
  ['directly', (fs) => fs],
  ['read-only', (fs) => new ReadOnlyFs(fs)],
  ['in a mount table', (fs) => new MountFs({ '/': fs, '/other': new MemMapFs() })],
  ['in a jail', (fs) => new BasePathFs(fs, '/')],
])('a deep listing serves a whole walk and a whole copy, %s', async (_, wrap) => {
  const inner = MemMapFs.from(FILES);
  const { fs, calls } = counted(inner, deepListing(inner));
  expect(await walk(wrap(fs), '/t')).toEqual([...walkSync(inner, '/t')]);
  const target = new MemMapFs();
  await copy(wrap(fs), '/t', target, '/t');
  expect(target.toJSON()).toEqual(FILES);
  expect(calls).toEqual({ readDirDeep: 2, readFile: 200, stat: expect.any(Number) });
  expect(calls.stat).toBeLessThan(20);
});

test('with a deep listing, removeAll looks at no file', async () => {
  const inner = MemMapFs.from({ ...FILES, '/kept': '' });
  const { fs, calls } = counted(inner, deepListing(inner));
  await fs.removeAll('/t');
  expect(inner.toJSON()).toEqual({ '/kept': '' });
  expect(calls).toMatchObject({ readDirDeep: 1, remove: 200 + FOLDERS });
  expect(calls.stat).toBeLessThan(10);
});

test('writeTree, readTree and a copy that sets attributes do not look at each file', async () => {
  const inner = new MemMapFs();
  const { fs, calls } = counted(inner, { ...deepListing(inner), chmod() {}, chtimes() {} });
  await writeTree(fs, '/', Object.fromEntries(Object.entries(FILES).sort()));
  expect(await readTree(fs, '/')).toEqual(await readTree(MemMapFs.from(FILES)));
  await copy(MemMapFs.from(FILES), '/t', fs, '/copy');
  expect(calls).toMatchObject({ readDirDeep: 1, writeFile: 400, chmod: 200 + FOLDERS });
  expect(calls.stat).toBeLessThan(2 * FOLDERS);
});

test('a deep listing does not show what a mount covers', async () => {
  const inner = MemMapFs.from({ '/t/m/covered': '' });
  const fs = new MountFs({ '/': counted(inner, deepListing(inner)).fs, '/t/m': MemMapFs.from({ '/shown': '' }) });
  expect((await walk(fs, '/')).map(({ path }) => path)).toEqual(['/', '/t', '/t/m', '/t/m/shown']);
});

test.each(['../up', '/f', 'a//b', '', 7])('a deep listing with the path %j gives EIO', async (path) => {
  const { fs } = counted(undefined, { readDirDeep: () => [{ path, type: 'file' }] });
  await expect(walk(fs, '/')).rejects.toMatchObject({ code: 'EIO' });
});

test('removeAll works side by side, and looks at each file once', async () => {
  const inner = MemMapFs.from({ ...FILES, '/kept': '' });
  const { fs, log } = slowStore(inner);
  await fs.removeAll('/t');
  expect([inner.toJSON(), log.mostAtOnce]).toEqual([{ '/kept': '' }, 16]);

  const other = counted(MemMapFs.from(FILES));
  await other.fs.removeAll('/');
  expect(other.calls.remove).toBe(200 + FOLDERS);
  expect(other.calls.stat).toBeLessThan(200 + 3 * FOLDERS);
});

test('a copy leaves out the modes and times that the target refuses', async () => {
  const inner = new MemMapFs();
  const refuse = () => Promise.reject(Object.assign(new Error('no'), { code: 'ENOTSUP' }));
  await copy(MemMapFs.from(FILES), '/t', counted(inner, { chmod: refuse, chtimes: refuse }).fs, '/t');
  expect(inner.toJSON()).toEqual(FILES);
});
