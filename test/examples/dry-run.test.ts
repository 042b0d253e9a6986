import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, linkSync, readFileSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'stratafs';
import { expect, test } from 'vitest';
import { ROOT } from '../support/project';
import { tempFolder } from '../support/temp';
import { onDisk } from '../tree/support';

const EDIT = ['--find', 'old', '--replace', 'new'];
const PROGRAM = ['--import', 'tsx', 'examples/dry-run/main.ts'];

function run(args, env = {}) {
  const options = { cwd: ROOT, encoding: 'utf8', env: { ...process.env, ...env }, maxBuffer: 2 ** 26 };
  return spawnSync(process.execPath, [...PROGRAM, ...args], options);
}

/** A folder that holds `files`, and a way to read them all back as bytes. */
function project(files) {
  const dir = tempFolder();
  const fs = onDisk(files, dir);
  const isFile = (path) => fs.lstatSync(path).isFile();
  const paths = () => globSync(fs, '/**', { dot: true }).filter(isFile);
  return { dir, read: () => Object.fromEntries(paths().map((path) => [path, fs.readFileSync(path)])) };
}

const asBytes = (files) => Object.fromEntries(Object.entries(files).map(([path, data]) => [path, Buffer.from(data)]));

test('npm start shows a modest diff of this checkout, and changes nothing', () => {
  const before = readFileSync(join(ROOT, 'src/core/bytes.ts'));
  const output = execFileSync('npm', ['start'], { cwd: ROOT, encoding: 'utf8' });
  expect(output).toContain('--- a/src/core/bytes.ts\n+++ b/src/core/bytes.ts\n');
  expect(output).toMatch(/^\+export const MAX_READ_BYTES/m);
  expect(output.split('\n').length).toBeLessThan(300);
  expect(readFileSync(join(ROOT, 'src/core/bytes.ts'))).toEqual(before);
});

test('prints a diff that patch can apply, and leaves the disk untouched', () => {
  const many = (word) => `${word}\n`.repeat(3000);
  const files = (word) => ({
    '/a b.txt': `one\n${word} ${word}\nthree\n`,
    '/sub/crlf': `\ufeff${word}\r\nlast ${word}`,
    '/many': many(word),
    '/other': 'nothing',
  });
  const { dir, read } = project(files('old'));
  const { stdout, status } = run([dir, ...EDIT]);
  expect(status).toBe(0);
  expect(stdout).toContain('@@ -1,3 +1,3 @@\n one\n-old old\n+new new\n three\n');
  expect(stdout).toContain('3 of 4 files would change');
  expect(read()).toEqual(asBytes(files('old')));
  execFileSync('git', ['apply', '--whitespace=nowarn'], { cwd: dir, input: stdout });
  expect(read()).toEqual(asBytes(files('new')));
});

test('--commit edits UTF-8 text, keeps marks, line ends and modes, and leaves all else byte for byte', () => {
  const others = {
    '/binary': Buffer.from('old\0\x01'),
    '/jis': 'old \x1b$BF|K\\\x1b(B',
    '/latin1': Buffer.from('old café', 'latin1'),
    '/pdf': '%PDF-1.4 old',
    '/utf16': Buffer.from('\ufeffold', 'utf16le'),
    '/utf16be': Buffer.from('old', 'utf16le').swap16(),
  };
  const hidden = { '/.env': 'old', '/.git/HEAD': 'old', '/node_modules/p/i.js': 'old' };
  const texts = (word) => ({ '/mixed': `\ufeff${word}\r\né😀\n${word}\r`, '/run.sh': word });
  const { dir, read } = project({ ...others, ...hidden, ...texts('old') });
  chmodSync(`${dir}/run.sh`, 0o751);
  const { stdout } = run([dir, ...EDIT, '--commit']);
  expect(read()).toEqual(asBytes({ ...others, ...hidden, ...texts('new') }));
  expect(statSync(`${dir}/run.sh`).mode & 0o777).toBe(0o751);
  for (const path of Object.keys(others))
    expect(stdout).toContain(`Left alone: ${path.slice(1)} (binary, or not UTF-8)`);
  expect(stdout).toContain('Changed 2 of 8 files on the disk.');
});

test("takes text literally, and fits line breaks to each file's own", () => {
  const { dir, read } = project({ '/lf': 'a.*\nb\n', '/crlf': 'a.*\r\nb\r\n', '/near': 'axx\nb' });
  run([dir, '--find', 'a.*\nb', '--replace', '$&\n\n$1', '--commit']);
  expect(read()).toEqual(asBytes({ '/lf': '$&\n\n$1\n', '/crlf': '$&\r\n\r\n$1\r\n', '/near': 'axx\nb' }));
});

