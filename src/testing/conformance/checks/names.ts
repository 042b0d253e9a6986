// Names that a store may change, merge or misread when it turns them into keys.
import { hasCode } from '../../../core/driver-error';
import { group } from '../check';
import type { FixtureTree, Trial } from '../trial';

/** Writes a file under each name, holding that name, and then removes the first. */
async function keepsApart({ fs, holds }: Trial, names: readonly string[]): Promise<void> {
  const treeOf = (kept: readonly string[]): FixtureTree => Object.fromEntries(kept.map((name) => [`/${name}`, name]));
  for (const name of names) await fs.writeFile(`/${name}`, name);
  await fs.remove(`/${names[0]}`);
  await holds(treeOf(names.slice(1)));
}

export const names = group('names', [
  {
    name: 'those that look alike stay apart',
    given: {},
    run: (trial) =>
      keepsApart(trial, [
        ...['a', 'a b', 'a+b', 'a%20b', '1', '01', '1.0', "it's", 'e', 'é', '.keep'],
        ...(trial.can.posixNames ? ['a ', ' a', 'a.', 'a:b', '"a"'] : []),
      ]),
  },
  {
    name: 'Unicode is not normalized',
    // A disk that ignores case usually ignores composition too.
    needs: ['caseSensitive'],
    given: {},
    run: (trial) => keepsApart(trial, ['fi', '\ufb01', '\u00e9', 'e\u0301']),
  },
  {
    name: 'backslashes and line feeds are kept or refused',
    needs: ['posixNames'],
    given: {},
    async run({ fs, holds }) {
      const tree: Record<string, string> = {};
      for (const path of ['/a\\b', '/c\nd']) {
        try {
          await fs.writeFile(path, 'x');
          tree[path] = 'x';
        } catch (error) {
          // Browsers allow no backslash, and Cloud Storage no line feed.
          if (!hasCode(error, 'EINVAL')) throw error;
        }
      }
      await holds(tree);
    },
  },
  {
    name: 'a long path is kept whole',
    given: {},
    async run({ fs, holds }) {
      // Past the 255 characters of a database column, and within the 1,024 bytes of an object's key.
      const dir = `/${'d'.repeat(150)}`.repeat(2);
      for (const name of ['a', 'b']) await fs.writeFile(`${dir}/${name}`, name, { parents: true });
      await holds({ [`${dir}/a`]: 'a', [`${dir}/b`]: 'b' });
    },
  },
]);
