// Fixtures, the working directory, and the options of mockFs.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { cwd } from 'node:process';
import { pathToFileURL } from 'node:url';
import { MemMapFs, OsFs } from 'stratafs';
import { absent, dir, FaultFs, file, mockFs, readTreeSync, symlink } from 'stratafs/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { tempFolder } from '../support/temp';
import { asOrdinaryUser } from '../support/user';

const require = createRequire(import.meta.url);
const disk = new OsFs();
const HOME = process.cwd();
const read = (path) => fs.readFileSync(path, 'utf8');

describe.each([false, true])('with hideDisk: %s', (hideDisk) => {
  test('a tree may nest, and give attributes', () =>
    asOrdinaryUser(() => {
      const tree = {
        a: { 'b.txt': 'x', empty: {} },
        'bin/run': file('#!/bin/sh', { mode: 0o755, mtime: new Date(1000) }),
        private: dir({ key: 'k' }, { mode: 0o500, mtime: 2000 }),
        latest: symlink('a'),
      };
      using mock = mockFs(tree, { hideDisk, cwd: '/project' });
      expect(readTreeSync(mock.fs, '/project')).toEqual({
        'a/b.txt': 'x',
        'a/empty': null,
        'bin/run': '#!/bin/sh',
        latest: { symlink: 'a' },
        'private/key': 'k',
      });
      const uid = process.geteuid();
      expect(fs.statSync('bin/run')).toMatchObject({ mode: 0o100755, mtimeMs: 1000, uid });
      expect(fs.statSync('private')).toMatchObject({ mode: 0o40500, mtimeMs: 2000, uid });
      expect(() => fs.writeFileSync('private/new', '')).toThrow(/^EACCES/);
      for (const path of ['new', 'a/new', 'a/b.txt', 'bin/new', join(tmpdir(), 'new')]) fs.writeFileSync(path, '');
    }));

  test('relative keys start at the working directory', () => {
    using _mock = mockFs({ 'a.txt': 'x' }, { hideDisk });
    expect([read('a.txt'), read(`${HOME}/a.txt`), fs.existsSync('package.json')]).toEqual(['x', 'x', !hideDisk]);
  });

  test('absent hides a real file or folder', () => {
    const root = tempFolder();
    for (const name of ['.env', 'd/f', 'e/f', 'kept']) disk.writeFileSync(`${root}/${name}`, '', { parents: true });
    using _mock = mockFs({ '.env': absent, d: absent, e: absent, 'e/g': '', none: absent }, { hideDisk, cwd: root });
    expect(fs.readdirSync('.', { recursive: true }).sort()).toEqual(hideDisk ? ['e', 'e/g'] : ['e', 'e/g', 'kept']);
    expect(disk.readDirSync(root)).toHaveLength(4);
  });

  test('chdir enters a folder that only the mock has, and restore goes back', () => {
    const mock = mockFs({ '/only/in/mock/f': 'x', '/link': symlink('only/in') }, { hideDisk });
    process.chdir('/link');
    process.chdir('mock');
    expect([process.cwd(), cwd(), resolve('f'), read('f')]).toEqual([
      ...Array(2).fill('/only/in/mock'),
      '/only/in/mock/f',
      'x',
    ]);
    expect(() => process.chdir('f')).toThrow("ENOTDIR: not a directory, chdir '/only/in/mock' -> 'f'");
    expect(() => process.chdir('/none')).toThrow(expect.objectContaining({ code: 'ENOENT', syscall: 'chdir' }));
    expect(() => process.chdir(3)).toThrow(expect.objectContaining({ code: 'ERR_INVALID_ARG_TYPE' }));
    mock.restore();
    expect(process.cwd()).toBe(HOME);
  });

  test('a child process starts in the working directory if the disk has it', () => {
    const root = tempFolder();
    const pwd = () => execFileSync('pwd', { encoding: 'utf8' }).trim();
    const mock = mockFs({}, { hideDisk, cwd: pathToFileURL(root) });
    expect(pwd()).toBe(root);
    mock.restore();
    expect([pwd(), process.cwd()]).toEqual([HOME, HOME]);
  });

  test('an inner mock starts in the directory of the outer, and gives it back', () => {
    using _outer = mockFs({}, { hideDisk, cwd: '/outer' });
    const inner = mockFs({ f: 'x', sub: null }, { hideDisk });
    process.chdir('sub');
    expect(read('/outer/f')).toBe('x');
    inner.restore();
    expect(process.cwd()).toBe('/outer');
  });

  test.each(['before', 'after'])('relative paths follow a spy on process.cwd from %s the mock', (when) => {
    const spy = () => onTestFinished(vi.spyOn(process, 'cwd').mockReturnValue('/spied').mockRestore);
    if (when === 'before') spy();
    using _mock = mockFs({ '/spied/f': 'x' }, { hideDisk });
    if (when === 'after') spy();
    expect(read('f')).toBe('x');
  });

  test('the standard devices work', async () => {
    using _mock = mockFs({}, { hideDisk });
    fs.writeFileSync('/dev/null', 'noise');
    await fs.promises.appendFile('/dev/null', 'noise');
    await new Promise((resolve, reject) => fs.createWriteStream('/dev/null').on('error', reject).end('noise', resolve));
    expect(read('/dev/null')).toBe('');
    using _laid = mockFs({ '/dev/stdin': 'typed' }, { hideDisk });
    expect(read('/dev/stdin')).toBe('typed');
  });

  test('inherit adds to the outer mock and leaves it unchanged', () => {
    using _outer = mockFs({ a: 'a' }, { hideDisk, cwd: '/project' });
    const inner = mockFs({ b: 'b' }, { inherit: true });
    fs.appendFileSync('a', '!');
    expect([read('a'), read('b'), fs.existsSync(`${HOME}/package.json`)]).toEqual(['a!', 'b', !hideDisk]);
    inner.restore();
    expect([read('a'), fs.existsSync('b')]).toEqual(['a', false]);
  });

  test('a package loads under a spy of sinon', () => {
    const root = tempFolder();
    disk.writeFileSync(`${root}/node_modules/lazy/index.js`, 'module.exports = 1', { parents: true });
    const sinon = require('sinon');
    using _mock = mockFs({}, { hideDisk });
    sinon.spy(fs, 'readFileSync');
    onTestFinished(() => sinon.restore());
    expect(createRequire(`${root}/`)('lazy')).toBe(1);
  });

  test('calls for paths that the disk lacks take no stack trace', async () => {
    using _mock = mockFs({ src: { a: 'a' } }, { hideDisk, cwd: '/project' });
    const temp = fs.mkdtempSync(join(tmpdir(), 'stratafs-'));
    fs.readdirSync(temp);
    const capture = vi.spyOn(Error, 'captureStackTrace');
    onTestFinished(capture.mockRestore);
    fs.mkdirSync('out');
    fs.writeFileSync('out/a', read('src/a'));
    fs.writeFileSync(join(temp, 'f'), '');
    expect(capture).not.toHaveBeenCalled();
    fs.existsSync(HOME);
    expect(capture).toHaveBeenCalled();
  });
});

