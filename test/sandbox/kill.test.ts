// kill -9 on the real disk, before each change that a commit makes to it.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { OsFs, readTreeSync, writeTreeSync } from 'stratafs';
import { openSandbox } from 'stratafs/sandbox';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/temp';

const disk = new OsFs();
const many = (dir) =>
  Object.fromEntries(
    ['caf\udce9', ...Array(20).keys()].map((name) => [`${dir}/${name}`, `file ${[...`${name}`].length}`]),
  );
const BEFORE = { ...many('many'), 'left/f': 'left', right: 'right', 'build/out': 'out', gone: 'gone' };
const AFTER = { ...many('moved'), 'moved/0': 'edited', left: 'right', 'right/f': 'left', build: 'now a file' };

test.each([
  ['in memory', false, 1],
  ['in a state folder', true, 3],
])('a commit of changes %s loses nothing when it is killed', async (_name, hasState, stride) => {
  const script = `${tempFolder()}/commit.mjs`;
  const entryPoints = [fileURLToPath(new URL('fixtures/killed-commit.ts', import.meta.url))];
  const banner = { js: "import { createRequire as r } from 'node:module'; const require = r(import.meta.url);" };
  await build({
    entryPoints,
    outfile: script,
    bundle: true,
    platform: 'node',
    format: 'esm',
    banner,
    tsconfig: 'tsconfig.json',
  });
  const outcomes = new Set();
  for (let nth = 1; ; nth += stride) {
    const [dir, state] = [tempFolder(), hasState ? tempFolder() : undefined];
    writeTreeSync(disk, dir, BEFORE);
    const { signal, status, stderr } = spawnSync(process.execPath, [script, dir, `${nth}`, state ?? '']);
    expect(signal === 'SIGKILL' || status === 0, `${stderr}`).toBe(true);
    const left = readTreeSync(disk, dir);
    for (const [path, text] of Object.entries(many('many')).filter(([path]) => path !== 'many/0'))
      expect(left[path] ?? left[path.replace('many', 'moved')], `${path} at ${nth}`).toBe(text);
    expect(Object.values(left)).toEqual(expect.arrayContaining(['left', 'right']));

    await using box = await openSandbox(dir, { state });
    const shown = readTreeSync(box);
    expect(hasState ? [AFTER] : [BEFORE, AFTER], `at ${nth}`).toContainEqual(shown);
    await box.commit();
    expect([readTreeSync(disk, dir), readdirSync(dir).join()]).toEqual([
      shown,
      expect.not.stringContaining('stratafs'),
    ]);
    outcomes.add(`${'gone' in left} ${'gone' in shown}`);
    if (status === 0) break;
  }
  expect([...outcomes].sort()).toEqual(['false false', 'true false', ...(hasState ? [] : ['true true'])]);
});
