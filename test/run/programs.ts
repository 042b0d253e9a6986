// Real programs, each run in a sandbox and on a plain copy. Both have to print the same and leave the same tree.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../support/project';
import { tempFolder } from '../support/temp';
import { fingerprint, hasProgram, lacks, project, sandbox, treeOf } from './support';

/** Where the programs written in JavaScript lie. */
export const TOOLS = {
  node: process.execPath,
  typescript: realpathSync(join(ROOT, 'node_modules/typescript')),
  prettier: realpathSync(join(ROOT, 'node_modules/prettier')),
  npm: dirname(dirname(realpathSync(execFileSync('sh', ['-c', 'command -v npm'], { encoding: 'utf8' }).trim()))),
};

const noGit = lacks(hasProgram('git'), 'install git');
const noMake = lacks(hasProgram('make'), 'install make');

const DATE = '2020-01-01T00:00:00Z';

/** Nothing of the user's settings is read, no registry is asked, and commits come out the same each time. */
function isolatedEnv() {
  const home = tempFolder();
  const git = ['AUTHOR', 'COMMITTER'].flatMap((role) => [
    [`GIT_${role}_NAME`, 'Test'],
    [`GIT_${role}_EMAIL`, 'test@example.com'],
    [`GIT_${role}_DATE`, DATE],
  ]);
  const npm = { npm_config_offline: 'true', npm_config_update_notifier: 'false', npm_config_loglevel: 'error' };
  const PATH = `${dirname(TOOLS.node)}:${process.env.PATH}`;
  return { PATH, HOME: home, LC_ALL: 'C', GIT_CONFIG_NOSYSTEM: '1', ...Object.fromEntries(git), ...npm };
}

/** Holds inode numbers and times, which differ between any two copies. */
const isGitIndex = (path) => path === '/.git/index';

/** Each step is a command, or a function that changes a filesystem: the sandbox, and the plain copy. */
async function compare(strategy, dir, steps) {
  const env = isolatedEnv();
  const plain = project({}, 'app');
  cpSync(dir, plain, { recursive: true, preserveTimestamps: true });
  const [box, before, printed] = [await sandbox(dir), fingerprint(dir), []];
  for (const step of steps) {
    if (typeof step === 'function') {
      const other = await sandbox(plain);
      for (const fs of [box, other]) await step(fs);
      await other.commit();
      continue;
    }
    const [command, ...args] = step;
    const { status, stdout, stderr } = spawnSync(command, args, { cwd: plain, env, encoding: 'utf8' });
    const result = await box.run(command, args, { strategy, env, extendEnv: false });
    expect(result).toMatchObject({ exitCode: status, stdout, stderr, strategy, refused: [] });
    printed.push(status === 0 ? stdout : `exit ${status}: ${stdout}${stderr}`);
  }
  expect(treeOf(box, isGitIndex)).toEqual(treeOf(plain, isGitIndex));
  expect(fingerprint(dir)).toEqual(before);
  await box.commit();
  expect(treeOf(dir, isGitIndex)).toEqual(treeOf(plain, isGitIndex));
  return printed;
}

const write = (path, text) => (fs) => fs.writeFile(path, text);

