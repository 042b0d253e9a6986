import { toBytes } from '../../../core/bytes';
import { O_CREAT, O_TRUNC, O_WRONLY } from '../../../core/flags';
import { group } from '../check';
import { LARGE_SIZE, noise, parts } from '../fixture';

export const writing = group('writing', [
  {
    name: 'writeFile creates and replaces',
    given: {},
    async run({ fs, equal, holds }) {
      await fs.writeFile('/f', 'a long first text');
      await holds({ '/f': 'a long first text' });
      await fs.writeFile('/f', 'hé');
      equal((await fs.stat('/f')).size, 3);
      await holds({ '/f': 'hé' });
      await fs.writeFile('/f', noise(LARGE_SIZE));
      equal(await fs.readFile('/f'), noise(LARGE_SIZE));
      await fs.writeFile('/f', '');
      await holds({ '/f': '' });
    },
  },
  {
    name: 'content is never interpreted',
    given: {},
    async run({ fs, holds }) {
      const tree = { '/a.json': '{ "a": 1.0 }\n', '/null': 'null', '/number': '007', '/padded': ' x \0\0' };
      for (const [path, text] of Object.entries(tree)) await fs.writeFile(path, text);
      await holds(tree);
    },
  },
  {
    name: 'nothing of the old content stays',
    given: { '/same-size': 'old', '/moved': 'new' },
    async run({ fs, equal, holds }) {
      for (const path of ['/shortened', '/removed', '/replaced']) await fs.writeFile(path, noise(LARGE_SIZE));
      await fs.remove('/removed');
      await fs.rename('/moved', '/replaced');
      for (const path of ['/same-size', '/shortened', '/removed']) await fs.writeFile(path, 'new');
      for (const path of ['/shortened', '/replaced']) equal((await fs.stat(path)).size, 3, `the size of ${path}`);
      await holds({ '/removed': 'new', '/replaced': 'new', '/same-size': 'new', '/shortened': 'new' });
    },
  },
  {
    name: 'no array is shared',
    given: {},
    async run({ fs, holds }) {
      const bytes = new Uint8Array(toBytes('-abc-'));
      await fs.writeFile('/whole', bytes.subarray(1, 4));
      const file = await fs.create('/parts');
      await file.write(bytes.subarray(1, 4));
      bytes.fill(120);
      await file.close();
      (await fs.readFile('/whole')).fill(121);
      await holds({ '/parts': 'abc', '/whole': 'abc' });
    },
  },
  {
    name: 'parents are made only on request',
    given: { '/f': 'f' },
    async run({ fs, fails, holds }) {
      await fails('ENOENT', fs.create('/no/f'));
      await fails('ENOENT', fs.writeFile('/no/f', 'x'));
      await fails('ENOTDIR', fs.writeFile('/f/x', 'x'));
      await fails('ENOTDIR', fs.writeFile('/f/x/y', 'x', { parents: true }));
      await fs.writeFile('/a/b/c', 'c', { parents: true });
      await holds({ '/a/b/c': 'c', '/f': 'f' });
    },
  },
  {
    name: 'a folder cannot be written',
    given: { '/d/f': 'f', '/empty': null },
    async run({ fs, fails, holds }) {
      for (const path of ['/d', '/empty', '/new/']) {
        await fails('EISDIR', fs.writeFile(path, 'x'));
        await fails('EISDIR', fs.create(path));
      }
      await fails('EISDIR', fs.writeFile('/d', 'x', { atomic: true }));
      await holds({ '/d/f': 'f', '/empty': null });
    },
  },
  {
    name: 'exclusive creation',
    given: { '/d': null, '/f': 'old' },
    async run({ fs, fails, holds }) {
      await fails('EEXIST', fs.open('/f', 'wx'));
      await fails('EEXIST', fs.open('/d', 'wx'));
      await fails('EEXIST', fs.writeFile('/f', 'new', { flag: 'wx' }));
      await fails('EEXIST', fs.writeFile('/f', 'new', { flag: 'wx', atomic: true }));
      await fs.writeFile('/g', 'new', { flag: 'wx' });
      await holds({ '/d': null, '/f': 'old', '/g': 'new' });
    },
  },
  {
    name: 'atomic leaves only the file',
    given: { '/f': 'old' },
    async run({ fs, holds }) {
      await fs.writeFile('/f', 'new', { atomic: true });
      await fs.writeFile('/d/g', 'g', { atomic: true, parents: true });
      await holds({ '/d/g': 'g', '/f': 'new' });
    },
  },
  {
    name: 'in order through a handle',
    given: { '/old': 'a long old text' },
    async run({ fs, equal, fails, holds }) {
      const file = await fs.open('/old', 'w');
      equal(await file.write(toBytes('ab')), 2);
      equal(await file.writeString('é'), 2);
      equal(await file.write(''), 0);
      await file.sync();
      equal(await file.write('c'), 1);
      equal(await file.seek(0, 'current'), 5);
      equal((await file.stat()).size, 5);
      await fails('EBADF', file.read(new Uint8Array(1)));
      await fails('EBADF', file.readAt(new Uint8Array(1), 0));
      await file.close();
      await (await fs.create('/created')).close();
      await (await fs.openFile('/numbered', O_WRONLY | O_CREAT | O_TRUNC, 0o644)).close();
      await fails('ENOENT', fs.open('/no', O_WRONLY | O_TRUNC));
      await holds({ '/created': '', '/numbered': '', '/old': 'abéc' });
    },
  },
  {
    name: 'streams',
    given: {},
    asyncOnly: true,
    async run({ fs, equal, holds }) {
      await fs.writeFile('/large', new Blob([noise(LARGE_SIZE) as BlobPart]).stream());
      equal(await fs.readFile('/large'), noise(LARGE_SIZE));
      await fs.remove('/large');
      await fs.writeFile('/iterable', parts('a', toBytes('b'), '', 'c'));
      await fs.writeFile('/nothing', parts());
      const file = await fs.create('/piped');
      await new Blob(['piped']).stream().pipeTo(file.writable);
      await file.close();
      await holds({ '/iterable': 'abc', '/nothing': '', '/piped': 'piped' });
    },
  },
  {
    name: 'a failed atomic write keeps the old file',
    given: { '/f': 'old' },
    asyncOnly: true,
    async run({ fs, equal, holds }) {
      const failure = new Error('the source broke');
      const outcome = await fs.writeFile('/f', parts('new', failure), { atomic: true }).catch((error) => error);
      equal(outcome === failure, true, "whether writeFile rejected with the stream's error");
      await holds({ '/f': 'old' });
    },
  },
  {
    name: 'a file appears when it is closed',
    needs: ['atomicWrite'],
    given: { '/f': 'old' },
    async run({ fs, holds }) {
      const files = [await fs.open('/f', 'w'), await fs.open('/g', 'w')];
      for (const file of files) await file.write('new');
      await holds({ '/f': 'old' });
      for (const file of files) await file.close();
      await holds({ '/f': 'new', '/g': 'new' });
    },
  },
  {
    name: 'a folder can be flushed',
    needs: ['fsync'],
    given: { '/d/f': 'f' },
    async run({ fs, equal }) {
      equal(await (await fs.open('/d')).sync(), undefined);
    },
  },
  {
    name: 'names that differ in case',
    given: { '/name': 'lower' },
    async run({ fs, can, holds }) {
      await fs.writeFile('/NAME', 'upper');
      await holds(can.caseSensitive ? { '/NAME': 'upper', '/name': 'lower' } : { '/name': 'upper' });
    },
  },
]);
