// Random scripts, run one after another in a sandbox and on a plain copy. STRATAFS_RUNS sets how many are tried.
import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fingerprint, project, sandbox, strategies, treeOf } from './support';

/** Files of one size, so that a move can be mistaken for another. */
const FILES = {
  'a/a/a': '1',
  'a/a/b': '2',
  'a/b': '1',
  'a/c': null,
  'b/a': '3',
  'b/b/c': '2',
  'b/c': { symlink: 'b' },
  c: '4',
};

const name = fc.constantFrom('a', 'b', 'c', 'd');
const path = fc
  .array(name, { minLength: 1, maxLength: 2 })
  .chain((names) => fc.constantFrom(names.join('/'), `${names.join('/')}/a`));
const withPath = (...commands) => fc.tuple(fc.constantFrom(...commands), path).map((words) => words.join(' '));
const command = fc.oneof(
  withPath('mkdir -p', 'rm -rf', 'printf 1 >', 'printf 5 >>', 'touch', 'chmod 700', 'ln -sfT a'),
  fc.tuple(fc.constantFrom('mv -T', 'mv -T', 'mv', 'cp -aT'), path, path).map((words) => words.join(' ')),
);
/** cp gives up such a copy halfway, at a point that depends on inode numbers, so two plain folders differ too. */
const copiesIntoItself = (line) => /^cp -aT (\S+) \1\//.test(line);
const script = fc
  .array(command, { minLength: 3, maxLength: 12 })
  .map((lines) => lines.filter((line) => !copiesIntoItself(line)));
const scripts = fc.array(script, { minLength: 2, maxLength: 3 });

test.runIf(process.platform === 'linux').each(strategies())(
  '%s leaves what a plain copy is left with',
  async (strategy) => {
    const property = fc.asyncProperty(scripts, async (all) => {
      const [dir, plain] = [project(FILES), project(FILES)];
      const [box, before] = [await sandbox(dir), fingerprint(dir)];
      for (const commands of all) {
        const args = ['-c', commands.join('\n')];
        spawnSync('sh', args, { cwd: plain });
        expect((await box.run('sh', args, { strategy })).refused).toEqual([]);
        expect(treeOf(box)).toEqual(treeOf(plain));
      }
      expect(fingerprint(dir)).toEqual(before);
      await box.commit();
      expect(treeOf(dir)).toEqual(treeOf(plain));
      await box.close();
    });
    await fc.assert(property, { seed: 2026, numRuns: Number(process.env.STRATAFS_RUNS ?? 25), endOnFailure: true });
  },
  600_000,
);
