import { MemMapFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { asOrdinaryUser } from '../support/user';
import { compareWithKernel } from './compare';
import { subjects } from './subjects';

describe.runIf(process.platform === 'linux')('random call sequences give what the kernel gives', () => {
  describe.each(Object.keys(subjects))('%s', (name) => {
    test('for an ordinary user', async () => {
      const tally = await asOrdinaryUser(() => compareWithKernel(subjects[name], { runs: 150, seed: 1 }));
      expect(Object.keys(tally)).toEqual(
        expect.arrayContaining(['rename ok', 'file.write ok', 'writeFile EACCES', 'rename ENOTEMPTY']),
      );
    });

    test.runIf(process.geteuid() === 0)('for root', async () => {
      expect(await compareWithKernel(subjects[name], { runs: 60, seed: 2 })).toHaveProperty(['chown ok']);
    });
  });

  test('and a filesystem that differs is caught', async () => {
    const make = async ({ filled }) => ({ fs: await filled(new MemMapFs({ umask: process.umask() ^ 0o001 })) });
    await expect(compareWithKernel({ make }, { runs: 20, seed: 1 })).rejects.toThrow(/mode/);
  });
});
