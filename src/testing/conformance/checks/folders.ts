import { MemMapFs } from '../../../backends/memory/mem-map-fs';
import { copy } from '../../../tree/copy/copy';
import { group } from '../check';

export const folders = group('folders', [
  {
    name: 'mkdir',
    given: { '/f': 'f' },
    async run({ fs, fails, holds }) {
      await fs.mkdir('/d');
      await fs.mkdir('/d/e/');
      for (const path of ['/', '/d', '/d/.', '/f']) await fails('EEXIST', fs.mkdir(path));
      await fails('ENOENT', fs.mkdir('/no/d'));
      await fails('ENOTDIR', fs.mkdir('/f/d'));
      await holds({ '/d/e': null, '/f': 'f' });
    },
  },
  {
    name: 'mkdirAll',
    given: { '/f': 'f' },
    async run({ fs, fails, holds }) {
      for (const path of ['/a/b/c', '/a/b/c', '/a', '/', '/a//d/./e/']) await fs.mkdirAll(path);
      await fails('EEXIST', fs.mkdirAll('/f'));
      await fails('ENOTDIR', fs.mkdirAll('/f/a/b'));
      await holds({ '/a/b/c': null, '/a/d/e': null, '/f': 'f' });
    },
  },
  {
    name: 'remove',
    given: { '/d/f': 'f', '/e/sub': null, '/g': 'g' },
    async run({ fs, fails, holds }) {
      await fails('ENOTEMPTY', fs.remove('/d'));
      await fails('ENOTEMPTY', fs.remove('/e'));
      await fails('ENOENT', fs.remove('/no'));
      await fails('ENOTDIR', fs.remove('/g/'));
      await fails('ENOTDIR', fs.remove('/g/x'));
      await fs.remove('/d/f');
      await fs.remove('/e/sub/');
      await holds({ '/d': null, '/e': null, '/g': 'g' });
      await fs.remove('/d');
      await fails('ENOENT', fs.stat('/d'));
    },
  },
  {
    name: 'removeAll',
    given: { '/d/a/b/f': 'f', '/d/empty': null, '/d/g': 'g', '/d-kept': 'k', '/dd/f': 'k', '/file': 'f' },
    async run({ fs, fails, holds }) {
      await fails('EINVAL', fs.removeAll('/dd/.'));
      for (const path of ['/d', '/d', '/file', '/no/no']) await fs.removeAll(path);
      await fails('ENOENT', fs.stat('/d/a/b/f'));
      await fs.mkdir('/d');
      await holds({ '/d': null, '/d-kept': 'k', '/dd/f': 'k' });
    },
  },
  {
    name: 'a large folder is listed and removed in full',
    given: { '/d': null },
    asyncOnly: true,
    long: true,
    async run({ fs, raw, can, path, equal, holds, listsAlike }) {
      // More than the 100 or 1,000 names that stores put on one page.
      const names = Array.from({ length: 1001 }, (_, index) => String(index).padStart(4, '0'));
      const files = MemMapFs.from(Object.fromEntries(names.map((name) => [`/${name}`, 'x'])));
      await copy(files, '/', raw, path('/d'));
      const listed = (await fs.readDir('/d')).map(({ name }) => name);
      equal(listed.length, names.length, 'the count of names in a folder of 1,001');
      equal(listed.join() === names.join(), true, 'whether they are the names that were written');
      await listsAlike('/d');
      // A rename by copy would cost two requests for each file.
      if (can.atomicRename) {
        await fs.rename('/d', '/e');
        equal((await fs.readDir('/e')).length, names.length, 'the count of names after a rename');
      }
      await fs.removeAll(can.atomicRename ? '/e' : '/d');
      await holds({});
    },
  },
  {
    name: 'a name is never a pattern',
    given: {},
    async run({ fs, can, holds, listsAlike }) {
      // In SQL's LIKE, a glob or a regular expression, each of these would match the bystander too.
      const patterns = ['a_c', 'ab%', 'a.c', '[a]bc', ...(can.posixNames ? ['a*', 'a?c'] : [])];
      if (can.caseSensitive) patterns.push('ABC');
      await fs.writeFile('/abc/kept', 'kept', { parents: true });
      for (const name of patterns) {
        await fs.writeFile(`/${name}/f`, name, { parents: true });
        await holds({ '/abc/kept': 'kept', [`/${name}/f`]: name });
        await listsAlike(`/${name}`);
        await fs.rename(`/${name}`, '/moved');
        await holds({ '/abc/kept': 'kept', '/moved/f': name });
        await fs.rename('/moved', `/${name}`);
        await fs.removeAll(`/${name}`);
      }
      await holds({ '/abc/kept': 'kept' });
    },
  },
  {
    name: 'a name is never a prefix',
    // In byte order `-` and `.` come just before the slash, and `0` just after it.
    given: { '/a/f': 'f', '/a-b': 'b', '/a.c': 'c', '/a0/d': 'd', '/e': 'e', '/ef': 'ef' },
    async run({ fs, equal, holds, listsAlike }) {
      equal(await fs.readDir('/a'), [{ name: 'f', type: 'file' }]);
      await listsAlike('/a');
      await fs.rename('/a', '/z');
      await fs.remove('/e');
      await holds({ '/a-b': 'b', '/a.c': 'c', '/a0/d': 'd', '/ef': 'ef', '/z/f': 'f' });
    },
  },
  {
    name: 'a name can change its type',
    given: { '/was-file': 'f', '/was-folder/f': 'f' },
    async run({ fs, holds }) {
      await fs.remove('/was-file');
      await fs.mkdir('/was-file');
      await fs.removeAll('/was-folder');
      await fs.writeFile('/was-folder', 'now a file');
      await holds({ '/was-file': null, '/was-folder': 'now a file' });
    },
  },
]);

