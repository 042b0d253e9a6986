// An overlay takes short cuts only in a layer that it made itself, and through an overlay below that has one too.
import { deepStrictEqual } from 'node:assert';
import { CopyOnWriteFs, MemMapFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { compareWithKernel } from '../../kernel/compare';
import { blockingFace, snapshot } from '../../kernel/observe';
import { asOrdinaryUser } from '../../support/user';

const ignore = { folderLinks: true };

describe.runIf(process.platform === 'linux')('with its own layer, an overlay gives what the kernel gives', () => {
  test.each([
    ['over memory', (memory) => memory],
    ['over another overlay', (memory) => new CopyOnWriteFs(memory)],
  ])('%s', async (_name, wrap) => {
    async function make({ filled }) {
      const base = wrap(await filled(new MemMapFs()));
      const treeOfBase = () => snapshot(blockingFace(base), ignore);
      const before = await treeOfBase();
      const fs = new CopyOnWriteFs(base);
      async function finish(kernel) {
        deepStrictEqual(await treeOfBase(), before);
        await fs.commit();
        const loose = { ...ignore, folderTimes: true };
        deepStrictEqual(await snapshot(blockingFace(base), loose), await snapshot(kernel, loose));
      }
      return { fs, finish };
    }
    const runs = Number(process.env.STRATAFS_RUNS ?? 60);
    const tally = await asOrdinaryUser(() => compareWithKernel({ ignore, make }, { runs, seed: 3 }));
    expect(tally).toHaveProperty(['writeFile ok']);
  });
});

test('a file that is written at once still conflicts with one that the base gains', () => {
  const base = new CopyOnWriteFs(MemMapFs.from({ '/d/old': '' }));
  const fs = new CopyOnWriteFs(base);
  for (const name of ['a', 'b', 'c']) {
    fs.writeFileSync(`/d/${name}`, 'ours');
    fs.statSync('/d');
  }
  base.writeFileSync('/d/c', 'theirs');
  expect(fs.conflictsSync().map(({ path }) => path)).toEqual(['/d/c']);
});
