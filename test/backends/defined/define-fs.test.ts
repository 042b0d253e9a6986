import { defineFs, MemMapFs } from 'stratafs';
import { describe, expect, test, vi } from 'vitest';
import { delayed, mapMethods, methodsOver, pick } from '../../testing/conformance/stores';

const codeOf = (promise) =>
  promise.then(
    () => 'ok',
    (error) => error.code,
  );
const over = (memory, more = {}) => defineFs({ ...delayed(methodsOver(memory)), ...more });

test('three methods make a read-only filesystem, and each further one adds what it names', async () => {
  const methods = methodsOver(MemMapFs.from({ '/d/f': 'text' }));
  const fs = defineFs({ name: 'Mine', sync: true, ...pick(methods, 'stat', 'readDir', 'readFile') });
  const able = ({ capabilities }) => Object.keys(capabilities).filter((name) => capabilities[name]);
  expect([fs.name, fs.readFileSync('d/../d/f', 'utf8'), able(fs)]).toEqual([
    'Mine',
    'text',
    ['sync', 'caseSensitive', 'posixNames'],
  ]);
  expect(await codeOf(fs.remove('/d/f'))).toBe('EROFS');
  expect(able(defineFs(methods)).join(' ')).toBe(
    'writable symlinks hardLinks permissions owners times atomicRename randomWrite truncate caseSensitive posixNames',
  );
});

test('methods see only real paths, and no call that Linux refuses', async () => {
  const methods = methodsOver(MemMapFs.from({ '/d/f': '', '/l': { symlink: 'd' } }));
  const [writeFile, remove, rename] = [vi.fn(), vi.fn(), vi.fn()];
  const fs = defineFs({ ...methods, writeFile, remove, rename });
  await fs.writeFile('l//./new', 'x', { mode: 0o666 });
  const refused = [fs.writeFile('/no/f', ''), fs.writeFile('/d', ''), fs.remove('/d'), fs.rename('/d', '/l/in')];
  expect(await Promise.all(refused.map(codeOf))).toEqual(['ENOENT', 'EISDIR', 'ENOTEMPTY', 'EINVAL']);
  expect(writeFile.mock.calls).toEqual([['/d/new', new Uint8Array([120]), 0o644]]);
  expect([remove.mock.calls, rename.mock.calls]).toEqual([[], []]);
});

test('methods are called on their object, and close is passed on', async () => {
  class Store {
    isOpen = true;
    stat = () => ({ type: 'directory' });
    readDir = () => [];
    readFile = () => '';
    close() {
      this.isOpen = false;
    }
  }
  const store = new Store();
  await defineFs(store).close();
  expect(store.isOpen).toBe(false);
});

describe('errors', () => {
  const reading = (more) => defineFs({ ...mapMethods(new Map([['/f', new Uint8Array(1)]])), ...more });

  test("keep their code and get the caller's path, and any other is the cause of an EIO", async () => {
    const failing = (error) => reading({ readFile: () => Promise.reject(error) }).readFile('./f');
    const refusal = Object.assign(new Error('/inner/path'), { code: 'EACCES' });
    await expect(failing(refusal)).rejects.toThrow("EACCES: permission denied, open './f'");
    const cause = new Error('the line is down');
    await expect(failing(cause)).rejects.toMatchObject({ code: 'EIO', path: './f', cause });
  });

  test.each([
    ['stat', { size: 1 }, (fs) => fs.stat('/f')],
    ['readDir', ['../f'], (fs) => fs.readDir('/')],
    ['readDir', [{ name: 'f', type: 'folder' }], (fs) => fs.readDir('/')],
    ['readFile', undefined, (fs) => fs.readFile('/f')],
  ])('name the method %s when it returns %j', async (method, result, call) => {
    await expect(call(reading({ [method]: () => result }))).rejects.toThrow(`the "${method}" method returned`);
  });

  test('point out a missing method, and a promise from a blocking backend', () => {
    expect(() => defineFs({ stat() {}, readDir() {} })).toThrow('primitives.readFile');
    expect(() => reading({ sync: true, stat: async () => {} }).statSync('/f')).toThrow('returned a promise');
  });
});

describe('calls that overlap', () => {
  test('lose no append, by whichever path they come', async () => {
    const memory = MemMapFs.from({ '/d/log': '', '/l': { symlink: 'd/log' } });
    const fs = over(memory);
    await Promise.all(['/d/log', 'd/./log', '/l', '/d/log'].map((path) => fs.appendFile(path, 'x')));
    expect(memory.readFileSync('/d/log', 'utf8')).toBe('xxxx');
  });

  test('make a folder once', async () => {
    const fs = defineFs(delayed(mapMethods()));
    expect(await Promise.all([fs.mkdir('/d'), fs.mkdir('/d')].map(codeOf))).toEqual(['ok', 'EEXIST']);
  });

  test('grant one exclusive creation where files appear on close', async () => {
    const fs = defineFs({ ...mapMethods(), capabilities: { atomicWrite: true } });
    const files = [await fs.open('/f', 'wx'), await fs.open('/f', 'wx')];
    expect(await Promise.all(files.map((file) => codeOf(file.close())))).toEqual(['ok', 'EEXIST']);
  });
});

test('an open file is never saved into a folder that has gone', async () => {
  const entries = new Map([['/d', null]]);
  const fs = defineFs(mapMethods(entries));
  const file = await fs.create('/d/f');
  await file.write('x');
  await fs.removeAll('/d');
  expect([await codeOf(file.close()), entries.size]).toEqual(['ENOENT', 0]);
});

describe('without a rename method', () => {
  test('a tree moves with its links, modes and times', async () => {
    const memory = MemMapFs.from({ '/a/sub/f': 'text', '/a/l': { symlink: 'sub/f' } }, { uid: 0 });
    memory.linkSync('/a/sub/f', '/other');
    memory.chmodSync('/a/sub/f', 0o777);
    memory.chtimesSync('/a/sub', 5000, 5000);
    await over(memory, { rename: undefined }).rename('/a', '/b');
    expect(memory.toJSON()).toEqual({ '/b/l': { symlink: 'sub/f' }, '/b/sub/f': 'text', '/other': 'text' });
    const { mode, nlink } = memory.statSync('/b/sub/f');
    expect([mode & 0o777, nlink, memory.statSync('/b/sub').mtimeMs]).toEqual([0o777, 2, 5000]);
  });

  test('a failure loses nothing', async () => {
    const memory = MemMapFs.from({ '/a/1': 'one', '/a/2': 'two' }, { maxBytes: 10 });
    expect(await codeOf(over(memory, { rename: undefined }).rename('/a', '/b'))).toBe('ENOSPC');
    expect(memory.toJSON()).toMatchObject({ '/a/1': 'one', '/a/2': 'two' });
  });
});
