import realFs from 'node:fs';
import { createFsFromVolume, Volume } from 'memfs';
import { CopyOnWriteFs, MemMapFs } from 'stratafs';
import { fromNodeFs, toNodeFs } from 'stratafs/node';
import { checkFs } from 'stratafs/testing';
import { describe, expect, test, vi } from 'vitest';
import { compareWithKernel } from '../../kernel/compare';
import { tempFolder } from '../../support/temp';

const inMemory = (files = {}) => toNodeFs(MemMapFs.from(files));
const pick = (source, keep) =>
  Object.fromEntries(Object.entries(source).filter(([name, value]) => typeof value === 'function' && keep(name)));
const named = (source, names) => pick(source, (name) => names.split(' ').includes(name));

const SHAPES = {
  'blocking methods': () => pick(inMemory(), (name) => name.endsWith('Sync')),
  callbacks: () => pick(inMemory(), (name) => !name.endsWith('Sync')),
  promises: () => inMemory().promises,
  'a few promises, and no open': () => ({
    promises: named(inMemory().promises, 'stat lstat readdir readFile writeFile mkdir rmdir unlink rename'),
  }),
};

describe('fromNodeFs', () => {
  test.each(Object.keys(SHAPES))('conforms over an object with %s', async (shape) => {
    const { passed } = await checkFs(() => fromNodeFs(SHAPES[shape]()));
    expect(passed.length).toBeGreaterThan(40);
  });

  test.each([
    ['node:fs', realFs],
    ['node:fs/promises', realFs.promises],
  ])('conforms over %s', async (_, source) => {
    const { passed } = await checkFs(() => fromNodeFs(source), { dir: tempFolder() });
    expect(passed.length).toBeGreaterThan(40);
  });

  test.each([
    ['node:fs', () => realFs],
    ['node:fs/promises', () => realFs.promises],
    ['memfs', () => new Volume()],
  ])('keeps names that are not UTF-8 apart, over %s', async (_, make) => {
    const [fs, dir] = [fromNodeFs(make()), tempFolder()];
    const names = ['caf\udce8', 'caf\udce9', 'caf\ufffd'];
    await fs.mkdirAll(dir);
    for (const [index, name] of names.entries()) await fs.writeFile(`${dir}/${name}`, `file ${index}`);
    await fs.symlink(names[1], `${dir}/link`);
    expect((await fs.readDir(dir)).map(({ name }) => name).sort()).toEqual([...names, 'link']);
    expect([await fs.readlink(`${dir}/link`), await fs.readFile(`${dir}/link`, 'utf8')]).toEqual([names[1], 'file 1']);
  });

  test('refuses a second spelling of a name that is UTF-8', async () => {
    const fs = fromNodeFs(inMemory({ '/é': 'text' }));
    await expect(fs.readFile('/\udcc3\udca9')).rejects.toMatchObject({ code: 'EILSEQ' });
  });

  test('conforms over an object that can only read', async () => {
    const reader = (fixture) => fromNodeFs(named(toNodeFs(fixture), 'statSync readdirSync readFileSync'));
    expect((await checkFs(reader)).passed).toContain('refusals: changes give EROFS');
  });

  test.runIf(process.geteuid() === 0)('gives what the kernel gives, there and back through toNodeFs', async () => {
    const make = async ({ filled }) => ({ fs: await filled(fromNodeFs(inMemory())) });
    expect(await compareWithKernel({ make }, { runs: 60, seed: 1 })).toHaveProperty(['rename ok']);
  });

  test('claims only what the object has methods for', async () => {
    const fs = fromNodeFs(SHAPES['a few promises, and no open']());
    const claimed = Object.keys(fs.capabilities).filter((name) => fs.capabilities[name]);
    expect(claimed.sort()).toEqual([
      'atomicRename',
      'caseSensitive',
      'posixNames',
      'randomWrite',
      'truncate',
      'writable',
    ]);
    await fs.writeFile('/f', 'long');
    await fs.truncate('/f', 2);
    expect(await fs.readFile('/f', 'utf8')).toBe('lo');
    expect(() => fs.statSync('/')).toThrow(/ENOTSUP/);
    expect(fromNodeFs(realFs, { capabilities: { caseSensitive: false } }).capabilities.caseSensitive).toBe(false);
  });

  test('does not block in async calls when the object need not', async () => {
    const source = inMemory({ '/f': 'text' });
    const blocking = ['lstatSync', 'openSync', 'readSync'].map((name) => vi.spyOn(source, name));
    expect(await fromNodeFs(source).readFile('/f', 'utf8')).toBe('text');
    for (const spy of blocking) expect(spy).not.toHaveBeenCalled();
  });

  test('lists an open folder after it has moved', () => {
    const fs = fromNodeFs(inMemory({ '/a/b/f': '' }));
    using folder = fs.openSync('/a/b');
    fs.renameSync('/a', '/c');
    fs.mkdirAllSync('/a/b/other');
    expect(folder.readDirNamesSync()).toEqual(['f']);
  });

  test('takes layers', async () => {
    const source = inMemory({ '/f': 'base' });
    const sandbox = new CopyOnWriteFs(fromNodeFs(source.promises));
    await sandbox.writeFile('/f', 'changed');
    expect(source.readFileSync('/f', 'utf8')).toBe('base');
    await sandbox.commit();
    expect(source.readFileSync('/f', 'utf8')).toBe('changed');
  });

  test('knows memfs in each of its shapes', () => {
    const fs = createFsFromVolume(new Volume());
    for (const source of [new Volume(), fs, fs.promises]) expect(fromNodeFs(source).name).toBe('MemfsFs');
  });

  test.each([undefined, null, 'fs', {}, { stat() {} }])('refuses %o', (source) => {
    expect(() => fromNodeFs(source)).toThrow(expect.objectContaining({ code: 'ERR_INVALID_ARG_TYPE' }));
  });
});
