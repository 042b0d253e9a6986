import nodeFs from 'node:fs';
import { BasePathFs, CopyOnWriteFs, FsError, MemMapFs, OsFs, ReadOnlyFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { codeOf, errorOf } from '../support/outcomes';
import { tempFolder } from '../support/temp';

const fields = ({ code, errno, syscall, path, dest, message }) => ({ code, errno, syscall, path, dest, message });

describe.runIf(process.platform === 'linux')("errors have Node's fields and message", () => {
  test.each([
    ['readFile', 'readFileSync', 1],
    ['stat', 'statSync', 1],
    ['lstat', 'lstatSync', 1],
    ['readDir', 'readdirSync', 1],
    ['mkdir', 'mkdirSync', 1],
    ['remove', 'unlinkSync', 1],
    ['readlink', 'readlinkSync', 1],
    ['rename', 'renameSync', 2],
    ['link', 'linkSync', 2],
    ['symlink', 'symlinkSync', 2],
  ])('%s', async (method, nodeMethod, count) => {
    const args = ['a', 'b'].slice(0, count).map((name) => `${tempFolder()}/missing/${name}`);
    const expected = fields(await errorOf(() => nodeFs[nodeMethod](...args)));
    for (const fs of [new OsFs(), new MemMapFs()]) {
      for (const error of [await errorOf(fs[method](...args)), await errorOf(() => fs[`${method}Sync`](...args))]) {
        expect(error).toBeInstanceOf(FsError);
        expect(fields(error)).toEqual(expected);
      }
    }
  });
});

describe.each([
  ['MemMapFs', () => new MemMapFs()],
  ['a jail on disk', () => new BasePathFs(new OsFs(), tempFolder())],
  ['an overlay', () => new CopyOnWriteFs(new MemMapFs())],
])('bad input to %s', (_, make) => {
  test.each([
    ['a path that is no string', (fs) => fs.writeFile(7, 'x'), 'ERR_INVALID_ARG_TYPE'],
    ['a NUL', (fs) => fs.writeFile('/f\0g', 'x'), 'ERR_INVALID_ARG_VALUE'],
    ['a NUL in a link target', (fs) => fs.symlink('a\0', '/l'), 'ERR_INVALID_ARG_VALUE'],
    ['an empty path', (fs) => fs.removeAll(''), 'ENOENT'],
    ['data that is a number', (fs) => fs.writeFile('/f', 7), 'ERR_INVALID_ARG_TYPE'],
    ['data that is missing', (fs) => fs.writeFile('/f'), 'ERR_INVALID_ARG_TYPE'],
    ['a stream of numbers', (fs) => fs.writeFile('/f', ReadableStream.from([7])), 'ERR_INVALID_ARG_TYPE'],
    ['options that are no object', (fs) => fs.writeFile('/f', 'x', 7), 'ERR_INVALID_ARG_TYPE'],
    ['unknown flags', (fs) => fs.open('/f', 'rw'), 'ERR_INVALID_ARG_VALUE'],
    ['a flag that cannot write', (fs) => fs.writeFile('/f', 'x', { flag: 'r' }), 'ERR_INVALID_ARG_VALUE'],
    ['an atomic append', (fs) => fs.appendFile('/f', 'x', { atomic: true }), 'ERR_INVALID_ARG_VALUE'],
    ['a negative mode', (fs) => fs.open('/f', 'w', -1), 'ERR_OUT_OF_RANGE'],
    ['an unknown encoding', (fs) => fs.readFile('/f', 'klingon'), 'ERR_INVALID_ARG_VALUE'],
    ['an invalid date', (fs) => fs.chtimes('/f', new Date(Number.NaN), 0), 'ERR_INVALID_ARG_VALUE'],
    ['a negative size', (fs) => fs.truncate('/f', -1), 'EINVAL'],
    ['a fractional size', (fs) => fs.truncate('/f', 1.5), 'ERR_OUT_OF_RANGE'],
    ['a name of 256 bytes', (fs) => fs.writeFile(`/${'é'.repeat(128)}`, 'x'), 'ENAMETOOLONG'],
    ['a path of 4,096 bytes', (fs) => fs.mkdirAll('/d'.repeat(2048)), 'ENAMETOOLONG'],
    ['a link loop', (fs) => fs.writeFile('/loop', 'x'), 'ELOOP'],
  ])('%s changes nothing', async (_name, call, code) => {
    const fs = make();
    await fs.writeFile('/f', 'kept');
    await fs.symlink('loop', '/loop');
    expect(await codeOf(call(fs))).toBe(code);
    expect(await fs.readFile('/f', 'utf8')).toBe('kept');
    expect(await fs.readDir('/')).toHaveLength(2);
  });

  test('40 links are followed, and 41 are not', async () => {
    const fs = make();
    await fs.writeFile('/l0', 'end');
    for (let index = 1; index <= 41; index++) await fs.symlink(`l${index - 1}`, `/l${index}`);
    expect(await fs.readFile('/l40', 'utf8')).toBe('end');
    expect(await codeOf(fs.readFile('/l41'))).toBe('ELOOP');
  });

  test('a negative position and a closed handle', async () => {
    const file = await make().create('/f');
    expect(await codeOf(file.readAt(new Uint8Array(1), -1))).toBe('EINVAL');
    expect(await codeOf(file.writeAt('x', -1))).toBe('EINVAL');
    expect(await codeOf(file.seek(-1))).toBe('EINVAL');
    expect((await file.stat()).size).toBe(0);
    await file.close();
    await file.close();
    for (const call of [
      () => file.write('x'),
      () => file.read(new Uint8Array(1)),
      () => file.stat(),
      () => file.seek(0),
    ]) {
      expect(await errorOf(call)).toMatchObject({ code: 'EBADF', path: '/f' });
    }
  });
});

test('a layer refuses what is no filesystem', () => {
  expect(() => new ReadOnlyFs(nodeFs)).toThrow('The "source" argument must be a stratafs filesystem');
  expect(() => new BasePathFs(new MemMapFs())).toThrow('The "dir" argument must be a string');
});