test("graceful-fs's cache of the working directory does not outlast the mock", () => {
  const mock = mockFs({}, { cwd: '/first' });
  require('graceful-fs');
  expect(process.cwd()).toBe('/first');
  mock.restore();
  expect(process.cwd()).toBe(HOME);
  using _second = mockFs({}, { cwd: '/second' });
  expect(process.cwd()).toBe('/second');
});

test('a filesystem with drives takes a Windows working directory on any host', () => {
  const windows = MemMapFs.from({ 'D:\\app\\conf\\a.txt': 'x' }, { platform: 'win32' });
  using _mock = mockFs(windows, { cwd: 'D:\\app' });
  process.chdir('CONF');
  expect([read('A.TXT'), read('..\\conf\\a.txt'), read(resolve('a.txt'))]).toEqual(['x', 'x', 'x']);
});

test('a module that reaches the disk after the test has looked for it still loads', () => {
  const root = tempFolder();
  using _mock = mockFs(new MemMapFs());
  expect(fs.existsSync(`${root}/late.cjs`)).toBe(false);
  disk.writeFileSync(`${root}/late.cjs`, 'module.exports = 1');
  expect(require(`${root}/late.cjs`)).toBe(1);
});

test.each(['before', 'under'])('a rule with a relative path that is added %s the mock fires', (when) => {
  const faulty = new FaultFs(new MemMapFs());
  const add = () => faulty.fail({ path: 'out.log', code: 'ENOSPC' });
  if (when === 'before') add();
  using _mock = mockFs(faulty, { cwd: '/project' });
  if (when === 'under') add();
  fs.writeFileSync('other.log', '');
  for (const path of ['out.log', '/project/out.log']) expect(() => fs.writeFileSync(path, '')).toThrow(/^ENOSPC/);
});

test.each([
  [{}, 'cwd', /"options" argument must be an object/],
  [{}, { hidedisk: true }, /made of cwd, hideDisk/],
  [{}, { hideDisk: 'yes' }, /options.hideDisk.*boolean/],
  [{}, { cwd: 3 }, /options.cwd/],
  [{}, { cwd: '' }, /options.cwd/],
  [{}, { cwd: 'package.json' }, /^EEXIST/],
  [{}, { hideDisk: true, inherit: true }, /options.inherit/],
  [new OsFs(), { hideDisk: false }, /options.hideDisk/],
  [{ '': 'x' }, {}, /^ENOENT/],
  [{ '/project': dir({}, { mode: 0 }), '/project/a\0': '' }, {}, /null bytes/],
])('refuses %o with %o, and mocks nothing', (files, options, message) => {
  expect(() => mockFs(files, options)).toThrow(message);
  const root = tempFolder();
  expect([disk.existsSync(root), process.cwd()]).toEqual([true, HOME]);
});
