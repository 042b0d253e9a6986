import fc from 'fast-check';
import { MemMapFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../../support/temp';
import { asOrdinaryUser } from '../../support/user';
import { compareWithNode } from './compare';
import { sequence } from './sequences';
import { FORMS } from './side';

async function compare(form, settings, makeFs = () => new MemMapFs()) {
  const parent = tempFolder();
  const tally = {};
  const property = fc.asyncProperty(sequence, (calls) => compareWithNode(parent, form, calls, tally, makeFs()));
  await fc.assert(property, { ...settings, includeErrorInReport: true });
  return Object.keys(tally);
}

describe.runIf(process.platform === 'linux')('random calls give what node:fs gives', () => {
  describe.each(FORMS)('in the %s form', (form) => {
    test('for an ordinary user', async () => {
      const seen = await asOrdinaryUser(() => compare(form, { numRuns: 120, seed: 1 }));
      const wanted = [
        'cp ok',
        'readv ok',
        'writev ok',
        'realpath ok',
        'open EACCES',
        'rm ERR_FS_EISDIR',
        'write EBADF',
      ];
      expect(seen).toEqual(expect.arrayContaining(wanted));
    });

    test.runIf(process.geteuid() === 0)('for root', async () => {
      const seen = await compare(form, { numRuns: 60, seed: 2 });
      expect(seen).toEqual(expect.arrayContaining(['chown ok', 'access EACCES', 'exists ok']));
    });
  });

  test('and a filesystem that differs is caught', async () => {
    const differing = () => new MemMapFs({ umask: process.umask() ^ 0o001 });
    await expect(compare('sync', { numRuns: 5, seed: 1, endOnFailure: true }, differing)).rejects.toThrow(/mode/);
  });
});
