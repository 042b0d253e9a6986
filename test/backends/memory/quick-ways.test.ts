// The memory tree's shortcuts give what the long way gives.
import fc from 'fast-check';
import { MemMapFs } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { describe, expect, test } from 'vitest';
import { codeOf } from '../../support/outcomes';

test('lookups that jump between folders see each folder move', async () => {
  const fs = MemMapFs.from({ '/a/x/f': 'a', '/b/x/f': 'b', '/c/f': 'c' }, { uid: 1000 });
  const readAll = () => ['/a/x/f', '/b/x/f', '/a/x/../../c/f'].map((path) => fs.readFileSync(path, 'utf8')).join('');
  expect(readAll()).toBe('abc');
  fs.renameSync('/a', '/t');
  fs.renameSync('/b', '/a');
  fs.renameSync('/t', '/b');
  expect(readAll()).toBe('bac');
  fs.chmodSync('/b', 0);
  expect(await codeOf(fs.stat('/b/x/f'))).toBe('EACCES');
});

test('folders whose paths have one length and end alike are kept apart', () => {
  const paths = Array.from({ length: 300 }, (_, index) => `/${1000 + index}/src/components/f`);
  const fs = MemMapFs.from(Object.fromEntries(paths.map((path) => [path, path])));
  for (const order of [paths, paths.toReversed()]) {
    expect(order.map((path) => fs.readFileSync(path, 'utf8'))).toEqual(order);
  }
});

test('a folder that was looked up before a fork shows what is added to it afterwards', () => {
  const fs = MemMapFs.from({ '/a/old': '' });
  fs.statSync('/a/old');
  const fork = fs.fork();
  fs.writeFileSync('/a/new', '');
  expect([fs.existsSync('/a/new'), fork.existsSync('/a/new')]).toEqual([true, false]);
});

test.each([10, 3000])('a folder of %i long names keeps them as it grows, shrinks and forks', (count) => {
  const names = Array.from({ length: count }, (_, index) => `a-name-of-some-length-${(index * 7919) % count}-é😀`);
  const listed = (fs) => fs.readDirSync('/').map(({ name }) => name);
  const fs = new MemMapFs();
  for (const name of names) fs.writeFileSync(`/${name}`, '');
  const kept = names.filter((_, index) => index % 50 === 0);
  const gone = names.filter((_, index) => index % 50 !== 0);
  const thin = (side) => {
    for (const name of gone) side.removeSync(`/${name}`);
    expect(names.filter((name) => side.existsSync(`/${name}`))).toEqual(kept);
    expect(listed(side)).toEqual(kept.toSorted());
    for (const name of gone) side.writeFileSync(`/${name}`, '');
  };
  thin(fs);
  thin(fs.fork());
  expect(listed(fs)).toEqual(names.toSorted());
});

test('small files that share a block of memory never show the bytes of another', () => {
  const fs = MemMapFs.from({ '/a': 'aaaa', '/b': 'bbbb', '/c': 'cccc' });
  fs.truncateSync('/b', 2);
  fs.truncateSync('/b', 6);
  fs.truncateSync('/a', 5);
  expect(['/a', '/b', '/c'].map((path) => fs.readFileSync(path, 'utf8'))).toEqual(['aaaa\0', 'bb\0\0\0\0', 'cccc']);
});

test('text is read as its bytes are, whatever room the file has to spare', () => {
  const fs = MemMapFs.from({ '/f': 'abcdef' });
  for (const size of [3, 5, 9, 70_000, 2, 0]) {
    fs.truncateSync('/f', size);
    expect(fs.readFileSync('/f', 'utf8')).toBe(fs.readFileSync('/f').toString());
    fs.appendFileSync('/f', 'é');
    expect(fs.readFileSync('/f', 'utf8')).toBe(fs.readFileSync('/f').toString());
  }
});

