import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { BasePathFs, CopyOnWriteFs, defineFs, MemMapFs, OsFs, ReadOnlyFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { absent, dir, file, symlink } from '../../src/core/file-tree/values';
import { readTree, readTreeSync } from '../../src/tree/read-tree';
import { writeTree, writeTreeSync } from '../../src/tree/write-tree';
import { codeOf } from '../support/outcomes';
import { tempFolder } from '../support/temp';

const TREE = {
  'package.json': '{}',
  src: { 'a.ts': 'text', empty: {}, 'deep/raw': new Uint8Array([0xff]) },
  'bin/run': file('#!/bin/sh', { mode: 0o777, mtime: new Date(0) }),
  private: dir({ key: 'k' }, { mode: 0o700, mtime: 5000 }),
  'private/later': { base64: 'aGk=' },
  latest: symlink('src'),
  '.env': absent,
};

const FLAT = {
  'bin/run': '#!/bin/sh',
  latest: { symlink: 'src' },
  'package.json': '{}',
  'private/key': 'k',
  'private/later': 'hi',
  'src/a.ts': 'text',
  'src/deep/raw': { base64: '/w==' },
  'src/empty': null,
};

describe.each([
  ['memory', () => new MemMapFs({ uid: 1000 })],
  ['the disk', () => new BasePathFs(new OsFs(), tempFolder())],
  ['an overlay', () => new CopyOnWriteFs(new MemMapFs())],
])('on %s', (_, make) => {
  test.each([
    ['async', writeTree, readTree],
    ['blocking', writeTreeSync, readTreeSync],
  ])('a tree is written and read back, %s', async (_, write, read) => {
    const fs = make();
    await write(fs, '/new/root', TREE);
    expect(Object.entries(await read(fs, '/new/root'))).toEqual(Object.entries(FLAT));
    expect(await fs.stat('/new/root/bin/run')).toMatchObject({ mode: 0o100777, mtimeMs: 0 });
    expect(await fs.stat('/new/root/private')).toMatchObject({ mode: 0o40700, mtimeMs: 5000 });
    await write(fs, '/again', await read(fs, '/new/root'));
    expect(await read(fs, '/again')).toEqual(FLAT);
  });

  test('files and links are replaced, folders are merged, and absent removes', async () => {
    const fs = make();
    await writeTree(fs, '/', { a: 'old', l: symlink('a'), f: 'file', d: { kept: '1' }, gone: { x: { y: '' } } });
    await writeTree(fs, '/', { l: 'new', f: symlink('d'), '/d': { added: '2' }, gone: absent, 'a/b/c': absent });
    expect(await readTree(fs)).toEqual({ a: 'old', l: 'new', f: symlink('d'), 'd/kept': '1', 'd/added': '2' });
    expect(await codeOf(writeTree(fs, '/', { d: 'file' }))).toBe('EISDIR');
    expect(await codeOf(writeTree(fs, '/', { d: symlink('a') }))).toBe('EISDIR');
    expect(await codeOf(writeTree(fs, '/', { a: {} }))).toBe('EEXIST');
    expect(await fs.readFile('/d/kept', 'utf8')).toBe('1');
  });
});

test('MemMapFs.from takes the same trees', () => {
  expect(readTreeSync(MemMapFs.from(TREE))).toEqual(FLAT);
  expect(MemMapFs.from({ 'd/a': '', d: absent, 'd/b': '' }).toJSON()).toEqual({ '/d/b': '' });
});

test('a closed folder is filled before its mode is set', async () => {
  const tree = { a: dir({ b: dir({ f: 'x' }, { mode: 0o500 }) }, { mode: 0 }), 'a/b/g': 'y' };
  const fs = MemMapFs.from(tree, { uid: 1000 });
  expect(fs.toJSON()).toEqual({ '/a/b/f': 'x', '/a/b/g': 'y' });
  await expect(readTree(fs)).rejects.toMatchObject({ code: 'EACCES', path: './a' });
});

test('owners, setuid bits and access times are kept', () => {
  const tree = { s: file('', { uid: 7, gid: 8, mode: 0o4755 }), t: file('', { atime: 3 }) };
  const fs = MemMapFs.from(tree, { uid: 0, now: () => 99 });
  expect(fs.statSync('/s')).toMatchObject({ uid: 7, gid: 8, mode: 0o104755 });
  expect(fs.statSync('/t')).toMatchObject({ atimeMs: 3, mtimeMs: 99 });
});

test('names that look like markers are names', () => {
  const tree = { a: dir({ symlink: 'text' }), b: { base64: 'text', other: '' }, symlink: 'top', ['__proto__']: 'p' };
  expect(Object.entries(readTreeSync(MemMapFs.from(tree)))).toEqual([
    ['__proto__', 'p'],
    ['a/symlink', 'text'],
    ['b/base64', 'text'],
    ['b/other', ''],
    ['symlink', 'top'],
  ]);
});

test('a tree from another realm is taken', () => {
  const tree = runInNewContext('({ a: { b: new Uint8Array([104]) } })');
  expect(MemMapFs.from(tree).toJSON()).toEqual({ '/a/b': 'h' });
});

test('a bad tree is refused before anything changes', async () => {
  const fs = MemMapFs.from({ '/root/old': '', '/outside': '' });
  const loop = {};
  loop.self = loop;
  const values = [7, undefined, [], new Map(), new Date(), Promise.resolve(''), () => '', { base64: '*' }, loop];
  const trees = [...values.map((bad) => ({ d: { bad } })), { '../outside': absent }, { '': absent }, { 'a\0': '' }];
  for (const tree of trees) await expect(writeTree(fs, '/root', { old: absent, ...tree })).rejects.toThrow(TypeError);
  await expect(writeTree(fs, '/root', new Map())).rejects.toThrow('"tree"');
  expect(fs.toJSON()).toEqual({ '/root/old': '', '/outside': '' });
  expect(() => file('', { mod: 0o755 })).toThrow('"mod"');
  expect(() => file({ content: 'x' })).toThrow('"content"');
  expect(() => dir('x')).toThrow('"entries"');
  expect(() => symlink({ path: 'x' })).toThrow('"target"');
});

test('what a filesystem cannot keep is refused before anything changes', async () => {
  const written = [];
  const fs = defineFs({
    stat: (path) => (path === '/' ? { type: 'directory' } : undefined),
    readDir: () => [],
    readFile: () => new Uint8Array(),
    writeFile: (path) => void written.push(path),
  });
  for (const b of [symlink('a'), file('', { mode: 0o600 }), file('', { mtime: 0 }), dir({}, { uid: 1 })]) {
    await expect(writeTree(fs, '/', { a: '', b })).rejects.toMatchObject({ code: 'ENOTSUP', path: '/b' });
  }
  expect(written).toEqual([]);
  expect(await codeOf(writeTree(new ReadOnlyFs(new MemMapFs()), '/', { a: '' }))).toBe('EROFS');
});

test('on the disk, a key with a leading slash stays below the root', async () => {
  const root = tempFolder();
  await writeTree(new OsFs(), root, { '/stratafs-tree-value': 'x' });
  expect(readFileSync(join(root, 'stratafs-tree-value'), 'utf8')).toBe('x');
  expect(existsSync('/stratafs-tree-value')).toBe(false);
});

test('readTree refuses a file, a pipe and the whole disk', async () => {
  const root = tempFolder();
  execFileSync('mkfifo', [join(root, 'pipe')]);
  await expect(readTree(new OsFs(), root)).rejects.toMatchObject({ code: 'ENOTSUP', path: join(root, 'pipe') });
  expect(await codeOf(readTree(new OsFs(), '/'))).toBe('EPERM');
  expect(await codeOf(readTree(MemMapFs.from({ f: '' }), '/f'))).toBe('ENOTDIR');
});
