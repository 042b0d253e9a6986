import { mkdirSync } from 'node:fs';
import { BasePathFs, CopyOnWriteFs, copy, MemMapFs, OsFs } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { FaultFs } from 'stratafs/testing';
import { expect, test } from 'vitest';
import { codeOf } from '../support/outcomes';
import { tempFolder } from '../support/temp';

const DEEP = '/d'.repeat(2000);

function deepBase() {
  return MemMapFs.from({ [`${DEEP}/old`]: 'base' });
}

test.each([
  ['MemMapFs', () => new MemMapFs()],
  ['a jail on disk', () => new BasePathFs(new OsFs(), tempFolder())],
  ['an overlay', () => new CopyOnWriteFs(new MemMapFs())],
  ['an overlay on a deep base', () => new CopyOnWriteFs(deepBase())],
])('%s holds a tree 2,000 levels deep', async (_, make) => {
  const fs = make();
  await fs.writeFile(`${DEEP}/f`, 'deep', { parents: true });
  await fs.rename('/d', '/e');
  const moved = `/e${DEEP.slice(2)}/f`;
  expect(await fs.readFile(moved, 'utf8')).toBe('deep');
  expect(await fs.realpath(moved)).toBe(moved);
  fs.removeAllSync('/e');
  expect(await fs.readDir('/')).toEqual([]);
});

test('a deep overlay is listed and committed', async () => {
  const base = deepBase();
  const fs = new CopyOnWriteFs(base);
  await fs.appendFile(`${DEEP}/old`, '!');
  expect(await fs.changes()).toEqual([{ path: `${DEEP}/old`, kind: 'modified' }]);
  await fs.commit();
  expect(base.toJSON()).toEqual({ [`${DEEP}/old`]: 'base!' });
});

test('a folder holds 1,000,000 entries, in memory and through an overlay', () => {
  const fs = MemMapFs.from({ '/big': null });
  for (let index = 0; index < 1_000_000; index++) fs.writeFileSync(`/big/${index}`, '');
  const overlay = new CopyOnWriteFs(fs);
  overlay.removeSync('/big/0');
  overlay.writeFileSync('/big/new', '');
  const entries = overlay.readDirSync('/big');
  expect([entries.length, entries[0].name, entries.at(-1).name]).toEqual([1_000_000, '1', 'new']);
  fs.removeAllSync('/big');
  expect(fs.toJSON()).toEqual({});
});

test('mkdirAll finds the first missing folder of a deep path in few calls', async () => {
  const fs = new FaultFs(MemMapFs.from({ [DEEP.slice(0, 1000)]: null }));
  expect(toNodeFs(fs).mkdirSync(DEEP, { recursive: true })).toBe(DEEP.slice(0, 1002));
  expect(fs.calls.length).toBeLessThan(1500 + 30);
  expect(await fs.isDir(DEEP)).toBe(true);
});

test.each([
  ['a dangling link', { symlink: 'nowhere' }],
  ['a file', 'text'],
])('a deep mkdirAll below %s fails as in Node', async (_, entry) => {
  const real = tempFolder();
  const fs = MemMapFs.from({ '/x': entry });
  await copy(fs, '/x', new OsFs(), `${real}/x`);
  const below = `/x${DEEP.slice(0, 80)}`;
  const expected = await codeOf(async () => mkdirSync(real + below, { recursive: true }));
  expect(expected).toMatch(/^ENO(ENT|TDIR)$/);
  expect(await codeOf(fs.mkdirAll(below))).toBe(expected);
});