export const renaming = group('rename', [
  {
    name: 'moves and replaces files',
    given: { '/a': 'a', '/b': 'b', '/d': null },
    async run({ fs, fails, holds }) {
      await fs.rename('/a', '/d/c');
      await fails('ENOENT', fs.stat('/a'));
      await fs.rename('/d/c', '/b');
      await holds({ '/b': 'a', '/d': null });
    },
  },
  {
    name: 'moves a folder with all below it',
    given: { '/a/empty': null, '/a/f': 'f', '/a/sub/g': 'g', '/ab': 'kept', '/target': null },
    async run({ fs, equal, fails, holds }) {
      await fs.rename('/a', '/b');
      equal(await fs.readFile('/b/f', 'utf8'), 'f');
      await fails('ENOENT', fs.readFile('/a/f'));
      await fs.rename('/b/', '/target/');
      await holds({ '/ab': 'kept', '/target/empty': null, '/target/f': 'f', '/target/sub/g': 'g' });
    },
  },
  {
    name: 'changes only the start of a path',
    // An emoji is two characters to JavaScript and one to SQL, and `$&` is special to String.replace.
    given: { '/😀/😀/😀': 'deep' },
    async run({ fs, holds }) {
      await fs.rename('/😀', '/$&');
      await holds({ '/$&/😀/😀': 'deep' });
    },
  },
  {
    name: 'onto itself does nothing',
    given: { '/d/f': 'f' },
    async run({ fs, holds }) {
      await fs.rename('/d/f', '/d/f');
      await fs.rename('/d/f', '/d/../d/f');
      await fs.rename('/d', '/d');
      await holds({ '/d/f': 'f' });
    },
  },
  {
    name: 'a refusal changes nothing',
    given: { '/a/b': null, '/empty': null, '/f': 'f', '/full/g': 'g' },
    async run({ fs, fails, holds }) {
      await fails('EINVAL', fs.rename('/a', '/a/b/c'));
      await fails('EINVAL', fs.rename('/a', '/a/b'));
      await fails('ENOTEMPTY', fs.rename('/a', '/full'));
      await fails('ENOTEMPTY', fs.rename('/a/b', '/a'));
      await fails('EISDIR', fs.rename('/f', '/empty'));
      await fails('ENOTDIR', fs.rename('/a', '/f'));
      await fails('ENOTDIR', fs.rename('/f', '/new/'));
      await fails('ENOTDIR', fs.rename('/full/g', '/f/x'));
      await fails('ENOENT', fs.rename('/no', '/f'));
      await fails('ENOENT', fs.rename('/no', '/no'));
      await fails('ENOENT', fs.rename('/f', '/no/f'));
      await holds({ '/a/b': null, '/empty': null, '/f': 'f', '/full/g': 'g' });
    },
  },
]);
