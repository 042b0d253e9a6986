import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { MemMapFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { asOrdinaryUser } from '../support/user';
import { compareWithKernel } from './compare';
import { examples } from './rare-sequences';
import { subjects } from './subjects';

const canMount = process.geteuid?.() === 0 && spawnSync('unshare', ['--mount', 'true']).status === 0;

describe.runIf(process.platform === 'linux')('random call sequences give what the kernel gives', () => {
  describe.each(Object.keys(subjects))('%s', (name) => {
    test('for an ordinary user', async () => {
      const tally = await asOrdinaryUser(() => compareWithKernel(subjects[name], { runs: 150, seed: 1, examples }));
      expect(Object.keys(tally)).toEqual(
        expect.arrayContaining(['rename ok', 'file.write ok', 'writeFile EACCES', 'rename ENOTEMPTY']),
      );
    });

    test.runIf(process.geteuid() === 0)('for root', async () => {
      expect(await compareWithKernel(subjects[name], { runs: 60, seed: 2 })).toHaveProperty(['chown ok']);
    });
  });

  test.runIf(canMount)('MountFs with a read-only mount', () => {
    const longRun = fileURLToPath(new URL('long-run.ts', import.meta.url));
    const args = ['--mount', process.execPath, '--import', 'tsx', longRun, '--runs', '150', 'read-only'];
    const { stdout, stderr } = spawnSync('unshare', args, { encoding: 'utf8' });
    expect(stdout + stderr).toMatch(/^(.*: 0 differences.*\n){2}/);
  });

  test('and a filesystem that differs is caught', async () => {
    const make = async ({ filled }) => ({ fs: await filled(new MemMapFs({ umask: process.umask() ^ 0o001 })) });
    await expect(compareWithKernel({ make }, { runs: 20, seed: 1 })).rejects.toThrow(/mode/);
  });
});
