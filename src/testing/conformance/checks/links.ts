import { group, Skip } from '../check';

export const symbolicLinks = group('symbolic links', [
  {
    name: 'keep their target as given',
    needs: ['symlinks'],
    given: { '/s': null, '/t': 't' },
    async run({ fs, equal, holds, path }) {
      await fs.symlink('../t', '/s/l');
      await fs.symlink(path('/t'), '/s/absolute');
      await fs.symlink('./no//where/', '/s/odd');
      equal(await fs.readFile('/s/l', 'utf8'), 't');
      equal(await fs.readFile('/s/absolute', 'utf8'), 't');
      await holds({ '/s/absolute': `-> ${path('/t')}`, '/s/l': '-> ../t', '/s/odd': '-> ./no//where/', '/t': 't' });
    },
  },
  {
    name: 'are written through',
    needs: ['symlinks'],
    given: { '/a/f': 'old' },
    async run({ fs, equal, holds, path }) {
      await fs.symlink(path('/a'), '/b');
      equal((await fs.lstat('/b/f')).type, 'file');
      await fs.mkdirAll('/b/sub');
      await fs.symlink('a/f', '/l');
      await fs.writeFile('/l', 'plain');
      equal(await fs.readFile('/a/f', 'utf8'), 'plain');
      await fs.writeFile('/l', 'atomic', { atomic: true });
      await fs.symlink('a/made', '/dangling');
      await fs.writeFile('/dangling', 'made');
      const links = { '/b': `-> ${path('/a')}`, '/dangling': '-> a/made', '/l': '-> a/f' };
      await holds({ '/a/f': 'atomic', '/a/made': 'made', '/a/sub': null, ...links });
    },
  },
  {
    name: 'are removed and renamed themselves',
    needs: ['symlinks'],
    given: { '/d/f': 'f', '/file': 'file', '/tree': null },
    async run({ fs, holds }) {
      for (const path of ['/one', '/two', '/three']) await fs.symlink('d', path);
      await fs.symlink('../d', '/tree/l');
      await fs.symlink('d/f', '/replaced');
      await fs.remove('/one');
      await fs.removeAll('/two');
      await fs.removeAll('/tree');
      await fs.rename('/three', '/moved');
      await fs.rename('/file', '/replaced');
      await holds({ '/d/f': 'f', '/moved': '-> d', '/replaced': 'file' });
    },
  },
  {
    name: 'take up their name',
    needs: ['symlinks'],
    given: { '/f': 'f' },
    async run({ fs, fails, holds }) {
      await fs.symlink('no', '/dangling');
      await fails('EEXIST', fs.symlink('x', '/f'));
      await fails('EEXIST', fs.symlink('x', '/dangling'));
      await fails('EEXIST', fs.mkdir('/dangling'));
      await fails('EEXIST', fs.open('/dangling', 'wx'));
      await fails('ENOENT', fs.symlink('x', '/no/l'));
      await holds({ '/dangling': '-> no', '/f': 'f' });
    },
  },
  {
    name: 'a loop gives ELOOP',
    needs: ['symlinks'],
    given: {},
    async run({ fs, equal, fails }) {
      await fs.symlink('b', '/a');
      await fs.symlink('a', '/b');
      for (const method of ['stat', 'open', 'readDir', 'realpath'] as const) await fails('ELOOP', fs[method]('/a'));
      await fails('ELOOP', fs.writeFile('/a', 'x'));
      await fails('ELOOP', fs.lstat('/a/x'));
      equal((await fs.lstat('/a')).type, 'symlink');
    },
  },
]);

export const hardLinks = group('hard links', [
  {
    name: 'are one file',
    needs: ['hardLinks'],
    given: { '/a': 'old', '/d': null },
    async run({ fs, holds }) {
      await fs.link('/a', '/d/b');
      await fs.writeFile('/d/b', 'new');
      await holds({ '/a': 'new', '/d/b': 'new' });
      await fs.remove('/a');
      await holds({ '/d/b': 'new' });
    },
  },
  {
    name: 'are counted',
    needs: ['hardLinks'],
    given: { '/a': 'a', '/other': 'other' },
    async run({ fs, equal }) {
      await fs.link('/a', '/b');
      const [a, b, other] = [await fs.stat('/a'), await fs.stat('/b'), await fs.stat('/other')];
      // A backend that cannot tell files apart says so with an ino of 0.
      if (a.ino === 0) throw new Skip('the filesystem has no inode numbers');
      equal([a.nlink, b.nlink, other.nlink], [2, 2, 1], 'the nlink of two names and of another file');
      equal([a.ino === b.ino, a.ino === other.ino], [true, false], 'whether they have the same ino');
      await fs.remove('/a');
      equal((await fs.stat('/b')).nlink, 1, 'the nlink after removing one name');
    },
  },
  {
    name: 'a refusal changes nothing',
    needs: ['hardLinks'],
    given: { '/a': 'a', '/b': 'b', '/d': null },
    async run({ fs, fails, holds }) {
      await fails('EEXIST', fs.link('/a', '/b'));
      await fails('ENOENT', fs.link('/no', '/c'));
      await fails('ENOENT', fs.link('/a', '/no/c'));
      await fails('EPERM', fs.link('/d', '/c'));
      await holds({ '/a': 'a', '/b': 'b', '/d': null });
    },
  },
]);
