import fc from 'fast-check';
import { MemMapFs } from 'stratafs';
import { expect, test } from 'vitest';
import { Observer, snapshot } from '../../kernel/observe';
import { sequence } from '../../kernel/sequences';
import { codeOf } from '../../support/outcomes';

test('hard links stay one file on each side', () => {
  const original = MemMapFs.from({ '/a': 'one' });
  original.linkSync('/a', '/b');
  const fork = original.fork();
  fork.appendFileSync('/a', ' fork');
  original.appendFileSync('/b', ' original');
  expect(fork.toJSON()).toEqual({ '/a': 'one fork', '/b': 'one fork' });
  expect(original.toJSON()).toEqual({ '/a': 'one original', '/b': 'one original' });
});

test('open files stay with the original, removed ones too', async () => {
  const original = MemMapFs.from({ '/kept': 'a', '/gone': '12345' }, { maxBytes: 8 });
  using kept = original.openSync('/kept', 'a');
  using gone = original.openSync('/gone', 'a');
  original.removeSync('/gone');
  const fork = original.fork();
  kept.writeSync('b');
  gone.writeSync('6');
  fork.writeFileSync('/new', '1234567');
  expect([original.toJSON(), fork.toJSON()]).toEqual([{ '/kept': 'ab' }, { '/kept': 'a', '/new': '1234567' }]);
  expect(gone.statSync()).toMatchObject({ size: 6, nlink: 0 });
  expect(await codeOf(original.writeFile('/new', 'x'))).toBe('ENOSPC');
});

test('10,000 successive forks of one growing folder each keep their own entries', () => {
  let fs = new MemMapFs();
  const kept = new Map();
  for (let index = 0; index < 10_000; index++) {
    fs = fs.fork();
    fs.writeFileSync(`/${index}`, '');
    if (index % 3 === 2) fs.removeSync(`/${index >> 1}`);
    if (index % 1000 === 0) kept.set(fs, fs.readDirSync('/'));
  }
  for (const [each, entries] of kept) expect(each.readDirSync('/')).toEqual(entries);
  expect(fs.readDirSync('/')).toHaveLength(10_000 - 3333);
});

test('a filesystem that is forked before every call behaves as one that never is', async () => {
  const property = fc.asyncProperty(sequence, sequence, async ({ calls }, { calls: noise }) => {
    const [plain, forked] = [new Observer(new MemMapFs({ uid: 0 }), {}), new Observer(new MemMapFs({ uid: 0 }), {})];
    const forks = [];
    for (const [index, call] of calls.entries()) {
      const fork = new Observer(forked.fs.fork(), {});
      for (const other of noise.slice(index, index + 3)) await fork.outcome(other);
      forks.push([fork.fs, fork.fs.toJSON()]);
      expect(await forked.outcome(call)).toEqual(await plain.outcome(call));
    }
    expect(await snapshot(forked.fs)).toEqual(await snapshot(plain.fs));
    for (const [fork, json] of forks) expect(fork.toJSON()).toEqual(json);
  });
  await fc.assert(property, { seed: 3, numRuns: 60 });
});
