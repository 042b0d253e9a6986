import { MemMapFs, O_CREAT, O_RDONLY, O_TRUNC, ReadOnlyFs } from 'stratafs';
import { expect, test } from 'vitest';
import { codeOf } from '../support/outcomes';

const FILES = { '/d/f': 'text', '/empty': null };

test.each([
  ['writeFile', ['/d/f', 'x'], 'EROFS'],
  ['writeFile', ['/new', 'x', { atomic: true }], 'EROFS'],
  ['open', ['/d/f', 'r+'], 'EROFS'],
  ['open', ['/d/f', O_RDONLY | O_TRUNC], 'EROFS'],
  ['open', ['/new', O_RDONLY | O_CREAT], 'EROFS'],
  ['truncate', ['/d/f'], 'EROFS'],
  ['mkdirAll', ['/a/b'], 'EROFS'],
  ['remove', ['/empty'], 'EROFS'],
  ['remove', ['/missing'], 'EROFS'],
  ['removeAll', ['/d'], 'EROFS'],
  ['rename', ['/d', '/e'], 'EROFS'],
  ['symlink', ['d', '/l'], 'EROFS'],
  ['link', ['/d/f', '/l'], 'EROFS'],
  ['chmod', ['/d/f', 0], 'EROFS'],
  ['chown', ['/d/f', 1, 1], 'EROFS'],
  ['chtimes', ['/d/f', 0, 0], 'EROFS'],
  // A read-only mount finds these faults first.
  ['mkdir', ['/d'], 'EEXIST'],
  ['open', ['/d/f', 'wx'], 'EEXIST'],
  ['writeFile', ['/d', 'x'], 'EISDIR'],
  ['writeFile', ['/no/f', 'x'], 'ENOENT'],
  ['chmod', ['/missing', 0], 'ENOENT'],
])('%s %j gives %s', async (method, args, code) => {
  const source = MemMapFs.from(FILES);
  expect(await codeOf(new ReadOnlyFs(source)[method](...args))).toBe(code);
  expect(source.toJSON()).toEqual(FILES);
});

test('what changes nothing is allowed, and the source stays live', async () => {
  const source = MemMapFs.from(FILES);
  const fs = new ReadOnlyFs(source);
  await fs.mkdirAll('/d');
  await fs.removeAll('/missing');
  await source.writeFile('/d/f', 'later');
  expect(await fs.readFile('/d/f', 'utf8')).toBe('later');
  expect(fs.capabilities).toMatchObject({ writable: false, sync: true, symlinks: true });
});
