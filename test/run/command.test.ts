// The `stratafs` command, as it is built.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { ROOT } from '../support/project';
import { tempFolder } from '../support/temp';
import { fingerprint, hasProgram, lacks, project, treeOf } from './support';

const BIN = join(ROOT, JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).bin.stratafs);
const FILES = { a: 'a\n', b: 'b\n', c: 'c\n' };
const EDIT = ['--', 'sh', '-c', 'for f in a b c; do echo e >> $f; done'];
const PLAIN = {
  ...process.env,
  FORCE_COLOR: undefined,
  NO_COLOR: undefined,
  NODE_DISABLE_COLORS: undefined,
  CI: undefined,
};

function start(cwd, command, args, env = {}) {
  const child = spawn(command, args, { cwd, env: { ...PLAIN, ...env } });
  const seen = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (seen[name] += text));
  child.stdin.on('error', () => {});
  const ended = once(child, 'close').then(([code]) => ({ code, ...seen }));
  const until = (text) => vi.waitFor(() => expect(seen.stdout).toContain(text), { timeout: 60_000 });
  return { child, ended, until };
}

function stratafs(cwd, args, input = '') {
  const { child, ended } = start(cwd, process.execPath, [BIN, ...args]);
  child.stdin.end(input);
  return ended;
}

const edited = (dir) =>
  Object.keys(FILES)
    .filter((name) => readFileSync(join(dir, name), 'utf8').endsWith('e\n'))
    .join('');

test('the walk-through goes as its page shows', async () => {
  const [, shown] = /```text\n(.*?)```/s.exec(readFileSync(join(ROOT, 'examples/review/README.md'), 'utf8'));
  const dir = project({ 'demo/a.js': 'var a = 1;\n', 'demo/b.js': 'var b = 2;\n' });
  const result = await stratafs(dir, ['demo', '--', 'sed', '-i', 's/var/const/', 'a.js', 'b.js'], 'y\nn\n');
  expect(result).toEqual({ code: 0, stdout: shown, stderr: '' });
  expect(['a', 'b'].map((name) => readFileSync(join(dir, `demo/${name}.js`), 'utf8'))).toEqual([
    'const a = 1;\n',
    'var b = 2;\n',
  ]);
});

test.each([
  ['n\na\n', 'bc'],
  ['what\n\nYES\nq\n', 'a'],
  ['y\n', 'a'],
  ['', ''],
])('the answers %j keep "%s"', async (answers, kept) => {
  const dir = project(FILES);
  expect((await stratafs(dir, EDIT, answers)).code).toBe(0);
  expect(edited(dir)).toBe(kept);
});

test('renames, removals, new folders and a repository are each asked about in the way that suits them', async () => {
  const dir = project({ 'old/f': 'f', 'gone/f': 'g', '.git/HEAD': 'h', 'm-x': '' });
  const script = `mv old renamed; rm -r gone; echo x > .git/HEAD; : > .git/new; mkdir empty few m m/n
    : > few/1; : > few/2; : > m/first; for i in $(seq 30); do : > m/n/$i; done; echo e > m-x`;
  const { stdout } = await stratafs(dir, ['--', 'sh', '-ec', script], 'n\ny\ny\nn\nn\ns\ny\nn\nn\ny\n');
  expect([...stdout.matchAll(/^\(.*\) (.*)\. Keep\?/gm)].map(([, title]) => title)).toEqual([
    'modified .git, with 2 changes inside',
    'added empty',
    'added few/1',
    'added few/2',
    'removed gone',
    'added m, with 32 changes inside',
    'added m/first',
    'added m/n, with 30 changes inside',
    'modified m-x',
    'renamed old -> renamed',
  ]);
  const paths = '/.git /.git/HEAD /empty /few /few/1 /gone /gone/f /m /m/first /m-x /renamed /renamed/f';
  expect(Object.keys(treeOf(dir)).join(' ')).toBe(paths);
});

test('a file that is saved during the review keeps that save, and the other answers hold', async () => {
  const dir = project(FILES);
  const { child, ended, until } = start(dir, process.execPath, [BIN, ...EDIT]);
  await until('Keep?');
  writeFileSync(join(dir, 'b'), 'saved\n');
  child.stdin.end('a\n');
  expect(await ended).toMatchObject({ code: 125, stderr: expect.stringContaining('b was left as it is on the disk') });
  expect([edited(dir), readFileSync(join(dir, 'b'), 'utf8')]).toEqual(['ac', 'saved\n']);
});

test('--yes keeps all, and passes input on', async () => {
  const dir = project(FILES);
  const { code, stdout } = await stratafs(dir, ['--yes', '--', 'sh', '-c', 'cat >> a; cat a'], 'e\n');
  expect([code, edited(dir)]).toEqual([0, 'a']);
  expect(stdout).toMatch(/^a\ne\ndiff --git.*\n\+e\nKept 1 change\.\n$/s);
});

test.each([
  [['-y'], 'exit 3', 3, ''],
  [['-y', '--keep-failed'], 'exit 3', 3, 'a'],
  [['-y'], 'kill -9 $$', 137, ''],
  [['-y', '--timeout', '0.2'], 'sleep 600', 124, ''],
])('%j with a command that does "%s" exits with %i', async (options, ending, code, kept) => {
  const dir = project(FILES);
  expect((await stratafs(dir, [...options, '--', 'sh', '-c', `echo e >> a; ${ending}`])).code).toBe(code);
  expect(edited(dir)).toBe(kept);
});