test('--glob and --ignore choose the files, in a folder relative to where npm was called', () => {
  const paths = ['/p/a.md', '/p/b.txt', '/p/vendor/c.md', '/p/node_modules/d.js'];
  const { dir } = project(Object.fromEntries(paths.map((path) => [path, 'old'])));
  const flags = ['--glob', '**/*.md', '--glob', 'node_modules/*', '--ignore', 'vendor'];
  const { stdout } = run(['p', ...EDIT, ...flags], { INIT_CWD: dir });
  expect(stdout.match(/^--- .*/gm)).toEqual(['--- a/a.md', '--- a/node_modules/d.js']);
});

test('searches all of a node_modules that is given as the folder', () => {
  const { dir } = project({ '/node_modules/a/i.js': 'old', '/node_modules/a/node_modules/b/i.js': 'old' });
  expect(run([`${dir}/node_modules`, ...EDIT]).stdout).toContain('2 of 2 files would change');
});

test('edits a file with several names once, and follows no link out of the folder', () => {
  const links = { '/p/alias': { symlink: 'd' }, '/p/out': { symlink: '../outside' }, '/p/d/l': { symlink: 'f' } };
  const { dir, read } = project({ '/p/d/f': 'old', '/outside/f': 'old', ...links });
  linkSync(`${dir}/p/d/f`, `${dir}/p/d/g`);
  expect(run([`${dir}/p`, '--find', 'old', '--replace', 'older', '--glob', '*/*', '--commit']).status).toBe(0);
  expect(read()).toEqual(asBytes({ '/p/d/f': 'older', '/p/d/g': 'older', '/outside/f': 'old' }));
});

test('spells out what a terminal would act on, in content and in names', () => {
  const { dir } = project({ '/a\x1b[2J\nb': 'old \x1b]0;title\x07 \x9b1m \u202e \rover\n', '/\x1b[1m': 'old\0' });
  const { stdout } = run([dir, ...EDIT]);
  expect(stdout).not.toMatch(/[^\n -~]/);
  expect(stdout).toContain('--- "a/a\\033[2J\\nb"\n');
  expect(stdout).toContain('+new \\x1b]0;title\\x07 \\x9b1m \\u202e \\x0dover\n');
  expect(stdout).toContain('Left alone: \\x1b[1m');
});

test('cuts a very long line to the part around the edit, and leaves a very large file alone', () => {
  const { dir } = project({ '/min.js': `${'a'.repeat(5000)}old${'b'.repeat(5000)}`, '/large': 'old' });
  truncateSync(`${dir}/large`, 2 ** 26 + 1);
  const { stdout } = run([dir, ...EDIT]);
  expect(stdout).toContain(`\n+[...]${'a'.repeat(80)}new${'b'.repeat(77)}[...]\n`);
  expect(stdout).toContain('Left alone: large (over 64 MiB)');
});

test('writes nothing if a file cannot be edited', () => {
  const { dir } = project({ '/d/fine': 'old', '/.git/HEAD': 'old', '/alias': { symlink: '.git' } });
  const { status, stderr } = run([dir, ...EDIT, '--glob', '*/*', '--commit']);
  expect([status, readFileSync(`${dir}/d/fine`, 'utf8')]).toEqual([1, 'old']);
  expect(stderr).toContain('1 file could not be edited');
});

test('--only shows and commits a part, and refuses a path with no change', () => {
  const files = (word) => ({ '/a': 'old', '/b': word, '/d/caf\udce9': word });
  const { dir, read } = project(files('old'));
  expect(run([dir, ...EDIT, '--only', 'b', '--only', 'typo', '--commit']).stderr).toContain(
    'nothing would change in typo',
  );
  const { stdout } = run([dir, ...EDIT, '--only', 'b', '--only', './d/', '--commit']);
  expect([stdout.match(/^--- .*/gm), read()]).toEqual([['--- a/b', '--- "a/d/caf\\351"'], asBytes(files('new'))]);
});

test.each([
  [['--help'], 0, 'Usage: npm start'],
  [['--find', 'x'], 2, '--find and --replace go together'],
  [['--find=', '--replace=x'], 2, 'can be empty'],
  [['--comit'], 2, "'--comit'"],
  [['a', 'b'], 2, 'one folder at most'],
  [['package.json'], 1, 'package.json is not a folder'],
  [['docs', '--glob', '../*'], 1, 'EACCES'],
])('%j exits with %i', (args, code, message) => {
  const { status, stdout, stderr } = run(args, { INIT_CWD: ROOT });
  expect(status).toBe(code);
  expect(code === 0 ? stdout : stderr).toContain(message);
  expect(stderr.split('\n').length).toBeLessThan(3);
});
