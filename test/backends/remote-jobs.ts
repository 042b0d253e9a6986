// The whole jobs that must work on every remote server, whatever it lacks.
import { constants } from 'node:fs';
import { BasePathFs, CopyOnWriteFs, copy, MemMapFs, readTree } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { TarFs, writeTar } from 'stratafs/tar';
import { writeZip, ZipFs } from 'stratafs/zip';
import { expect, test } from 'vitest';
import { expectBytes, MiB, numbered } from '../support/remote';

const FILES = { '/a.txt': 'a', '/bin/run': '#!/bin/sh', '/d/e/f': 'f', '/d/empty': null, '/d/nothing': '' };

/** `newPlace()` gives `{ fs, dir }`: a filesystem, and an empty folder in it. */
export function jobCases(newPlace) {
  const filled = async () => {
    const { fs, dir } = await newPlace();
    const source = MemMapFs.from(FILES);
    source.chmodSync('/bin/run', 0o750);
    source.chtimesSync('/bin/run', 1e12, 1e12);
    await copy(source, '/', fs, dir);
    return { source, remote: new BasePathFs(fs, dir) };
  };
  const expectTree = async (fs, model) => expect(await readTree(fs)).toEqual(await readTree(model));

  test('a tree is copied up, over itself and down, with the modes and times that the server keeps', async () => {
    const { source, remote } = await filled();
    source.writeFileSync('/a.txt', 'changed');
    await copy(source, '/', remote, '/');
    const back = new MemMapFs();
    await copy(remote, '/', back, '/');
    await expectTree(back, source);
    const { permissions, times } = remote.capabilities;
    const { mode, mtimeMs } = await remote.stat('/bin/run');
    if (permissions) expect(mode & 0o777).toBe(0o750);
    if (times) expect(mtimeMs).toBe(1e12);
    expect((await remote.stat('/a.txt')).mode & 0o044).toBe(0o044);
  });

  test('a file that ends in zeros, or has them in the middle, is copied whole', async () => {
    const { fs, dir } = await newPlace();
    for (const parts of [
      [numbered(MiB), Buffer.alloc(MiB)],
      [Buffer.alloc(MiB), numbered(MiB)],
    ]) {
      await copy(MemMapFs.from({ '/f': Buffer.concat(parts) }), '/f', fs, `${dir}/f`);
      expectBytes(await fs.readFile(`${dir}/f`), Buffer.concat(parts));
    }
  });

  test('a commit edits, adds, moves and removes', async () => {
    const { source, remote } = await filled();
    const overlay = new CopyOnWriteFs(remote);
    for (const fs of [overlay, source]) {
      await fs.appendFile('/a.txt', ' and more');
      await fs.writeFile('/new/deep/g', 'g', { parents: true });
      await fs.mkdir('/new/empty');
      await fs.rename('/d', '/moved');
      await fs.appendFile('/moved/e/f', ' edited');
      await fs.remove('/moved/nothing');
      await fs.removeAll('/bin');
    }
    await overlay.commit();
    await expectTree(remote, source);
    expect(await overlay.changes()).toEqual([]);
  });

  test('a folder with markers and empty folders is renamed and removed', async () => {
    const { source, remote } = await filled();
    for (const fs of [remote, source]) {
      await fs.mkdir('/d/made');
      await fs.writeFile('/d/made/g', 'g');
      await fs.rename('/d', '/moved');
    }
    await expectTree(remote, source);
    for (const fs of [remote, source]) await fs.removeAll('/moved');
    await expectTree(remote, source);
  });

  test.each([
    ['zip', writeZip, ZipFs],
    ['tar', writeTar, TarFs],
  ])('a %s is written from the server to the server', async (kind, write, Archive) => {
    const { source, remote } = await filled();
    const file = await remote.create(`/out.${kind}`);
    await write(remote, '/d', file);
    await file.close();
    await expectTree(await Archive.open(await remote.readFile(`/out.${kind}`)), new BasePathFs(source, '/d'));
  });

  test('access, and an atomic write that fails, leave a file as it was', async () => {
    const { source, remote } = await filled();
    async function* failing() {
      yield numbered(MiB);
      throw new Error('the source broke');
    }
    await toNodeFs(remote).promises.access('/a.txt', constants.R_OK | constants.W_OK);
    for (const path of ['/a.txt', '/new']) {
      await expect(remote.writeFile(path, failing(), { atomic: true })).rejects.toThrow('the source broke');
    }
    await expectTree(remote, source);
  });
}