test.skipIf(lacks(hasProgram('git'), 'install git')).each(['../out.patch', '-'])(
  '--patch %s is taken by git apply',
  async (file) => {
    const [dir, plain] = [project(FILES), project(FILES)];
    const script =
      'echo noise; echo e >> a; mv b moved; rm c; printf "\\0\\377" > binary; printf "caf\\351\\r\\n" > latin; chmod +x a';
    execFileSync('sh', ['-c', script], { cwd: plain });
    const before = fingerprint(dir);
    const { code, stdout } = await stratafs(dir, ['--patch', file, '--', 'sh', '-c', script]);
    expect([code, fingerprint(dir)]).toEqual([0, before]);
    execFileSync('git', ['apply', '--whitespace=nowarn', file], { cwd: dir, input: file === '-' ? stdout : undefined });
    expect(treeOf(dir)).toEqual(treeOf(plain));
  },
);

test('--hide and --read-only hold, and each dropped change is named', async () => {
  const dir = project(FILES);
  const options = ['-y', '--hide', 'a', '--read-only', 'b', '--strategy', 'copy'];
  expect((await stratafs(dir, [...options, ...EDIT])).stderr).toBe(
    'stratafs: dropped the change to a: it is hidden\nstratafs: dropped the change to b: it is read-only\n',
  );
  expect(edited(dir)).toBe('c');
});

test("the folder's own tools are found, and one that changes nothing is said to", async () => {
  const dir = project({ 'node_modules/.bin/own-tool': { symlink: '/usr/bin/env' } }, 'app');
  expect(await stratafs(tempFolder(), [dir, '--', 'own-tool', 'true'])).toEqual({
    code: 0,
    stdout: 'The command changed nothing.\n',
    stderr: '',
  });
});

test('nothing in a name or a file can act on the terminal', async () => {
  const script = 'printf "\\033[2J\\302\\233\\342\\200\\256\\r\\n" > "$(printf "a\\033]0;x\\007\\351")"';
  const { stdout } = await stratafs(project(), ['--', 'sh', '-c', script]);
  expect(stdout).toContain(String.raw`+\u{1b}[2J\u{9b}\u{202e}\r`);
  expect(stdout).toContain(String.raw`added a\u{1b}]0;x\u{7}\xe9. Keep?`);
  expect(stdout).toMatch(/^[ -~\n\t]*$/);
});

test.each([
  [['touch', 'x'], 125, 'Give the command after "--"'],
  [['--nope', '--', 'touch', 'x'], 125, '--nope'],
  [['.', '.', '--', 'touch', 'x'], 125, 'Only one folder'],
  [['a', '--', 'touch', 'x'], 125, 'a is not a folder'],
  [['--timeout', 'soon', '--', 'touch', 'x'], 125, '--timeout needs'],
  [['-y', '--patch', 'no/such', '--', 'touch', 'x'], 125, 'cannot be written'],
  [['--', 'no-such-program'], 127, 'no-such-program: command not found'],
  [['--', './a'], 126, 'cannot be executed'],
])('%j is refused', async (args, code, message) => {
  const dir = project(FILES);
  expect(await stratafs(dir, args)).toEqual({ code, stdout: '', stderr: expect.stringContaining(message) });
  expect(existsSync(join(dir, 'x'))).toBe(false);
});

test('--help is for stratafs only before the "--"', async () => {
  expect((await stratafs(project(), ['--help'])).stdout).toMatch(/^Usage: stratafs/);
  expect((await stratafs(project(), ['--', 'printf', '%s ', '--help'])).stdout).toMatch(/^--help The command/);
});

describe.runIf(process.platform === 'linux')('on a terminal', () => {
  const onTerminal = (dir, script, TMPDIR) =>
    start(dir, 'script', ['-qec', 'exec "$NODE" "$BIN" -- sh -c "$SCRIPT"', '/dev/null'], {
      SHELL: '/bin/sh',
      TERM: 'xterm',
      NODE: process.execPath,
      SCRIPT: script,
      BIN,
      TMPDIR,
    });

  test('the command has the terminal, Ctrl-C stops only the command, and the diff is coloured', async () => {
    const dir = project(FILES);
    const { child, ended, until } = onTerminal(
      dir,
      'read line < /dev/tty; echo $line >> a; echo ready; exec sleep 600',
      tempFolder(),
    );
    child.stdin.write('e\n');
    await until('ready');
    child.stdin.write('\x03');
    await until('Keep?');
    child.stdin.write('y\n');
    expect(await ended).toMatchObject({ code: 130, stdout: expect.stringContaining('\x1b[32m+e\x1b[0m') });
    expect(edited(dir)).toBe('a');
  });

  test('Ctrl-C at a question writes nothing and leaves nothing', async () => {
    const [dir, tmp] = [project(FILES), tempFolder()];
    const { child, ended, until } = onTerminal(dir, EDIT[3], tmp);
    await until('Keep?');
    child.stdin.write('y\n');
    await until('(2/3)');
    child.stdin.write('\x03');
    expect([(await ended).code, edited(dir)]).toEqual([130, '']);
    await vi.waitFor(() => expect(readdirSync(tmp)).toEqual([]), { timeout: 60_000 });
  });
});
