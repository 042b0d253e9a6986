// A patch is right if real git, applying it to the base, makes the overlay's tree.
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { BasePathFs, CopyOnWriteFs, MemMapFs, OsFs } from 'stratafs';
import { diff, diffSync, openSandbox } from 'stratafs/sandbox';
import { expect, test } from 'vitest';
import { applyEdits, BASE, changeSet } from '../layers/copy-on-write/change-sets';
import { errorOf } from '../support/outcomes';
import { tempFolder } from '../support/temp';

/** What git keeps: files with their content and whether they can be run, and links. */
function filesOf(fs, dir = '') {
  return fs.readDirSync(`${dir}/`).flatMap(({ name, type }) => {
    const path = `${dir}/${name}`;
    if (type === 'directory') return filesOf(fs, path);
    if (type === 'symlink') return [[path, fs.readlinkSync(path)]];
    return [[path, fs.statSync(path).mode & 0o100, fs.readFileSync(path, 'latin1')]];
  });
}

async function expectGitToAgree(files, edit) {
  const dir = tempFolder();
  const disk = new BasePathFs(new OsFs(), dir);
  for (const [path, content] of Object.entries(files)) {
    if (content.symlink) disk.symlinkSync(content.symlink, path);
    else disk.writeFileSync(path, content, { parents: true });
  }
  const box = await openSandbox(dir);
  edit(box);
  const [patch, expected] = [await box.diff(), filesOf(box)];
  const env = { PATH: process.env.PATH, GIT_CEILING_DIRECTORIES: `${dir}/..`, GIT_CONFIG_NOSYSTEM: '1' };
  if (patch) execFileSync('git', ['apply', '--whitespace=nowarn'], { cwd: dir, input: patch, env, stdio: 'pipe' });
  expect(filesOf(disk), patch.slice(0, 2000)).toEqual(expected);
  return patch;
}

const noise = (length) => Buffer.from(Array.from({ length }, (_, index) => (index * index * 7919) % 251));
const numbered = (count, word) => Array.from({ length: count }, (_, index) => `${word} ${index}\n`).join('');
const CONTENTS = [
  '',
  '\n',
  'a',
  'a\n',
  'a\r\nb\r\n',
  'a\r\nb',
  'a\rb\r',
  '\uFEFFé\n',
  '--- a\n\\ b\n@@',
  'a\0',
  Buffer.from('caf\xe9\n', 'latin1'),
  noise(3000),
];

test('any content can become any other, and be added and removed', () => {
  const pairs = CONTENTS.flatMap((before, i) => CONTENTS.map((after, j) => [`/${i}-${j}`, before, after]));
  const files = Object.fromEntries([...pairs, ...CONTENTS.map((content, index) => [`/old-${index}`, content])]);
  return expectGitToAgree(files, (box) => {
    for (const [path, , after] of pairs) box.writeFileSync(path, after);
    for (const [index, content] of CONTENTS.entries()) {
      box.removeSync(`/old-${index}`);
      box.writeFileSync(`/new-${index}`, content);
    }
  });
});

test('modes, links, changes of type and rewrites of long files apply', () =>
  expectGitToAgree(
    {
      '/run': 'x\n',
      '/both': 'x\n',
      '/link': { symlink: 'run' },
      '/to-file': { symlink: 'run' },
      '/to-link': 'x',
      '/to-dir': 'x',
      '/dir/f': 'x',
      '/long': numbered(3000, 'old'),
    },
    (box) => {
      for (const path of ['/run', '/both']) box.chmodSync(path, 0o755);
      box.appendFileSync('/both', 'y');
      for (const path of ['/link', '/to-file', '/to-link', '/to-dir', '/dir']) box.removeAllSync(path);
      for (const path of ['/link', '/to-link']) box.symlinkSync('both', path);
      for (const path of ['/to-file', '/to-dir/f', '/dir']) box.writeFileSync(path, 'y', { parents: true });
      box.writeFileSync('/long', numbered(3000, 'new'));
    },
  ));

test('odd names apply, and stay text', async () => {
  const names = ['a b', ' a', 'a ', 'é', 'a"b', 'a\\b', 'a\tb', 'a\nb', '\x1b[2J', '\u202e', 'caf\udce9', 'a b/c d'];
  const files = Object.fromEntries(
    names.flatMap((name, index) => ['e', 'm', 'r'].map((dir) => [`/${dir}${index}/${name}`, 'x\n'])),
  );
  const patch = await expectGitToAgree(files, (box) => {
    for (const [index, name] of names.entries()) {
      box.appendFileSync(`/e${index}/${name}`, 'y\n');
      box.renameSync(`/m${index}`, `/moved ${index}`);
      box.removeSync(`/r${index}/${name}`);
      box.writeFileSync(`/n${index}/${name}`, '', { parents: true });
    }
  });
  expect(patch).not.toMatch(/[^\P{Cc}\n\t]|[\p{Cs}\u202e]/u);
});

test('random change sets apply', () =>
  fc.assert(
    fc.asyncProperty(changeSet, async (edits) => {
      const files = Object.fromEntries(BASE.map((path) => [path, `was ${path}`]));
      await expectGitToAgree(files, (box) =>
        applyEdits(
          box,
          edits.filter(([action]) => action !== 'chmod'),
        ),
      );
    }),
    { numRuns: Number(process.env.DIFF_RUNS ?? 40), seed: 1, includeErrorInReport: true },
  ));

test('a rename is shown as one, for any overlay and any part', async () => {
  const fs = new CopyOnWriteFs(MemMapFs.from({ '/d/a': 'one\n', '/d/b': 'two\n', '/.git/HEAD': '' }));
  expect(await diff(fs)).toBe('');
  await fs.rename('/d', '/e');
  await fs.appendFile('/e/b', 'more');
  await fs.writeFile('/.git/HEAD', 'ref');
  const renames = `diff --git a/d/a b/e/a
similarity index 100%
rename from d/a
rename to e/a
diff --git a/d/b b/e/b
rename from d/b
rename to e/b
index f719efd..ID 100644
--- a/d/b
+++ b/e/b
@@ -1 +1,2 @@
 two
+more
\\ No newline at end of file
`.replace('ID', execFileSync('git', ['hash-object', '--stdin'], { input: 'two\nmore' }).toString().slice(0, 7));
  expect(await diff(fs, { paths: ['/e'] })).toBe(renames);
  expect(diffSync(fs)).toBe(`# Not in this patch, since git would refuse it: modified .git/HEAD\n${renames}`);
});

test('a file past the limit, and what is no overlay, are refused', async () => {
  const box = await openSandbox(MemMapFs.from({ '/big': '' }));
  await box.truncate('/big', 2 ** 30);
  expect(await errorOf(box.diff())).toMatchObject({ code: 'EFBIG', path: '/big' });
  await expect(diff(new MemMapFs())).rejects.toThrow(TypeError);
});
