// Programs written for node:fs, run on memory.
import { execFileSync } from 'node:child_process';
import realFs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { runInNewContext } from 'node:vm';
import fastGlob from 'fast-glob';
import git from 'isomorphic-git';
import { copy, MemMapFs, OsFs } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { expect, test } from 'vitest';
import webpack from 'webpack';
import { tempFolder } from '../../support/temp';

test('isomorphic-git makes a repository that git accepts', async () => {
  const memory = MemMapFs.from({ '/repo/README': 'first\n', '/repo/src/run.sh': 'echo\n' });
  const fs = toNodeFs(memory);
  const repo = { fs, dir: '/repo' };
  const commit = async (message) => {
    await git.add({ ...repo, filepath: '.' });
    return git.commit({ ...repo, message, author: { name: 'Test', email: 'test@example.com' } });
  };
  await git.init({ ...repo, defaultBranch: 'main' });
  fs.chmodSync('/repo/src/run.sh', 0o755);
  fs.symlinkSync('README', '/repo/link');
  await commit('First');
  await git.branch({ ...repo, ref: 'topic', checkout: true });
  fs.writeFileSync('/repo/README', 'the second\n');
  fs.writeFileSync('/repo/src/new.bin', Buffer.alloc(100_000, 7));
  const topic = await commit('Second');
  await git.checkout({ ...repo, ref: 'main' });
  expect([fs.readFileSync('/repo/link', 'utf8'), fs.readdirSync('/repo/src')]).toEqual(['first\n', ['run.sh']]);

  const cwd = `${tempFolder()}/repo`;
  await copy(memory, '/repo', new OsFs(), cwd);
  const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' };
  const run = (...args) => execFileSync('git', args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
  expect(run('fsck', '--full', '--strict')).toBe('');
  expect(run('log', '--format=%s', 'topic')).toBe('Second\nFirst\n');
  expect(run('rev-parse', 'topic')).toBe(`${topic}\n`);
  expect(run('ls-tree', '-r', '--format=%(objectmode) %(path)', 'main')).toBe(
    '100644 README\n120000 link\n100755 src/run.sh\n',
  );
  expect(run('status', '--porcelain')).toBe('');
});

test('webpack builds from memory into memory', async () => {
  const fs = toNodeFs(
    MemMapFs.from({
      '/app/src/main.js': "import { greet } from 'greeter'; import data from './data.json'; report(greet(data.name));",
      '/app/src/data.json': '{ "name": "memory" }',
      '/packages/greeter/package.json': '{ "main": "lib.js" }',
      '/packages/greeter/lib.js': "export const greet = (name) => 'Hello, ' + name;",
      '/app/node_modules': null,
      '/app/dist/stale.js': '',
    }),
  );
  fs.symlinkSync('/packages/greeter', '/app/node_modules/greeter');
  const output = { path: '/app/dist', clean: true };
  const compiler = webpack({
    mode: 'development',
    devtool: 'source-map',
    context: '/app',
    entry: './src/main.js',
    output,
  });
  Object.assign(compiler, { inputFileSystem: fs, outputFileSystem: fs, intermediateFileSystem: fs });
  const stats = await promisify(compiler.run).call(compiler);
  await promisify(compiler.close).call(compiler);
  expect(stats.compilation.errors).toEqual([]);
  expect(fs.readdirSync('/app/dist')).toEqual(['main.js', 'main.js.map']);
  const reported = [];
  runInNewContext(fs.readFileSync('/app/dist/main.js', 'utf8'), { report: (text) => reported.push(text) });
  expect(reported).toEqual(['Hello, memory']);
});

test('fast-glob lists what it lists on disk', async () => {
  const cwd = tempFolder();
  realFs.cpSync(fileURLToPath(new URL('../../../node_modules/fast-glob', import.meta.url)), cwd, { recursive: true });
  realFs.symlinkSync('out/utils', `${cwd}/linked`);
  realFs.symlinkSync('nowhere', `${cwd}/dangling`);
  realFs.writeFileSync(`${cwd}/.hidden`, '');
  const memory = MemMapFs.from({ [cwd]: null });
  await copy(new OsFs(), cwd, memory, cwd);
  const onDisk = [];
  const searches = [
    ['**/*.js', {}],
    ['**', { dot: true, onlyFiles: false, markDirectories: true }],
    [['**/*.d.ts', '!**/providers/**'], { followSymbolicLinks: false, absolute: true }],
    ['{package.json,linked/fs.js,missing}', {}],
  ];
  for (const [pattern, options] of searches) onDisk.push(fastGlob.sync(pattern, { cwd, ...options }).sort());
  // With the disk emptied, a match can only have come from memory.
  realFs.rmSync(cwd, { recursive: true });
  for (const [index, [pattern, given]] of searches.entries()) {
    const options = { cwd, fs: toNodeFs(memory), ...given };
    expect(onDisk[index].length).toBeGreaterThan(1);
    expect(fastGlob.sync(pattern, options).sort()).toEqual(onDisk[index]);
    expect((await fastGlob(pattern, options)).sort()).toEqual(onDisk[index]);
  }
});
