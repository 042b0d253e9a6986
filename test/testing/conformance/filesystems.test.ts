import { readdirSync } from 'node:fs';
import { BasePathFs, CopyOnWriteFs, copySync, defineFs, MemMapFs, OsFs, ReadOnlyFs } from 'stratafs';
import { checkFs } from 'stratafs/testing';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../../support/temp';
import { asOrdinaryUser } from '../../support/user';
import { delayed, mapMethods, methodsOver, pick, tableMethods } from './stores';

const PERMISSIONS = 'metadata: permissions bind an ordinary user';
const RENAME = 'rename: moves a folder with all below it';
const READING = 'reading: whole files';

const jail = (dir) => new BasePathFs(new OsFs(), dir);

function onDisk(fixture) {
  const fs = jail(tempFolder());
  copySync(fixture, '/', fs, '/');
  return fs;
}

describe('the real disk passes, which shows that the suite is right', () => {
  test('as the user who runs the tests', async () => {
    const dir = tempFolder();
    const { skipped } = await checkFs(() => new OsFs(), { dir });
    const unexplained = skipped.filter(({ name }) => !name.startsWith('refusals:') && name !== PERMISSIONS);
    expect(unexplained).toEqual([
      { name: 'reading: case is ignored', reason: 'capabilities.caseSensitive is true' },
      { name: 'writing: a file appears when it is closed', reason: 'capabilities.atomicWrite is false' },
      { name: 'large files: two writes to one name do not mix', reason: 'capabilities.atomicWrite is false' },
    ]);
    expect(readdirSync(dir)).toEqual([]);
  });

  test('as an ordinary user', () =>
    asOrdinaryUser(async () => {
      expect((await checkFs(() => new OsFs(), { dir: tempFolder() })).passed).toContain(PERMISSIONS);
    }));
});

test.each([
  ['MemMapFs', () => new MemMapFs({ uid: 1000 })],
  ['MemMapFs that ignores case', () => new MemMapFs({ uid: 1000, caseInsensitive: true })],
  ['BasePathFs over memory', () => new BasePathFs(MemMapFs.from({ '/in': null, '/out': '' }, { uid: 1000 }), '/in')],
  ['BasePathFs over the disk', () => jail(tempFolder())],
  ['CopyOnWriteFs in memory', () => new CopyOnWriteFs(new MemMapFs({ uid: 1000 }))],
  ['CopyOnWriteFs on the disk', () => new CopyOnWriteFs(jail(tempFolder()), jail(tempFolder()))],
])('%s passes as an ordinary user', (_, makeFs) =>
  asOrdinaryUser(async () => {
    expect((await checkFs(makeFs)).passed).toEqual(expect.arrayContaining([PERMISSIONS, RENAME, READING]));
  }),
);

test.each([
  ['MemMapFs as root', () => new MemMapFs({ uid: 0 })],
  ['CopyOnWriteFs over the fixture', (fixture) => new CopyOnWriteFs(fixture)],
  ['a blocking backend', () => defineFs({ sync: true, ...mapMethods() })],
  ['an async backend', () => defineFs(delayed(mapMethods()))],
  ['a backend without rename', () => defineFs({ ...delayed(mapMethods()), rename: undefined })],
  ['a backend with every method', () => defineFs({ sync: true, ...methodsOver(new MemMapFs({ uid: 0 })) })],
  ['a backend with all but rename', () => defineFs({ ...methodsOver(new MemMapFs({ uid: 0 })), rename: undefined })],
  ['an object store', () => defineFs({ ...mapMethods(), capabilities: { randomWrite: false, atomicWrite: true } })],
  ['a blocking backend with ranges, writers and watch', () => defineFs({ sync: true, ...tableMethods() })],
  ['an async one without writeFile', () => defineFs({ ...delayed(tableMethods()), writeFile: undefined })],
  ['one with ranges and no writers', () => defineFs({ ...tableMethods(), openWriter: undefined })],
  ['one with writers and no ranges', () => defineFs({ ...tableMethods(), readRange: undefined, rename: undefined })],
  ['CopyOnWriteFs over such a backend', () => new CopyOnWriteFs(defineFs(tableMethods()))],
  ['BasePathFs over an async backend', () => new BasePathFs(defineFs(mapMethods(new Map([['/in', null]]))), '/in')],
])('%s passes', async (_, makeFs) => {
  expect((await checkFs(makeFs)).passed).toEqual(expect.arrayContaining([RENAME, READING]));
});

test.each([
  ['ReadOnlyFs over memory', (fixture) => new ReadOnlyFs(fixture)],
  ['ReadOnlyFs over the disk', (fixture) => new ReadOnlyFs(onDisk(fixture))],
  ['BasePathFs over ReadOnlyFs', async (fixture) => new BasePathFs(new ReadOnlyFs(fixture), '/')],
  ['a backend of three methods', (fixture) => defineFs(pick(methodsOver(fixture), 'stat', 'readDir', 'readFile'))],
])('%s shows the fixture and refuses changes', async (_, makeFs) => {
  expect((await checkFs(makeFs)).passed).toEqual(expect.arrayContaining([READING, 'refusals: changes give EROFS']));
});

test.each([[{}], [{ '/a/b': 'text', '/l': { symlink: 'no' } }]])(
  'a read-only filesystem with its own content, %j, need only agree with itself',
  async (files) => {
    const { passed, skipped } = await checkFs(() => new ReadOnlyFs(MemMapFs.from(files)));
    expect(passed).toContain('consistency: listings, stat and content agree');
    expect(skipped).toContainEqual({ name: READING, reason: expect.stringContaining('does not show the fixture') });
  },
);
