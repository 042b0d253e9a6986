import realFs from 'node:fs';
import { dirname, join } from 'node:path';
import { MemMapFs } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../../support/temp';

const FILES = [
  'a.js',
  'b.ts',
  '.hidden.js',
  '!x',
  'src/c.js',
  'src/deep/d.js',
  'src/deep/e.ts',
  'src/.git/f.js',
  'lib/g.js',
];

function filled(fs, root) {
  for (const file of FILES) {
    fs.mkdirSync(dirname(join(root, file)), { recursive: true });
    fs.writeFileSync(join(root, file), '');
  }
  fs.symlinkSync('../lib', join(root, 'src/link'));
  return fs;
}

const CASES = [
  ['*', {}, ['!x', 'a.js', 'b.ts', 'lib', 'src']],
  ['**/*.js', {}, ['a.js', 'lib/g.js', 'src/c.js', 'src/deep/d.js']],
  ['lib/**', {}, ['lib', 'lib/g.js']],
  ['*/', {}, ['lib', 'src']],
  ['./src/*.js', {}, ['src/c.js']],
  ['src/../*.ts', {}, ['b.ts']],
  ['src/link/*', {}, ['src/link/g.js']],
  ['src/*/*.js', {}, ['src/deep/d.js']],
  ['.*', {}, ['.hidden.js']],
  ['!x', {}, ['!x']],
  ['*.{js,ts}', {}, ['a.js', 'b.ts']],
  ['*.@(js|ts)', {}, ['a.js', 'b.ts']],
  ['a?(b|c).js', {}, ['a.js']],
  [['*.js', 'a.*', 'missing/*'], {}, ['a.js']],
  ['**/*.ts', { exclude: (name) => name === 'deep' }, ['b.ts']],
  ['**/*.js', { exclude: ['src/**'] }, ['a.js', 'lib/g.js']],
  ['**/*.js', { exclude: ['**/deep', 'a.*'] }, ['lib/g.js', 'src/c.js']],
];

describe('glob', () => {
  const fs = filled(toNodeFs(new MemMapFs()), '/p');

  test.each(CASES)('%j %o', async (pattern, given, expected) => {
    const options = { cwd: '/p', ...given };
    const iterated = [];
    for await (const path of fs.promises.glob(pattern, options)) iterated.push(path);
    const calledBack = await new Promise((tell) => fs.glob(pattern, options, (_, paths) => tell(paths)));
    for (const paths of [fs.globSync(pattern, options), iterated, calledBack]) expect(paths.sort()).toEqual(expected);
  });

  test.runIf(realFs.globSync)('gives what Node gives', () => {
    const cwd = tempFolder();
    const ours = filled(toNodeFs(new MemMapFs()), cwd);
    filled(realFs, cwd);
    const spell = (found) => (found.name ? `${found.parentPath} ${found.name} ${found.isFile()}` : found);
    const more = [
      ['**'],
      ['src/**/'],
      ['src/*/'],
      ['src/link/'],
      ['src/link/**'],
      ['*/link/*.js'],
      [`${cwd}/*/*.js`],
      ['*/*.js', { withFileTypes: true }],
    ];
    for (const [pattern, options] of [...CASES, ...more]) {
      const [actual, expected] = [ours, realFs].map((side) =>
        side
          .globSync(pattern, { cwd, ...options })
          .map(spell)
          .sort(),
      );
      expect.soft({ pattern, paths: actual }).toEqual({ pattern, paths: expected });
    }
  });

  test('stops at maxDepth', () => {
    expect(fs.globSync('**/*.js', { cwd: '/p', maxDepth: 2 })).toEqual(['a.js', 'lib/g.js', 'src/c.js']);
  });

  test('follows links on request, and not round a loop', () => {
    const looped = filled(toNodeFs(new MemMapFs()), '/p');
    looped.symlinkSync('../src', '/p/lib/back');
    expect(looped.globSync('**/g.js', { cwd: '/p/src', followSymlinks: true })).toEqual(['link/g.js']);
  });

  test('passes over a folder that it may not read', () => {
    const locked = filled(toNodeFs(new MemMapFs({ uid: 1234 })), '/p');
    locked.chmodSync('/p/src', 0);
    expect(locked.globSync('/p/**/*.js')).toEqual(['/p/a.js', '/p/lib/g.js']);
  });

  test('refuses the groups that it cannot match', () => {
    expect(() => fs.globSync('+(a|b)')).toThrow(expect.objectContaining({ code: 'ERR_INVALID_ARG_VALUE' }));
  });
});
