import assert from 'node:assert/strict';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { BasePathFs, copy, MemMapFs, OsFs } from 'stratafs';
import { TarFs, writeTar } from 'stratafs/tar';
import { writeZip, ZipFs } from 'stratafs/zip';
import { pack } from 'tar-stream';
import { filesIn, outcomeOf, plant, shortName } from './support';

const FILES = { 'a.txt': 'a', 'sub/é.txt': 'b' };

/** A tar with exactly these names. */
async function tarOf(files) {
  const archive = pack();
  for (const [name, text] of Object.entries(files)) archive.entry({ name }, text);
  archive.finalize();
  return TarFs.open(await buffer(archive));
}

const roundTrip = (name, write, Archive) => async (dir) => {
  plant(join(dir, 'in'), FILES);
  const disk = new OsFs();
  await write(disk, join(dir, 'in'), join(dir, name));
  await using archive = await Archive.open(join(dir, name));
  assert.equal(await archive.readFile('/sub/é.txt', 'utf8'), 'b');
  assert.equal((await archive.stat('/sub')).mode & 0o777, 0o755, 'a folder can be entered when unpacked on Linux');
  assert.equal((await archive.stat('/a.txt')).mode & 0o777, 0o644);
  await copy(archive, '/', disk, join(dir, 'out'));
  assert.deepEqual(filesIn(join(dir, 'out')), FILES);
};

export default {
  'a zip is written, read and unpacked': roundTrip('a.zip', writeZip, ZipFs),

  'a tar.gz is written, read and unpacked': roundTrip('a.tar.gz', writeTar, TarFs),

  async 'no name in an archive reaches anything but itself'(dir) {
    const before = { 'out/a long name.txt': 'kept', 'out/f': 'kept', victim: 'kept' };
    plant(dir, before);
    const out = join(dir, 'out');
    const victim = join(dir, 'victim');
    const paths = [
      '..\\victim',
      'd\\..\\..\\victim',
      victim,
      `\\\\?\\${victim}`,
      `\\\\localhost\\x\\victim`,
      '.. /victim',
    ];
    const aliases = ['f:stream', 'f::$DATA', 'f.', 'f ', 'NUL', 'con.txt', 'a?b', shortName(out, 'a long name.txt')];
    for (const name of [...paths, ...aliases]) {
      for (const [target, to] of [
        [new OsFs(), out],
        [new BasePathFs(new OsFs(), out), '/'],
      ]) {
        const outcome = await outcomeOf(async () => copy(await tarOf({ [name]: 'evil' }), '/', target, to));
        assert.match(outcome, /^E[A-Z]+$/, `${name} into ${target.name}`);
        assert.deepEqual(filesIn(dir), before, name);
      }
    }
  },

  async 'two names that differ only in case do not become one file'(dir) {
    const source = MemMapFs.from({ '/Makefile': 'upper', '/makefile': 'lower' });
    assert.equal(await outcomeOf(() => copy(source, '/', new OsFs(), dir)), 'EEXIST');
  },
};
