import fc from 'fast-check';
import { MemMapFs, walkSync } from 'stratafs';
import { expect, test } from 'vitest';
import { codeOf } from '../../support/outcomes';

test('each way to make a name gives ENOSPC at the limit, and changes nothing', async () => {
  const fs = MemMapFs.from({ '/d/f': 'x' }, { maxEntries: 2 });
  const calls = [fs.writeFile('/n', ''), fs.create('/n'), fs.mkdir('/n'), fs.symlink('d', '/n'), fs.link('/d/f', '/n')];
  expect(await Promise.all(calls.map(codeOf))).toEqual(Array(5).fill('ENOSPC'));
  expect(fs.toJSON()).toEqual({ '/d/f': 'x' });
  expect((await fs.stat('/d/f')).nlink).toBe(1);
});

test('a full filesystem can still be written to, renamed in and emptied', async () => {
  const fs = MemMapFs.from({ '/d/f': 'x' }, { maxEntries: 2 });
  await fs.writeFile('/d/f', 'longer');
  await fs.rename('/d/f', '/g');
  expect(await codeOf(fs.mkdir('/d'))).toBe('EEXIST');
  await fs.remove('/d');
  await fs.link('/g', '/twin');
  expect(fs.toJSON()).toEqual({ '/g': 'longer', '/twin': 'longer' });
});

test('a bad limit is refused', () => {
  for (const maxEntries of [-1, 1.5, '3', null]) expect(() => new MemMapFs({ maxEntries })).toThrow('"maxEntries"');
});

test('after any calls and forks, the room left is the limit less the names that a walk finds', () => {
  const LIMIT = 6;
  const path = fc.array(fc.constantFrom('a', 'b', 'c'), { minLength: 1, maxLength: 3 }).map((names) => names.join('/'));
  const CALLS = {
    write: (fs, a) => fs.writeFileSync(a, 'x', { parents: true }),
    atomic: (fs, a) => fs.writeFileSync(a, 'x', { atomic: true }),
    open: (fs, a) => fs.openSync(a, 'a'),
    link: (fs, a, b) => fs.linkSync(a, b),
    symlink: (fs, a, b) => fs.symlinkSync(a, b),
    rename: (fs, a, b) => fs.renameSync(a, b),
    remove: (fs, a) => fs.removeSync(a),
    removeAll: (fs, a) => fs.removeAllSync(a),
    fork: (fs, _a, _b, all) => all.push(fs.fork()),
  };
  const step = fc.tuple(fc.nat(), fc.constantFrom(...Object.keys(CALLS)), path, path);
  const property = fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
    const all = [new MemMapFs({ maxEntries: LIMIT })];
    for (const [which, call, a, b] of steps) {
      try {
        CALLS[call](all[which % all.length], a, b, all);
      } catch (error) {
        if (error.name !== 'FsError') throw error;
      }
    }
    for (const fs of all) {
      const names = [...walkSync(fs, '/')].length - 1;
      expect(names).toBeLessThanOrEqual(LIMIT);
      for (let count = names; count < LIMIT; count++) fs.mkdirSync(`/filler${count}`);
      expect(() => fs.mkdirSync('/over')).toThrow('ENOSPC');
    }
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
