// stratafs/vitest: its matchers, and when it restores.
import 'stratafs/vitest';
import fs from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import { CopyOnWriteFs, MemMapFs } from 'stratafs';
import { absent, dir, FaultFs, file, mockFs, symlink } from 'stratafs/testing';
import { afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';

function failureOf(assertion) {
  try {
    assertion();
  } catch (error) {
    return stripVTControlCharacters(error.message);
  }
  throw new Error('The assertion passed');
}

const TREE = {
  src: { 'a.txt': 'one\ntwo\n', empty: {} },
  bytes: Buffer.from([255]),
  run: file('', { mode: 0o755 }),
  link: symlink('src/a.txt'),
};

describe.each([
  ['a mock', () => mockFs(TREE, { cwd: '/project' })],
  ["a mock's filesystem", () => mockFs(TREE, { cwd: '/project', hideDisk: true }).fs],
  ['a filesystem', () => MemMapFs.from(TREE)],
])('on %s', (_name, make) => {
  test('toHaveFile', () => {
    const subject = make();
    for (const content of [
      undefined,
      'one\ntwo\n',
      /two/g,
      Buffer.from('one\ntwo\n'),
      expect.stringContaining('one'),
    ]) {
      expect(subject).toHaveFile('src/a.txt', content);
      expect(subject).toHaveFile('link', content);
    }
    for (const content of ['', /three/, Buffer.from([254]), '\uFFFD']) expect(subject).not.toHaveFile('bytes', content);
    expect(failureOf(() => expect(subject).toHaveFile('src/a.txt', 'one\n2\n'))).toMatch(/^ {2}one\n- 2\n\+ two$/m);
    expect(failureOf(() => expect(subject).toHaveFile('src'))).toContain('there is a directory');
    expect(failureOf(() => expect(subject).toHaveFile('none'))).toContain('there is nothing');
    expect(failureOf(() => expect(subject).not.toHaveFile('run'))).toContain('not to have the file "run"');
    expect(() => expect(subject).not.toHaveFile('run', 3)).toThrow(/"content" argument/);
  });

  test('toMatchTree', () => {
    const subject = make();
    const matching = [
      TREE,
      { '.': TREE },
      { './src/a.txt': 'one\ntwo\n' },
      { 'src/empty/': { no: absent }, no: absent },
    ];
    for (const tree of matching) expect(subject).toMatchTree(tree);
    const differing = [
      { src: { 'a.txt': 'one\ntwo\n' } },
      { src: null },
      { '.': { run: '' } },
      { run: absent },
      { run: null },
      { run: file('', { mode: 0o644 }) },
      { 'src/empty': dir({}, { mtime: 0 }) },
      { link: 'one\ntwo\n' },
      { none: '' },
    ];
    for (const tree of differing) expect(subject).not.toMatchTree(tree);
    expect(failureOf(() => expect(subject).toMatchTree({ run: 'x' }))).toMatch(/^- +"run": "x",\n\+ +"run": "",$/m);
  });
});

test('toHaveChanges', () => {
  const mock = mockFs({ a: '', b: '' }, { cwd: '/project' });
  expect(mock).toHaveChanges([]);
  fs.renameSync('a', 'c');
  expect(mock).toHaveChanges([
    { path: 'c', kind: 'added' },
    { path: '/project/a', kind: 'removed' },
  ]);
  expect(failureOf(() => expect(mock.fs).toHaveChanges([{ path: 'c', kind: 'added' }]))).toMatch(/^\+.*\/project\/a/m);
  expect(new CopyOnWriteFs(new MemMapFs())).not.toHaveChanges([{ path: 'a', kind: 'added' }]);
  expect(() => expect(new MemMapFs()).not.toHaveChanges([])).toThrow(/CopyOnWriteFs/);
  expect(() => expect('text').not.toHaveFile('a')).toThrow(/a mock, or a stratafs filesystem/);
});

test('matchers meet no rule of a FaultFs', () => {
  const faulty = new FaultFs(MemMapFs.from({ a: 'x' }));
  faulty.fail();
  expect(faulty).toHaveFile('a', 'x');
  expect(faulty.calls).toEqual([]);
});

describe('restoring', () => {
  const read = () => fs.readFileSync('/mocked', 'utf8');
  const seen = [];
  beforeAll(() => mockFs({ '/mocked': 'of the suite' }).restore);
  afterEach(() => void seen.push(read()));

  test("a test's mock lasts through its clean-up", () => {
    mockFs({ '/mocked': 'of the test' });
    onTestFinished(() => void seen.push(read()));
  });

  test("and then ends, while the suite's stays", () => {
    expect([...seen, read()]).toEqual(['of the test', 'of the test', 'of the suite']);
  });
});
