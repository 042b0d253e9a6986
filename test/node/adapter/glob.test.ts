import realFs from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { MemMapFs } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { describe, expect, test } from 'vitest';
import { NODE } from '../../../src/node/versions';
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
  ['+(a|b).*(j|t)s', {}, ['a.js', 'b.ts']],
  ['!(src)/*.js', {}, ['lib/g.js']],
  ['src/**/!(*.js|link|deep)', {}, ['src/deep/e.ts']],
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

  test.runIf(realFs.globSync)('gives what Node gives, for random patterns and options', () => {
    const cwd = join(tempFolder(), 'up/up/up');
    const ours = filled(toNodeFs(new MemMapFs()), cwd);
    filled(realFs, cwd);
    const names = ['src', 'lib', 'deep', 'link', '.git', '*', '*', '**', '**', '.*', '?.js', '[a-d].*', '{src,lib}'];
    const groups = ['!(src)', '!(*.js)', '!(d)*', '+(s|r|c)', '*(a|b).@(js|ts)', '?(l)ib'];
    const segments = fc.array(fc.constantFrom(...names, ...groups, '..'), { minLength: 1, maxLength: 4 });
    const pattern = fc
      .tuple(fc.constantFrom('', '', './', `${cwd}/`), segments, fc.constantFrom('', '', '/'))
      .filter(([, all]) => all[0] !== '..')
      .map(([start, all, end]) => start + all.join('/') + end);
    const options = fc.record(
      {
        exclude: fc.constantFrom(['**/deep'], ['src/**'], ['*.js', 'src/*/d.js'], (name) => name === 'deep'),
        maxDepth: fc.nat(3),
        followSymlinks: fc.boolean(),
        withFileTypes: fc.boolean(),
      },
      { requiredKeys: [] },
    );
    const spell = (found) =>
      typeof found === 'string' ? found : `${found.parentPath} ${found.name} ${found.isFile()}`;
    let matches = 0;
    const property = fc.property(pattern, options, (pattern, options) => {
      const [actual, expected] = [ours, realFs].map((side) => side.globSync(pattern, { cwd, ...options }).map(spell));
      matches += expected.length;
      expect(actual.sort()).toEqual(expected.sort());
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
    expect(matches).toBeGreaterThan(500);
  });

  test.skipIf(NODE.hasGlob)('asks an exclude function about every match, where Node has no glob', () => {
    expect(fs.globSync('*/*.js', { cwd: '/p', exclude: (name) => name === 'g.js' })).toEqual(['src/c.js']);
    expect(fs.globSync('*/*.js', { cwd: '/p', exclude: (path) => path === 'src/c.js' })).toEqual(['lib/g.js']);
  });

  test('yields a match before it has looked through every folder', async () => {
    const changing = filled(toNodeFs(new MemMapFs()), '/p');
    const found = [];
    for await (const path of changing.promises.glob('**/*.ts', { cwd: '/p' })) {
      found.push(path);
      changing.rmSync('/p/src/deep', { recursive: true });
    }
    expect(found).toEqual(['b.ts']);
  });

  test.runIf(NODE.globTakesMaxDepth || !NODE.hasGlob)('stops at maxDepth', () => {
    expect(fs.globSync('**/*.js', { cwd: '/p', maxDepth: 2 }).sort()).toEqual(['a.js', 'lib/g.js', 'src/c.js']);
  });

  test.runIf(NODE.globTakesFollowSymlinks || !NODE.hasGlob)('follows links on request, and not round a loop', () => {
    const looped = filled(toNodeFs(new MemMapFs()), '/p');
    looped.symlinkSync('../src', '/p/lib/back');
    expect(looped.globSync('**/g.js', { cwd: '/p/src', followSymlinks: true })).toEqual(['link/g.js']);
  });

  test('passes over a folder that it may not read', () => {
    const locked = filled(toNodeFs(new MemMapFs({ uid: 1234 })), '/p');
    locked.chmodSync('/p/src', 0);
    expect(locked.globSync('/p/**/*.js')).toEqual(['/p/a.js', '/p/lib/g.js']);
  });
});
