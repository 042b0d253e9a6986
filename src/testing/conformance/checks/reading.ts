import { decode } from '../../../core/bytes';
import { group } from '../check';
import { FIXTURE_TIME, LARGE_SIZE, noise, ODD_NAMES } from '../fixture';

export const reading = group('reading', [
  {
    name: 'whole files',
    needs: ['fixture'],
    async run({ fs, equal }) {
      equal(await fs.readFile('/large'), noise(LARGE_SIZE));
      equal(await fs.readFile('/empty-file'), new Uint8Array(0));
      equal(await fs.readFile('/text', 'utf8'), '\ufeffhé\r\n');
      equal(await fs.readFile('/text', 'hex'), 'efbbbf68c3a90d0a');
      const bytes = await fs.readFile('/digits');
      equal(decode(bytes), '0123456789');
      if (globalThis.Buffer) equal(Buffer.isBuffer(bytes), true, 'whether readFile returns a Buffer');
      bytes.fill(0);
      equal(await fs.readFile('/digits', 'utf8'), '0123456789', 'the content after changing what readFile returned');
    },
  },
  {
    name: 'stat and its shorthands',
    needs: ['fixture'],
    async run({ fs, equal }) {
      for (const { name, type, size } of [await fs.stat('/dir/sub/deep'), await fs.lstat('/dir/sub/deep')]) {
        equal({ name, type, size }, { name: 'deep', type: 'file', size: 4 }, 'the info of /dir/sub/deep');
      }
      equal((await fs.stat('/dir/sub/')).name, 'sub');
      const facts = async (path: string): Promise<object> => ({
        exists: await fs.exists(path),
        dirExists: await fs.dirExists(path),
        isDir: await fs.isDir(path),
        isEmpty: await fs.isEmpty(path),
      });
      for (const path of ['/', '/dir', '/empty-dir', '/digits', '/empty-file']) {
        const isDir = path === '/' || path.endsWith('dir');
        const expected = { exists: true, dirExists: isDir, isDir, isEmpty: path.includes('empty') };
        equal(await facts(path), expected, `what is said of ${path}`);
      }
    },
  },
  {
    name: 'listings are sorted and typed',
    needs: ['fixture'],
    async run({ fs, equal }) {
      const entries = await fs.readDir('/dir');
      const spelt = entries.map(({ name, type }) => `${name} ${type}`);
      equal(spelt, ['a file', 'sub directory', 'sub-file file', 'sub.txt file']);
      entries.length = 0;
      equal((await fs.readDir('/dir/')).length, 4, 'the count after emptying what readDir returned');
      equal(await fs.readDir('/empty-dir'), []);
    },
  },
  {
    name: 'a deep listing agrees with the plain ones',
    needs: ['fixture'],
    asyncOnly: true,
    run: (trial) => trial.listsAlike('/'),
  },
  {
    name: 'odd names are ordinary',
    needs: ['fixture'],
    async run({ fs, equal }) {
      const names = (await fs.readDir('/names')).map((entry) => entry.name);
      equal(names, ODD_NAMES);
      for (const name of ODD_NAMES) equal(await fs.readFile(`/names/${name}`, 'utf8'), name);
      for (const name of ['__proto__', 'constructor', 'toString']) equal(await fs.exists(`/dir/${name}`), false);
    },
  },
  {
    name: 'missing paths',
    needs: ['fixture'],
    async run({ fs, equal, fails }) {
      for (const path of ['/no', '/no/f', '/di', '/dir/su', '/no/../digits']) {
        for (const method of [
          'stat',
          'lstat',
          'open',
          'readDir',
          'readlink',
          'realpath',
          'isDir',
          'isEmpty',
        ] as const) {
          await fails('ENOENT', fs[method](path));
        }
        await fails('ENOENT', fs.readFile(path));
        equal(await fs.exists(path), false);
        equal(await fs.dirExists(path), false);
      }
    },
  },
  {
    name: 'a file is no folder, and a folder no file',
    needs: ['fixture'],
    async run({ fs, equal, fails }) {
      for (const path of ['/digits/x', '/digits/', '/digits/.', '/digits/../digits', '/digits/x/y']) {
        await fails('ENOTDIR', fs.stat(path));
        await fails('ENOTDIR', fs.readFile(path));
        equal(await fs.exists(path), false);
      }
      await fails('ENOTDIR', fs.readDir('/digits'));
      await fails('EISDIR', fs.readFile('/dir'));
      await fails('EISDIR', fs.readFile('/empty-dir', 'utf8'));
      await fails('EINVAL', fs.readlink('/digits'));
      await fails('EINVAL', fs.readlink('/dir'));
    },
  },
  {
    name: 'dots and stray slashes',
    needs: ['fixture'],
    async run({ fs, equal, path }) {
      for (const spelling of ['/dir//a', '/./dir/./a', '/dir/sub/../a', '/empty-dir/../dir/a']) {
        equal(await fs.readFile(spelling, 'utf8'), 'a');
        equal(await fs.realpath(spelling), path('/dir/a'));
      }
      equal(await fs.realpath('/dir/sub/..//'), path('/dir'));
      equal(await fs.realpath('/dir/..'), path('/'));
    },
  },
  {
    name: 'symbolic links',
    needs: ['fixture', 'symlinks'],
    async run({ fs, equal, fails, path }) {
      const types = (await fs.readDir('/links')).map((entry) => entry.type);
      equal(types, ['symlink', 'symlink', 'symlink']);
      equal(await fs.readlink('/links/file'), '../digits');
      equal(await fs.readFile('/links/file', 'utf8'), '0123456789');
      equal((await fs.lstat('/links/file')).type, 'symlink');
      const { name, type, size } = await fs.stat('/links/file');
      equal({ name, type, size }, { name: 'file', type: 'file', size: 10 });
      equal((await fs.lstat('/links/dir/deep')).type, 'file');
      equal((await fs.lstat('/links/dir/')).type, 'directory');
      equal((await fs.readDir('/links/dir')).length, 1);
      equal(await fs.realpath('/links/dir/../a'), path('/dir/a'));
      equal(await fs.exists('/links/dangling'), false);
      await fails('ENOENT', fs.stat('/links/dangling'));
    },
  },
  {
    name: 'hard links',
    needs: ['fixture', 'hardLinks'],
    async run({ fs, equal }) {
      equal(await fs.readFile('/text-again'), await fs.readFile('/text'));
      equal((await fs.stat('/text-again')).ino, (await fs.stat('/text')).ino, 'the ino of a second name');
    },
  },
  {
    name: 'modes',
    needs: ['fixture', 'permissions'],
    async run({ fs, equal }) {
      equal((await fs.stat('/digits')).mode.toString(8), '100754');
      equal((await fs.stat('/empty-dir')).mode.toString(8), '40715');
    },
  },
  {
    name: 'times',
    needs: ['fixture', 'times'],
    async run({ fs, equal }) {
      equal((await fs.stat('/digits')).mtimeMs, FIXTURE_TIME);
    },
  },
  {
    name: 'case counts',
    needs: ['fixture', 'caseSensitive'],
    async run({ fs, equal }) {
      equal(await fs.exists('/DIGITS'), false);
      equal(await fs.exists('/Dir/a'), false);
    },
  },
  {
    name: 'case is ignored',
    needs: ['fixture', 'no caseSensitive'],
    async run({ fs, equal }) {
      equal(await fs.readFile('/Dir/A', 'utf8'), 'a');
    },
  },
]);
