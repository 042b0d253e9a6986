import { createFsFromVolume, Volume } from 'memfs';
import { MemfsFs } from 'stratafs/memfs';
import { checkFs } from 'stratafs/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { compareWithKernel } from '../../kernel/compare';
import { asOrdinaryUser } from '../../support/user';

/** memfs asks for the real user, and a test can change only the effective one. */
function asOrdinaryRealUser(work) {
  const spies = [
    vi.spyOn(process, 'getuid').mockImplementation(process.geteuid),
    vi.spyOn(process, 'getgid').mockImplementation(process.getegid),
  ];
  onTestFinished(() => {
    for (const spy of spies) spy.mockRestore();
  });
  return asOrdinaryUser(work);
}

describe('MemfsFs', () => {
  test('conforms', async () => {
    const { passed } = await asOrdinaryRealUser(() => checkFs(() => new MemfsFs()));
    expect(passed).toContain('metadata: permissions bind an ordinary user');
  });

  test.runIf(process.platform === 'linux')('gives what the kernel gives for random sequences', async () => {
    const subject = {
      ignore: { folderLinks: true, setIdBits: true },
      make: async ({ filled }) => ({ fs: await filled(new MemfsFs()) }),
    };
    const tally = await asOrdinaryRealUser(() => compareWithKernel(subject, { runs: 150, seed: 1 }));
    expect(Object.keys(tally)).toEqual(expect.arrayContaining(['rename ok', 'rename ENOTEMPTY', 'writeFile EACCES']));
  });

  test('shares its files with the volume', () => {
    const volume = Volume.fromJSON({ '/a/f': 'from memfs' });
    const fs = new MemfsFs(createFsFromVolume(volume));
    fs.renameSync('/a/f', '/a/g');
    expect(volume.toJSON()).toEqual({ '/a/g': 'from memfs' });
    expect(new MemfsFs(volume).volume).toBe(volume);
  });

  test.each([
    ['a folder into itself', '/a', '/a/b/c', 'EINVAL'],
    ['a folder onto a full one', '/a/b', '/full', 'ENOTEMPTY'],
    ['a file onto a folder', '/file', '/full', 'EISDIR'],
    ['a folder onto a file', '/a', '/file', 'ENOTDIR'],
  ])('refuses to rename %s, which would lose data in memfs', (_, from, to, code) => {
    const files = { '/a/b/f': '1', '/full/g': '2', '/file': '3' };
    const fs = new MemfsFs(Volume.fromJSON(files));
    expect(() => fs.renameSync(from, to)).toThrow(expect.objectContaining({ code }));
    expect(fs.volume.toJSON()).toEqual(files);
  });

  test('renames a link, not its target', () => {
    const fs = new MemfsFs(Volume.fromJSON({ '/f': 'x' }));
    fs.symlinkSync('/f', '/link');
    fs.renameSync('/link', '/moved');
    expect([fs.readlinkSync('/moved'), fs.readDirSync('/').map(({ name }) => name)]).toEqual(['/f', ['f', 'moved']]);
  });

  test('removes a folder that memfs has miscounted, and never a full one that cannot be listed', () => {
    const volume = Volume.fromJSON({ '/d/a': '', '/d/b': '', '/locked/f': 'kept' });
    volume.renameSync('/d/a', '/d/b');
    volume.chmodSync('/locked', 0o311);
    const fs = new MemfsFs(volume);
    fs.removeAllSync('/d');
    expect(() => fs.removeSync('/locked')).toThrow(/ENOTEMPTY/);
    expect(volume.toJSON()).toEqual({ '/locked/f': 'kept' });
  });

  test('refuses a file that one array cannot hold', () => {
    const fs = new MemfsFs(Volume.fromJSON({ '/f': 'kept' }));
    expect(() => fs.truncateSync('/f', 2 ** 40)).toThrow(/EFBIG/);
    expect(fs.readFileSync('/f', 'utf8')).toBe('kept');
  });

  test('reports changes made straight on the volume', async () => {
    const fs = new MemfsFs(Volume.fromJSON({ '/d/old': '' }));
    const events = fs.watch('/d');
    fs.volume.unlinkSync('/d/old');
    fs.volume.mkdirSync('/d/new');
    fs.volume.rmdirSync('/d/new');
    const next = async () => Object.values((await events.next()).value).join(' ');
    expect([await next(), await next(), await next()]).toEqual(['removed /d/old', 'added /d/new', 'removed /d/new']);
    await fs.close();
  });

  test('refuses what is no volume', () => {
    expect(() => new MemfsFs({})).toThrow(/a memfs Volume/);
  });
});
