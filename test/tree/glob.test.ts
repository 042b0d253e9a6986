import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import fastGlob from 'fast-glob';
import { globSync, MemMapFs, OsFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../support/temp';
import { asOrdinaryUser } from '../support/user';
import { DEEP, FORMS, onDisk, PLACES, slowStore } from './support';

const FILES = {
  '/.git/config': '',
  '/lib': { symlink: 'src' },
  '/loop': { symlink: 'loop' },
  '/node_modules/p/i.js': '',
  '/src/.env': '',
  '/src/a.ts': '',
  '/src/b.js': '',
  '/src/sub/c.ts': '',
  '/src/up': { symlink: '..' },
  '/t.json': '',
};

describe.each(FORMS)('$form', ({ glob }) => {
  describe.each(PLACES)('on $place', ({ make }) => {
    test.each([
      ['./t.json', {}, 't.json'],
      ['*', {}, 'lib loop node_modules src t.json'],
      ['*/', {}, 'lib node_modules src'],
      ['.', {}, '.'],
      ['/', {}, '/'],
      ['', {}, ''],
      ['loop', {}, 'loop'],
      ['**/*.ts', {}, 'src/a.ts src/sub/c.ts'],
      ['**/**/*.{ts,t?}', {}, 'src/a.ts src/sub/c.ts'],
      ['src/**', {}, 'src/a.ts src/b.js src/sub src/sub/c.ts src/up'],
      ['src/**/', {}, 'src/sub src/up'],
      ['*/a.ts', {}, 'lib/a.ts src/a.ts'],
      ['lib/**/c.ts', {}, 'lib/sub/c.ts'],
      ['src//./[!a].*', {}, 'src/b.js'],
      ['**/.*', {}, '.git src/.env'],
      ['**/config', {}, ''],
      ['**/config', { dot: true }, '.git/config'],
      ['/src/*.ts', { cwd: '/node_modules' }, '/src/a.ts'],
      ['../*.json', { cwd: 'src' }, '../t.json'],
      ['*/../*.js', { cwd: '/src', ignore: 'up' }, 'sub/../b.js'],
      [['*.json', 't.*', '/t.json'], {}, '/t.json t.json'],
      [['src/*.?s', '!**/b.*'], {}, 'src/a.ts'],
      ['**/*.js', { ignore: 'node_modules' }, 'src/b.js'],
      ['*', { ignore: ['./node_modules/**', 'l*', 't.json/', 't.json/**'] }, 'src t.json'],
      ['/**/*.js', { cwd: '/src', ignore: '**/node_modules/**' }, '/src/b.js'],
      ['/src/*.?s', { cwd: '/src', ignore: 'a.ts' }, '/src/b.js'],
      ['*.?s', { cwd: '/src', ignore: '/src/a.*' }, 'b.js'],
      ['../src/*.?s', { cwd: '/node_modules', ignore: '../src/b.js' }, '../src/a.ts'],
      ['**/*.js', { cwd: '/node_modules/p', ignore: '**/node_modules/**' }, 'i.js'],
      ['**/.env', { ignore: 'src/*' }, ''],
      ['src/*.@(js|ts)', {}, 'src/a.ts src/b.js'],
      ['!(src|l*)', {}, 'node_modules t.json'],
      ['!(src|l*)', { dot: true }, '.git node_modules t.json'],
      ['src/@(.env|sub)', {}, 'src/.env src/sub'],
      [['src/*.?s', '!src/!(a).*'], {}, 'src/a.ts'],
      ['**/*.?s', { ignore: '+(node_|modules)' }, 'src/a.ts src/b.js src/sub/c.ts'],
      ['no/**', {}, ''],
      ['t.json/*', {}, ''],
      ['*', { cwd: '/no' }, ''],
    ])('%j with %j', async (pattern, options, expected) => {
      expect(await glob(make(FILES), pattern, options)).toEqual(expected.split(' ').filter(Boolean));
    });
  });

  test('names an unreadable folder that it needs, and needs none for a plain name', () =>
    asOrdinaryUser(async () => {
      const fs = onDisk({ '/locked/f': '', '/open/f': '' });
      fs.chmodSync('/locked', 0o100);
      await expect(glob(fs, '**', { cwd: '/' })).rejects.toMatchObject({ code: 'EACCES', path: '/locked' });
      expect(await glob(fs, '**', { ignore: 'locked' })).toEqual(['open', 'open/f']);
      expect(await glob(fs, '*/f')).toEqual(['locked/f', 'open/f']);
    }));

  test('goes 2,000 levels down', async () => {
    const fs = MemMapFs.from({ [`${DEEP}/f`]: '' });
    expect(await glob(fs, '/**/d/**/d/**/d/**/f')).toEqual([`${DEEP}/f`]);
  });

  test.each([
    [7, {}, 'a string or an array of strings'],
    ['*', { ignore: [null] }, '"ignore"'],
    ['*', { cwd: 1 }, '"cwd"'],
    ['a\0', {}, 'null bytes'],
    ['a'.repeat(4097), {}, 'at most 4096'],
    ['{a,b}'.repeat(40), {}, 'at most 10000 patterns'],
    ['{1..999999999999}', {}, 'at most 10000 patterns'],
    [`{1..9000}${'{1..1}'.repeat(600)}`, {}, '4000000 characters'],
    [`${'@('.repeat(40)}a${')'.repeat(40)}`, {}, 'nest at most 32 deep'],
  ])('refuses bad input %#', async (pattern, options, message) => {
    await expect(glob(new MemMapFs(), pattern, options)).rejects.toThrow(message);
  });
});

test.each([
  ['a?c', ['abc', 'a😀c', 'a\nc'], ['ac', 'abbc']],
  ['ab*bc', ['abbc', 'abxbc'], ['abc']],
  ['[]a-c-]', [']', 'b', '-'], ['d']],
  ['[^[:digit:]x]', ['a', 'é'], ['1', 'x']],
  ['[z-a]', [], ['a', 'z', '-']],
  ['[a', ['[a'], ['a']],
  ['\\[id\\].\\*', ['[id].*'], ['i.x']],
  ['(group)+$^|*', ['(group)+$^|x'], ['group']],
  ['\\!a', ['!a'], ['b']],
  ['{a}{,b{1,2}}', ['{a}', '{a}b2'], ['a', '{a}b']],
  ['{a,b', ['{a,b'], ['a']],
  ['\\{a,b}', ['{a,b}'], ['a']],
  ['{08..12..2}{c..a}', ['08a', '12c'], ['8a', '09a', '10d']],
  ['a?(b|cd).js', ['a.js', 'ab.js', 'acd.js'], ['abb.js', 'ac.js']],
  ['*(ab|😀)c', ['c', 'ab😀abc'], ['ac', 'abcc']],
  ['v+([0-9]).+([0-9])', ['v1.20'], ['v.1', 'v1.x']],
  ['!(*.test|*.d).ts', ['a.ts', 'a.spec.ts'], ['a.test.ts', 'a.d.ts', 'a.js']],
  ['@(a|!(b*)x)', ['a', 'x', 'cx'], ['bx', 'c']],
  ['@(a\\|b|[|)]|(c|d))', ['a|b', '|', ')', '(c|d)'], ['a', 'c']],
  ['@(a|b', ['@(a|b'], ['a']],
  ['\\@(a)', ['@(a)'], ['a']],
  ['__proto__', ['__proto__'], ['constructor']],
])('%s', (pattern, matching, others) => {
  const fs = MemMapFs.from(Object.fromEntries([...matching, ...others].map((name) => [`/${name}`, ''])));
  expect(globSync(fs, pattern)).toEqual(matching.toSorted());
});

test('patterns that make other matchers backtrack for ever give an answer', () => {
  const name = 'a'.repeat(255);
  const fs = MemMapFs.from({ [`/${name}`]: '', ['/a'.repeat(100)]: '' });
  expect(globSync(fs, `${'*a'.repeat(100)}*b`)).toEqual([]);
  expect(globSync(fs, `${'*?'.repeat(100)}*`)).toEqual([name]);
  expect(globSync(fs, [`${'*(a|aa|*)'.repeat(50)}b`, `${'+('.repeat(30)}a|aa${')'.repeat(30)}b`])).toEqual([]);
  expect(globSync(fs, `${'!(*'.repeat(21)}a${')'.repeat(21)}`)).toEqual(['a', name]);
  expect(globSync(fs, `${'**/a/'.repeat(50)}b`)).toEqual([]);
  expect(globSync(fs, ['['.repeat(255), '{'.repeat(255), `*${'[[:'.repeat(1000)}`])).toEqual([]);
});

test('lists only the folders that can hold a match', async () => {
  const { fs, log } = slowStore(MemMapFs.from(FILES));
  await FORMS[0].glob(fs, ['src/s*/*.ts', 't.json']);
  expect(log.listed.splice(0)).toEqual(['/src', '/src/sub']);
  await FORMS[0].glob(fs, '**/*.js', { ignore: '**/{node_modules,sub}/**' });
  expect(log.listed).toEqual(['/', '/src']);
  expect(() => globSync(fs, 't.json')).toThrow('ENOTSUP');
});

test("on the disk, patterns start at the process's working directory", () => {
  expect(globSync(new OsFs(), './package.j*')).toEqual(['package.json']);
});

describe('agrees with', () => {
  const NAMES = ['a', 'ab', 'b.c', '.a'];
  const tree = () => {
    const dir = tempFolder();
    const folders = ['', ...NAMES.flatMap((one) => [`/${one}`, ...NAMES.map((two) => `/${one}/${two}`)])];
    const files = folders.flatMap((folder) => ['ba', 'a.c', '.b', 'c'].map((name) => [`${folder}/${name}`, '']));
    onDisk(Object.fromEntries(files), dir);
    return dir;
  };
  const patternOf = (...pieces) => {
    const name = fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 3 }).map((parts) => parts.join(''));
    const segment = fc.oneof(
      fc.constantFrom('*', '**', ...NAMES),
      name.filter((text) => !/\*\*/.test(text)),
    );
    return fc.array(segment, { minLength: 1, maxLength: 4 }).map((segments) => segments.join('/'));
  };

  test('fast-glob', () => {
    const cwd = tree();
    // fast-glob lets a class match a leading dot and trips over a leading "?", so those are left to bash.
    const pattern = patternOf('a', 'b', '.c', '*', 'a?', '[ab]', '{a,b}', '{a,b.c}').filter(
      (text) => !/\*\*$/.test(text),
    );
    const options = fc.record({ dot: fc.boolean(), ignore: fc.subarray(['**/ab/**', 'a/b.*/**', '**/ba']) });
    const property = fc.property(fc.array(pattern, { minLength: 1, maxLength: 2 }), options, (patterns, options) => {
      const theirs = fastGlob.sync(patterns, { ...options, cwd, onlyFiles: false, suppressErrors: true });
      expect(globSync(new OsFs(), patterns, { ...options, cwd })).toEqual(theirs.sort());
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  test.each([false, true])('bash, with dot: %s', (dot) => {
    const cwd = tree();
    const groups = ['@(a|b)', '?(a|.c)', '*(a|b)', '+(a|b?)', '!(a)', '!(*.c|b)', '@(.a|c)', '+(!(a*)|ab)'];
    const simple = ['a', 'b', '.c', '.a', '*', '?', '[!a]', '[a-b]', '[[:alpha:]]', '{a,b*}', '{a..c}'];
    // After a star, bash never lets a group match the empty end of a name.
    const pattern = patternOf(...simple, ...groups).filter((text) => !/\*[?}]*[!+]\(/.test(text));
    // bash counts a folder itself among the matches of a final "**".
    const patterns = fc
      .sample(pattern, { seed: 1, numRuns: 1500 })
      .filter((text) => !/\*\*/.test(text.split('/').at(-1)));
    const script = patterns.map((text) => `for f in ${text}; do [ -e "$f" ] && printf '%s ' "$f"; done; echo`);
    const flags = ['-O', 'extglob', '-O', 'globstar', '-O', 'nullglob', dot ? '-O' : '+O', 'dotglob'];
    const lines = execFileSync('bash', flags, { cwd, input: script.join('\n'), encoding: 'utf8' }).split('\n');
    for (const [index, text] of patterns.entries()) {
      const theirs = [...new Set(lines[index].split(' ').filter(Boolean))].sort();
      expect(globSync(new OsFs(), text, { cwd, dot }), text).toEqual(theirs);
    }
  });
});
