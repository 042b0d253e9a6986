import { codeOf } from '../../../core/driver-error';
import { group } from '../check';

const numbers = (count: number): string[] =>
  Array.from({ length: count }, (_, index) => String(index).padStart(3, '0'));

export const concurrency = group('concurrency', [
  {
    name: '100 writes in one folder',
    given: { '/d': null },
    asyncOnly: true,
    async run({ fs, equal }) {
      const names = numbers(100);
      await Promise.all(names.map((name) => fs.writeFile(`/d/${name}`, name)));
      const listed = (await fs.readDir('/d')).map((entry) => entry.name);
      equal(listed, names);
      equal(await Promise.all(names.map((name) => fs.readFile(`/d/${name}`, 'utf8'))), names, 'what the files hold');
    },
  },
  {
    name: 'mkdirAll of the same folders',
    given: {},
    asyncOnly: true,
    async run({ fs, holds }) {
      await Promise.all(numbers(3).map((name) => fs.mkdirAll(`/a/b/${name}`)));
      await holds({ '/a/b/000': null, '/a/b/001': null, '/a/b/002': null });
    },
  },
  {
    name: 'calls on one file take turns',
    given: {},
    asyncOnly: true,
    async run({ fs, holds }) {
      const file = await fs.create('/f');
      await Promise.all([...numbers(10).map((text) => file.write(text)), file.close()]);
      await holds({ '/f': numbers(10).join('') });
    },
  },
  {
    name: 'one exclusive creation wins',
    given: {},
    asyncOnly: true,
    async run({ fs, equal, holds }) {
      const attempt = (text: string): Promise<unknown> =>
        fs.writeFile('/lock', text, { flag: 'wx' }).then(() => text, codeOf);
      const winners = (await Promise.all(numbers(5).map(attempt))).filter((outcome) => outcome !== 'EEXIST');
      equal(winners.length, 1, 'the count of writes that did not give EEXIST');
      if (winners.length === 1) await holds({ '/lock': String(winners[0]) });
    },
  },
  {
    name: 'a name being replaced is never missing',
    needs: ['atomicRename'],
    given: { '/f': 'old', '/new': 'new' },
    asyncOnly: true,
    async run({ fs, equal }) {
      let renamed = false;
      const renaming = fs.rename('/new', '/f').finally(() => {
        renamed = true;
      });
      const look = async (): Promise<void> => {
        for (let looks = 0; !renamed && looks < 100; looks++) equal(await fs.exists('/f'), true, 'whether /f exists');
      };
      await Promise.all([renaming, look()]);
    },
  },
]);
