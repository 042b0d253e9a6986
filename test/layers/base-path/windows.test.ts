// What Wine cannot show, on a model of NTFS: links and junctions. test/windows has the rest.
import { BasePathFs, MemMapFs } from 'stratafs';
import { openSandbox } from 'stratafs/sandbox';
import { expect, test } from 'vitest';
import { codeOf } from '../../support/outcomes';

function setUp() {
  const files = { 'C:\\top\\app\\Lib\\f': 'inside', 'C:\\top\\app-secret\\f': 'secret' };
  const host = MemMapFs.from(files, { platform: 'win32' });
  return { host, jail: new BasePathFs(host, 'c:\\TOP\\app') };
}

test.each([
  ['..\\app-secret', 'EACCES'],
  ['Lib\\..\\..\\app-secret', 'EACCES'],
  ['C:\\top\\app-secret', 'EACCES'],
  ['\\\\?\\C:\\top\\app-secret', 'EACCES'],
  ['C:\\top\\app\\..\\app-secret', 'EACCES'],
  [`..\\app-secret\\${'.\\'.repeat(200)}`, 'EACCES'],
  ['\\\\localhost\\share', 'ENOENT'],
])('a link to %s leads nowhere outside', async (target, code) => {
  const { host, jail } = setUp();
  await host.symlink(target, 'C:\\top\\app\\link');
  expect(await codeOf(jail.readFile('/link/f'))).toBe(code);
  expect(await codeOf(jail.writeFile('LINK\\f', 'x'))).toBe(code);
  expect(await host.readFile('C:\\top\\app-secret\\f', 'utf8')).toBe('secret');
});

test('a junction to a folder inside is followed, by a sandbox too, and shows no host path', async () => {
  const { host, jail } = setUp();
  await host.symlink('C:\\Top\\App\\lib', 'C:\\top\\app\\junction');
  expect(await jail.readlink('/junction')).toBe('/lib');
  expect(await jail.realpath('/junction/F')).toBe('/Lib/f');
  expect(await (await openSandbox(jail)).readFile('junction\\f', 'utf8')).toBe('inside');
});

test('an absolute link that is made inside leads to the same place from outside', async () => {
  const { host, jail } = setUp();
  await jail.symlink('/Lib/f', '/link');
  expect(await jail.readlink('/link')).toBe('/Lib/f');
  expect(await host.readFile('C:\\top\\app\\link', 'utf8')).toBe('inside');
});

test.each(['C:\\top', '\\\\localhost\\share'])('no link to %s can be made', async (target) => {
  expect(await codeOf(setUp().jail.symlink(target, '/link'))).toBe('EACCES');
});

test('the base cannot be removed or renamed by way of dots', async () => {
  const { host, jail } = setUp();
  expect(await codeOf(jail.rename('/Lib/.', '/moved'))).toBe('EBUSY');
  expect(await codeOf(jail.rename('/Lib/..', '/moved'))).toBe('EBUSY');
  await jail.removeAll('/');
  expect(await codeOf(jail.remove('/.'))).toBe('EINVAL');
  expect(await host.isDir('C:\\top\\app')).toBe(true);
});

test('a commit replaces a read-only file, which Windows will not rename onto', async () => {
  const { host, jail } = setUp();
  await jail.chmod('/Lib/f', 0o444);
  const box = await openSandbox(jail);
  await box.remove('/Lib/f');
  await box.writeFile('/Lib/f', 'new');
  await box.commit();
  expect(await host.readDir('C:\\top\\app\\Lib')).toEqual([{ name: 'f', type: 'file' }]);
  expect(await jail.readFile('/Lib/f', 'utf8')).toBe('new');
});

test('on macOS no letter case or Unicode form gets past hide and readOnly', async () => {
  const host = MemMapFs.from({ '/Café/.env': 'key', '/Café/lock': 'kept' }, { platform: 'darwin' });
  const box = await openSandbox(host, { hide: 'café/.env', readOnly: 'Café/lock' });
  for (const folder of ['/CAFÉ', '/cafe\u0301']) {
    expect(await codeOf(box.readFile(`${folder}/.ENV`))).toBe('ENOENT');
    expect(await codeOf(box.writeFile(`${folder}/LOCK`, 'x'))).toBe('EROFS');
  }
});
