// A mock over the disk works without an overlay until a call needs one. Whenever that is, nobody may notice.
import fs from 'node:fs';
import fc from 'fast-check';
import { BasePathFs, OsFs } from 'stratafs';
import { mockFs, readTreeSync, writeTreeSync } from 'stratafs/testing';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/temp';
import { asOrdinaryUser } from '../support/user';

const disk = new OsFs();
const REAL = { real: { f: 'real', over: 'hidden' }, top: 'real' };
const FIXTURE = {
  'real/over': 'given',
  'real/given': { f: 'given' },
  given: { f: 'given', link: { symlink: '../real' }, d: { f: 'given', g: 'given' } },
};

const own = fc.constantFrom(
  'given/f',
  'given/d',
  'given/d/f',
  './given/d/g',
  'given/n',
  'given/n/f',
  'new',
  'new/',
  'new/f',
  'real/n',
  'real/given/f',
  'real/over',
);
const other = fc.constantFrom(
  '.',
  'real',
  'real/.',
  'real/f',
  'real/given',
  'given',
  'top',
  'top/f',
  'given/link',
  'given/./link/f',
  'top/.',
  'given/../real/f',
);
const path = fc.oneof({ arbitrary: own, weight: 8 }, other);

const CALLS = {
  write: (a, b) => fs.writeFileSync(a, b),
  append: (a) => fs.appendFileSync(a, '+'),
  read: (a) => fs.readFileSync(a, 'utf8'),
  list: (a) => fs.readdirSync(a),
  mode: (a) => fs.statSync(a).mode,
  exists: (a) => fs.existsSync(a),
  mkdir: (a) => fs.mkdirSync(a),
  mkdirAll: (a) => void fs.mkdirSync(a, { recursive: true }),
  unlink: (a) => fs.unlinkSync(a),
  rmdir: (a) => fs.rmdirSync(a),
  rm: (a) => a.endsWith('.') || fs.rmSync(a, { recursive: true }),
  rename: (a, b) => fs.renameSync(a, b),
  chmod: (a) => fs.chmodSync(a, 0o750),
};
const calls = fc.array(fc.tuple(fc.constantFrom(...Object.keys(CALLS)), path, path), { maxLength: 14, size: 'max' });

/** The results of `sequence`, and the tree and the changes that it leaves. The overlay is asked for at `mergeAt`. */
function outcome(root, sequence, mergeAt) {
  // A key that leads through a link takes an overlay from the start.
  using mock = mockFs(
    { ...FIXTURE, ...(mergeAt < 0 && { '/link': { symlink: 'x' }, '/x': null, '/link/f': '' }) },
    { cwd: root },
  );
  const results = sequence.map(([name, a, b], at) => {
    if (at === mergeAt) mock.fs.statSync('/');
    try {
      return CALLS[name](a, b);
    } catch (error) {
      return error.code;
    }
  });
  return { results, changes: mock.fs.changesSync(), tree: readTreeSync(mock.fs, root) };
}

test.each([
  ['this user', (work) => work()],
  ['an ordinary user', asOrdinaryUser],
])('random calls by %s give what an overlay gives', (_name, asUser) =>
  asUser(() => {
    const root = tempFolder();
    writeTreeSync(new BasePathFs(disk, root), '/', REAL);
    const property = fc.property(calls, fc.nat(20), (sequence, mergeAt) => {
      expect(outcome(root, sequence, mergeAt)).toEqual(outcome(root, sequence, -1));
    });
    fc.assert(property, { seed: 12, numRuns: Number(process.env.STRATAFS_RUNS ?? 100) });
    expect(readTreeSync(disk, root)).toEqual({ 'real/f': 'real', 'real/over': 'hidden', top: 'real' });
  }),
);

test('files keep their identity, and descriptors their file, when the overlay takes over', async () => {
  using mock = mockFs({ given: 'given' }, { cwd: '/project' });
  const [kept, nameless] = ['kept', 'nameless'].map((name) => fs.openSync(name, 'w+'));
  fs.writeSync(kept, 'a');
  fs.unlinkSync('nameless');
  const describe = () => ['given', 'kept'].map((name) => fs.statSync(name));
  const before = describe();
  const watcher = fs.watch('kept');
  expect(describe()).toEqual(before);
  const changed = new Promise((resolve) => watcher.once('change', resolve));
  for (const fd of [kept, nameless]) fs.writeSync(fd, 'b');
  await changed;
  watcher.close();
  expect([mock.fs.readFileSync('/project/kept', 'utf8'), fs.fstatSync(nameless).size]).toEqual(['ab', 1]);
});

test('real folders keep their permissions, and are no changes', () =>
  asOrdinaryUser(() => {
    const describe = () =>
      ['/etc', '/tmp'].map((dir) => fs.statSync(dir)).map(({ mode, uid, gid }) => [mode, uid, gid]);
    const real = describe();
    for (const refused of [
      () => fs.unlinkSync('/etc/given'),
      () => fs.mkdirSync('/etc/new'),
      () => fs.renameSync('/tmp/own', '/etc/given'),
    ]) {
      using mock = mockFs({ '/etc/given': '' });
      fs.writeFileSync('/tmp/own', '');
      expect(refused).toThrow(/^EACCES/);
      expect(mock.fs.changesSync()).toEqual([{ path: '/tmp/own', kind: 'added' }]);
      expect(describe()).toEqual(real);
    }
  }));
