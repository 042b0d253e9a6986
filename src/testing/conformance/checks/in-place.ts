import { O_CREAT, O_WRONLY } from '../../../core/flags';
import { group } from '../check';

export const inPlace = group('in place', [
  {
    name: 'append',
    needs: ['randomWrite'],
    given: { '/f': 'a' },
    async run({ fs, equal, holds, read }) {
      await fs.appendFile('/f', 'b');
      await fs.appendFile('/new', 'new');
      await fs.writeFile('/f', 'c', { flag: 'a' });
      const file = await fs.open('/f', 'a+');
      equal(await read(file, 1), 'a');
      await file.write('d');
      await file.seek(0);
      await file.write('e');
      await file.close();
      await holds({ '/f': 'abcde', '/new': 'new' });
    },
  },
  {
    name: 'overwrite',
    needs: ['randomWrite'],
    given: { '/f': '012345', '/g': '012345' },
    async run({ fs, equal, fails, holds, read }) {
      const file = await fs.open('/f', 'r+');
      equal(await read(file, 1), '0');
      await file.write('a');
      equal(await file.writeAt('z', 4), 1);
      await file.write('b');
      equal(await read(file, 9, 0), '0ab3z5');
      await file.close();
      await fs.writeFile('/g', 'xy', { flag: O_WRONLY | O_CREAT });
      await fails('ENOENT', fs.open('/no', 'r+'));
      await fails('EISDIR', fs.open('/', 'r+'));
      await holds({ '/f': '0ab3z5', '/g': 'xy2345' });
    },
  },
  {
    name: 'a gap reads as zeros',
    needs: ['randomWrite'],
    given: {},
    async run({ fs, equal, holds }) {
      const file = await fs.create('/f');
      await file.writeAt('a', 2);
      await file.seek(2, 'end');
      equal((await file.stat()).size, 3, 'the size after a seek past the end');
      await file.write('b');
      await file.close();
      await holds({ '/f': '\0\0a\0\0b' });
    },
  },
  {
    name: 'truncate',
    needs: ['randomWrite', 'truncate'],
    given: { '/f': '012345', '/g': '012345', '/h': '012345' },
    async run({ fs, equal, fails, holds }) {
      await fs.truncate('/f', 2);
      await fs.truncate('/f', 4);
      await fs.truncate('/g');
      const file = await fs.open('/h', 'r+');
      await file.seek(3);
      await file.truncate(1);
      equal((await file.stat()).size, 1);
      await file.write('x');
      await file.close();
      await fails('ENOENT', fs.truncate('/no'));
      await fails('EISDIR', fs.truncate('/'));
      await holds({ '/f': '01\0\0', '/g': '', '/h': '0\0\0x' });
    },
  },
]);

export const liveHandles = group('live handles', [
  {
    name: 'outlive removal',
    needs: ['liveHandles'],
    given: {},
    async run({ fs, equal, holds, read }) {
      const file = await fs.open('/f', 'w+');
      await file.write('abc');
      await fs.remove('/f');
      equal(await read(file, 9, 0), 'abc');
      // A backend with no inode numbers cannot count a file's names either.
      const { ino, nlink } = await file.stat();
      if (ino !== 0) equal(nlink, 0, 'the nlink of a removed file');
      await file.write('d');
      await file.close();
      await holds({});
    },
  },
  {
    name: 'follow a rename',
    needs: ['liveHandles'],
    given: { '/a': 'moved', '/b': 'replaced' },
    async run({ fs, equal, holds, read }) {
      const [moved, replaced, written] = [await fs.open('/a'), await fs.open('/b'), await fs.create('/c')];
      await fs.rename('/a', '/b');
      await fs.rename('/c', '/d');
      equal(await read(moved, 9), 'moved');
      equal(await read(replaced, 9), 'replaced');
      await written.write('late');
      await written.close();
      await holds({ '/b': 'moved', '/d': 'late' });
    },
  },
  {
    name: "see each other's writes",
    needs: ['liveHandles', 'randomWrite'],
    given: { '/log': '' },
    async run({ fs, equal, holds, read }) {
      const first = await fs.create('/f');
      await first.write('1111');
      await (await fs.open('/f', 'r+')).write('22');
      await first.write('33');
      const [reader, one, two] = [await fs.open('/log'), await fs.open('/log', 'a'), await fs.open('/log', 'a')];
      await one.write('a');
      await two.write('b');
      await one.write('c');
      equal(await read(reader, 9), 'abc');
      await holds({ '/f': '221133', '/log': 'abc' });
    },
  },
]);