export function describePrograms(strategy) {
  describe(`${strategy}: real programs`, () => {
    test.skipIf(noGit)('git', async () => {
      const dir = project({ 'a.txt': 'a\n', 'src/x.js': 'x\n' }, 'app');
      const start = 'git init -q --template= -b main && git add . && git commit -qm First';
      execFileSync('sh', ['-c', start], { cwd: dir, env: isolatedEnv() });
      const printed = await compare(strategy, dir, [
        write('/src/x.js', 'edited\n'),
        write('/new.txt', 'new\n'),
        ['git', 'add', '.'],
        ['git', 'mv', 'a.txt', 'src/a.txt'],
        ['git', 'commit', '-m', 'Second'],
        ['git', 'status', '--short'],
        ['git', 'show', '--name-status', '--format=%s'],
        ['git', 'fsck'],
      ]);
      expect(printed.slice(3)).toEqual(['', 'Second\n\nA\tnew.txt\nR100\ta.txt\tsrc/a.txt\nM\tsrc/x.js\n', '']);
    });

    test.skipIf(noGit)("git mv of one of the base's folders, which the kernel's overlay cannot do", async () => {
      const dir = project({ 'src/x.js': 'x\n' }, 'app');
      const env = isolatedEnv();
      execFileSync('sh', ['-c', 'git init -q --template= && git add .'], { cwd: dir, env });
      const box = await sandbox(dir);
      const { stderr } = await box.run('git', ['mv', 'src', 'lib'], { strategy, env });
      expect(stderr).toMatch(strategy === 'overlay' ? /Invalid cross-device link/ : /^$/);
      const renames = (await box.changes({ renames: true })).filter(({ kind }) => kind === 'renamed');
      expect(renames).toEqual(strategy === 'overlay' ? [] : [{ path: '/lib', kind: 'renamed', from: '/src' }]);
    });

    test('tsc', async () => {
      const compilerOptions = { outDir: 'dist', rootDir: 'src', lib: ['es5'], types: [], skipLibCheck: true };
      const files = { 'tsconfig.json': JSON.stringify({ compilerOptions }), 'src/a.ts': 'export const a = 1;\n' };
      const dir = project(files, 'app');
      const [printed] = await compare(strategy, dir, [
        write('/src/b.ts', 'import { a } from "./a";\nexport const b: string = a;\n'),
        [TOOLS.node, join(TOOLS.typescript, 'bin/tsc')],
      ]);
      expect(printed).toContain('src/b.ts(2,14): error TS2322');
      expect(existsSync(join(dir, 'dist/b.js'))).toBe(true);
    });

    test('prettier', async () => {
      const dir = project({ 'a.js': "let a='x'", 'src/fine.js': 'let b;\n' }, 'app');
      const [printed] = await compare(strategy, dir, [
        write('/src/new.js', 'f( 1,2 )'),
        [TOOLS.node, join(TOOLS.prettier, 'bin/prettier.cjs'), '--write', '--list-different', '.'],
      ]);
      expect(printed).toBe('a.js\nsrc/new.js\n');
    });

    test('sed -i', async () => {
      const dir = project({ 'a.txt': 'old\n', 'src/b.txt': 'none\n', link: { symlink: '/dev/null' } }, 'app');
      const printed = await compare(strategy, dir, [
        (fs) => fs.chmod('/a.txt', 0o750),
        write('/c.txt', 'old too\n'),
        ['sed', '-i.bak', 's/old/new/', 'a.txt', 'src/b.txt', 'c.txt'],
        ['cat', 'a.txt', 'c.txt', 'a.txt.bak'],
      ]);
      expect(printed[1]).toBe('new\nnew too\nold\n');
    });

    test('npm install of a tarball, and then npm test', async () => {
      const manifest = { name: 'greet', version: '1.0.0', bin: { greet: 'cli.js' } };
      const source = project({
        'package/package.json': JSON.stringify(manifest),
        'package/cli.js': '#!/usr/bin/env node\nrequire("fs").writeFileSync("greeting", "hello"); console.log("hello")',
      });
      const dir = project({ 'package.json': '{ "name": "app", "scripts": { "test": "greet" } }' }, 'app');
      execFileSync('tar', ['-czf', join(dir, 'greet.tgz'), 'package'], { cwd: source });
      const npm = [TOOLS.node, join(TOOLS.npm, 'bin/npm-cli.js'), '--silent'];
      const printed = await compare(strategy, dir, [
        [...npm, 'install', '--no-audit', '--no-fund', './greet.tgz'],
        [...npm, 'test'],
      ]);
      expect(printed).toEqual(['', 'hello\n']);
    });

    test.skipIf(noMake)('make builds what is out of date, and only that', async () => {
      const Makefile = 'all: a.out b.out\n\tcat $^ > $@\n%.out: %.in\n\ttr a-z A-Z < $< > $@\n';
      const dir = project({ Makefile, 'a.in': 'a\n', 'b.in': 'b\n' }, 'app');
      const pause = ['sleep', '0.02'];
      const printed = await compare(strategy, dir, [
        ['make'],
        ['make'],
        pause,
        write('/a.in', 'edited\n'),
        ['make', 'a.out', 'b.out'],
        pause,
        ['touch', 'b.in'],
        ['make'],
      ]);
      expect(printed[1]).toBe("make: 'all' is up to date.\n");
      expect(printed[3]).toBe("tr a-z A-Z < a.in > a.out\nmake: 'b.out' is up to date.\n");
      expect(printed[6]).toBe('tr a-z A-Z < b.in > b.out\ncat a.out b.out > all\n');
    });
  });
}