describe('a second lookup in one folder', () => {
  test.each([
    ['the folder is renamed', (fs) => fs.renameSync('/a/b', '/a/c'), 'ENOENT'],
    ['a folder above is renamed', (fs) => fs.renameSync('/a', '/z'), 'ENOENT'],
    ['a folder above is removed', (fs) => fs.removeAllSync('/a'), 'ENOENT'],
    ['a folder above is closed', (fs) => fs.chmodSync('/a', 0o600), 'EACCES'],
    ['the folder is closed', (fs) => fs.chmodSync('/a/b', 0o600), 'EACCES'],
  ])('fails after %s', async (_, change, code) => {
    const fs = MemMapFs.from({ '/a/b/f': 'text' }, { uid: 1000 });
    fs.statSync('/a/b/f');
    change(fs);
    expect(await codeOf(fs.stat('/a/b/f'))).toBe(code);
  });

  test('fails after a folder above is closed through a handle', async () => {
    const fs = toNodeFs(MemMapFs.from({ '/a/b/f': 'text' }, { uid: 1000 }));
    const fd = fs.openSync('/a', 'r');
    fs.statSync('/a/b/f');
    fs.fchmodSync(fd, 0o600);
    expect(await codeOf(fs.promises.stat('/a/b/f'))).toBe('EACCES');
  });

  test('follows a link on the way that has been changed', () => {
    const fs = MemMapFs.from({ '/one/f': '1', '/two/f': '2', '/l': { symlink: 'one' }, '/m': { symlink: 'two' } });
    expect(fs.readFileSync('/l/f', 'utf8')).toBe('1');
    fs.renameSync('/m', '/l');
    expect(fs.readFileSync('/l/f', 'utf8')).toBe('2');
  });

  test('takes trailing slashes for the folder itself', () => {
    const fs = MemMapFs.from({ '/a/b': null });
    fs.existsSync('/a/b/missing');
    fs.removeSync('/a/b//');
    expect(fs.toJSON()).toEqual({ '/a': null });
  });
});

test('listings are in order through any mix of changes, listings and forks', () => {
  const step = fc.oneof(fc.nat(120), fc.nat(120), fc.nat(120), fc.constantFrom('list', 'fork'));
  const property = fc.property(fc.nat(60), fc.array(step, { maxLength: 200, size: 'max' }), (filled, steps) => {
    const nameOf = (number) => String(number).padStart(3, '0');
    const listed = (fs) => fs.readDirSync('/').map(({ name }) => name);
    const names = new Set(Array.from({ length: filled }, (_, index) => nameOf(index)));
    let fs = MemMapFs.from(Object.fromEntries([...names].map((name) => [`/${name}`, ''])));
    const left = [];
    for (const each of steps) {
      if (each === 'list') expect(listed(fs)).toEqual([...names].sort());
      else if (each === 'fork') {
        left.push([fs, [...names].sort()]);
        fs = fs.fork();
      } else if (names.delete(nameOf(each))) fs.removeSync(nameOf(each));
      else {
        names.add(nameOf(each));
        fs.writeFileSync(nameOf(each), '');
      }
    }
    for (const [earlier, expected] of [...left, [fs, [...names].sort()]]) expect(listed(earlier)).toEqual(expected);
  });
  fc.assert(property, { seed: 5, numRuns: 200 });
});

describe('removing a tree', () => {
  test('leaves a file that has a name outside it, in a fork too', () => {
    const original = MemMapFs.from({ '/tree/d/f': 'text' });
    original.linkSync('/tree/d/f', '/kept');
    for (const fs of [original.fork(), original]) {
      fs.removeAllSync('/tree');
      fs.writeFileSync('/new', 'other');
      expect([fs.toJSON(), fs.statSync('/kept').nlink]).toEqual([{ '/kept': 'text', '/new': 'other' }, 1]);
    }
  });

  test('leaves an open file readable', () => {
    const fs = MemMapFs.from({ '/tree/d/f': 'text' });
    using file = fs.openSync('/tree/d/f');
    fs.removeAllSync('/tree');
    for (const name of 'abc') fs.writeFileSync(name, 'other content');
    expect(file.statSync()).toMatchObject({ size: 4, nlink: 0 });
  });

  test('gives its bytes back', () => {
    const fs = MemMapFs.from({ '/tree/d/f': '1234' }, { maxBytes: 4 });
    fs.removeAllSync('/tree');
    fs.writeFileSync('/new', '5678');
    expect(fs.toJSON()).toEqual({ '/new': '5678' });
  });
});
