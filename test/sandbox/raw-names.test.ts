// Names that are not UTF-8, through every job that a user runs. GNU tar and git are the judges of the bytes.
import { execFileSync } from 'node:child_process';
import * as nodeFs from 'node:fs';
import { BasePathFs, CopyOnWriteFs, copy, glob, MemMapFs, OsFs, walk } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { openSandbox } from 'stratafs/sandbox';
import { TarFs, writeTar } from 'stratafs/tar';
import { writeZip, ZipFs } from 'stratafs/zip';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../support/temp';

const latin1 = (path) => Buffer.from(path, 'latin1');

/** Keys are bytes, spelt in Latin-1. The third name is the valid UTF-8 for the second. */
const FILES = {
  '\xe9t\xe9/caf\xe8': 'grave\n',
  '\xe9t\xe9/caf\xe9': 'acute\n',
  '\xe9t\xe9/caf\xc3\xa9': 'utf-8\n',
  [`\xe9t\xe9/${'\xff'.repeat(255)}`]: 'long\n',
  'link\xfe': '-> \xe9t\xe9/caf\xe9',
};

function oldProject() {
  const dir = tempFolder();
  nodeFs.mkdirSync(latin1(`${dir}/\xe9t\xe9`));
  for (const [name, text] of Object.entries(FILES)) {
    if (text.startsWith('-> ')) nodeFs.symlinkSync(latin1(text.slice(3)), latin1(`${dir}/${name}`));
    else nodeFs.writeFileSync(latin1(`${dir}/${name}`), text);
  }
  return dir;
}

function bytesIn(dir, fs = nodeFs, prefix = '') {
  const parts = fs.readdirSync(latin1(`${dir}/${prefix}`), 'latin1').map((name) => {
    const path = latin1(`${dir}/${prefix}${name}`);
    const stats = fs.lstatSync(path);
    if (stats.isDirectory()) return bytesIn(dir, fs, `${prefix}${name}/`);
    return {
      [prefix + name]: stats.isFile() ? fs.readFileSync(path, 'utf8') : `-> ${fs.readlinkSync(path, 'latin1')}`,
    };
  });
  return Object.assign({}, ...parts);
}

describe.runIf(process.platform === 'linux')('names that are not UTF-8', () => {
  const disk = new OsFs();

  test('are walked and matched', async () => {
    const dir = oldProject();
    const paths = [];
    for await (const { path } of walk(disk, dir)) paths.push(path);
    expect(paths).toContain(`${dir}/\udce9t\udce9/caf\udce8`);
    expect(await glob(disk, '*/caf?', { cwd: dir })).toHaveLength(3);
  });

  test('are copied to memory, through JSON, and back', async () => {
    const [memory, back] = [new MemMapFs(), tempFolder()];
    await copy(disk, oldProject(), memory, '/in');
    expect(bytesIn('/in', toNodeFs(memory))).toEqual(FILES);
    await copy(MemMapFs.from(JSON.parse(JSON.stringify(memory))), '/in', disk, back);
    expect(bytesIn(back)).toEqual(FILES);
  });

  test.each([
    ['tar', writeTar, TarFs],
    ['zip', writeZip, ZipFs],
  ])('come back from a %s as the same bytes', async (kind, write, Archive) => {
    const [path, out] = [`${tempFolder()}/a.${kind}`, tempFolder()];
    await write(disk, oldProject(), path);
    await using archive = await Archive.open(path);
    await copy(archive, '/', disk, out);
    expect(bytesIn(out)).toEqual(FILES);
  });

  test('pass to and from GNU tar', async () => {
    const [ours, theirs] = [`${tempFolder()}/a.tar`, tempFolder()];
    await writeTar(disk, oldProject(), ours);
    execFileSync('tar', ['-xf', ours, '-C', theirs], { stdio: 'ignore' });
    expect(bytesIn(theirs)).toEqual(FILES);
    const out = tempFolder();
    await copy(await TarFs.open(execFileSync('tar', ['-c', '-C', theirs, '.'])), '/', disk, out);
    expect(bytesIn(out)).toEqual(FILES);
  });

  test.each([
    ['in memory', () => undefined],
    ['in saved state', tempFolder],
  ])('are edited, renamed, removed and committed, with changes %s', async (_, stateFolder) => {
    const [dir, patched, state] = [oldProject(), oldProject(), stateFolder()];
    let box = await openSandbox(dir, { state });
    await box.appendFile('/link\udcfe', 'more\n');
    await box.remove('/\udce9t\udce9/caf\udce8');
    await box.rename('/\udce9t\udce9', '/no\udcebl');
    await box.rename('/no\udcebl/café', '/\udc80');
    await box.writeFile('/no\udcebl/\udc81', 'new\n');
    if (state) {
      await box.close();
      box = await openSandbox(dir, { state });
    }
    const patch = await box.diff();
    await box.commit();
    await box.close();

    const expected = {
      'no\xebl/caf\xe9': 'acute\nmore\n',
      'no\xebl/\x81': 'new\n',
      [`no\xebl/${'\xff'.repeat(255)}`]: 'long\n',
      '\x80': 'utf-8\n',
      'link\xfe': FILES['link\xfe'],
    };
    expect(bytesIn(dir)).toEqual(expected);
    execFileSync('git', ['apply'], { cwd: patched, input: patch });
    expect(bytesIn(patched)).toEqual(expected);
  });

  test('a second spelling of a valid name stops a commit before its first change', async () => {
    const dir = oldProject();
    const overlay = new CopyOnWriteFs(new BasePathFs(disk, dir));
    await overlay.remove('/link\udcfe');
    await overlay.writeFile('/new/\udcc3\udca9', '', { parents: true });
    expect(await overlay.conflicts()).toMatchObject([{ path: '/new/\udcc3\udca9' }]);
    await expect(overlay.commit()).rejects.toMatchObject({ code: 'EILSEQ' });
    expect(bytesIn(dir)).toEqual(FILES);
  });

  test('a folder that holds them is emptied by a commit', async () => {
    const dir = oldProject();
    await using box = await openSandbox(dir);
    await box.removeAll('/');
    await box.commit();
    expect(nodeFs.readdirSync(dir)).toEqual([]);
  });
});
