import { spawn } from 'node:child_process';
import { once } from 'node:events';
import nodeFs from 'node:fs';
import { BasePathFs, OsFs, ReadOnlyFs } from 'stratafs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { tempFolder } from '../../support/temp';

/** Keeps exchanging a folder and a file of the jail for links to their doubles outside. */
const SWAPPER = `
  const fs = require('node:fs');
  process.chdir(process.argv[1]);
  console.log('started');
  for (const end = Date.now() + 100_000; Date.now() < end; ) {
    for (const name of ['a/d', 'a/file']) {
      fs.renameSync(name, 'held');
      fs.renameSync(name + '-link', name);
      fs.renameSync(name, name + '-link');
      fs.renameSync('held', name);
    }
  }`;

async function startSwapping() {
  const [disk, top] = [new OsFs(), tempFolder()];
  for (const [path, text] of Object.entries({
    'jail/a/d/f': 'inside',
    'jail/a/file': 'inside',
    'outside/f': 'SECRET!',
    'outside/secret': '',
  })) {
    await disk.writeFile(`${top}/${path}`, text, { parents: true });
  }
  await disk.symlink(`${top}/outside`, `${top}/jail/a/d-link`);
  await disk.symlink(`${top}/outside/f`, `${top}/jail/a/file-link`);
  const swapper = spawn(process.execPath, ['-e', SWAPPER, `${top}/jail`], { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(async () => {
    if (swapper.kill()) await once(swapper, 'exit');
  });
  await once(swapper.stdout, 'data');
  return top;
}

const attempt = (call) => new Promise((resolve) => resolve(call())).catch((error) => error.code);
const openDescriptors = () => nodeFs.readdirSync('/proc/self/fd').length;

describe.runIf(process.platform === 'linux')('while another process swaps entries for links', () => {
  test('checking first and reading afterwards is fooled, so the race is a real one', async () => {
    const top = await startSwapping();
    const read = () =>
      nodeFs.lstatSync(`${top}/jail/a/d`).isDirectory() && nodeFs.readFileSync(`${top}/jail/a/d/f`, 'utf8');
    let seen = null;
    for (let tries = 0; tries < 1_000_000 && seen !== 'SECRET!'; tries++) seen = await attempt(read);
    expect(seen).toBe('SECRET!');
  });

  test.each([
    ['OsFs', (top) => new BasePathFs(new OsFs(), `${top}/jail`)],
    ['ReadOnlyFs', (top) => new BasePathFs(new ReadOnlyFs(new OsFs()), `${top}/jail`)],
    ['a wider jail', (top) => new BasePathFs(new BasePathFs(new OsFs(), '/'), `${top}/jail`)],
  ])('a jail over %s reads and changes nothing outside, and leaks no descriptor', async (_, make) => {
    const top = await startSwapping();
    const outside = () => ['', '/f', '/secret'].map((name) => nodeFs.statSync(`${top}/outside${name}`).ctimeMs);
    const before = { outside: outside(), descriptors: openDescriptors() };
    const jail = make(top);
    const seen = new Set();
    for (let round = 0; round < 600; round++) {
      const calls = [
        () => jail.readFileSync('/a/d/f', 'utf8'),
        () => jail.readFile('/a/d/../d/f', 'utf8'),
        () => jail.readFileSync('/a/file', 'utf8'),
        () => jail.statSync('/a/d/f').size,
        () => jail.readDirSync('/a/d').at(-1).name,
        () => jail.chmodSync('/a/file', 0o644),
        () => jail.chmodSync('/a/d/f', 0o644),
        () => jail.chtimesSync('/a/file', 0, 0),
        () => jail.writeFileSync('/a/file', 'inside', { flag: 'r+' }),
        () => jail.writeFileSync('/a/d/new', ''),
        () => jail.removeAllSync('/a/d/secret'),
      ];
      for (const call of calls) seen.add(await attempt(call));
    }
    expect(seen).toContain('inside');
    expect([...seen].filter((result) => ['SECRET!', 7, 'secret'].includes(result))).toEqual([]);
    expect({ outside: outside(), descriptors: openDescriptors() }).toEqual(before);
  });
});
