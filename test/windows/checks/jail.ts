import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join, toNamespacedPath } from 'node:path';
import { BasePathFs, CopyOnWriteFs, FilterFs, OsFs } from 'stratafs';
import { HttpFs } from 'stratafs/http';
import { checkFs } from 'stratafs/testing';
import { filesIn, outcomeOf, plant, shortName } from './support';

const FILES = { 'app/d/f': 'inside', 'app/secret settings.json': 'key', 'outside/secret': 'secret' };

function setUp(dir) {
  plant(dir, FILES);
  return new BasePathFs(new OsFs(), join(dir, 'app'));
}

/** Expects every call on each of `paths` to give `code`, and nothing under `dir` to change. */
async function refuses(dir, fs, paths, code = 'EACCES') {
  for (const path of paths) {
    const calls = [
      () => fs.readFile(path),
      () => fs.readFileSync(path),
      () => fs.stat(path),
      () => fs.readDir(path),
      () => fs.realpath(path),
      () => fs.writeFile(path, 'x'),
      () => fs.writeFile(path, 'x', { atomic: true, parents: true }),
      () => fs.mkdirAll(path),
      () => fs.chmod(path, 0o444),
      () => fs.chtimes(path, 0, 0),
      () => fs.remove(path),
      () => fs.rename(path, '/taken'),
      () => fs.rename('/d/f', path),
      () => fs.link(path, '/taken'),
    ];
    for (const call of calls) assert.equal(await outcomeOf(call), code, `${call} with ${path}`);
  }
  assert.deepEqual(filesIn(dir), FILES);
}

function waysOut(dir) {
  const secret = join(dir, 'outside', 'secret');
  return [
    '..\\outside\\secret',
    '/d\\..\\..\\outside/secret',
    '/.. /outside/secret',
    '/.../outside/secret',
    secret,
    `/${secret}`,
    `${secret.slice(0, 2)}..\\outside\\secret`,
    toNamespacedPath(secret),
    `\\\\.\\${secret}`,
    `\\\\localhost\\${secret.replace(':', '$')}`,
    `\\\\?\\UNC\\localhost\\${secret.replace(':', '$')}`,
  ];
}

const ALIASES = ['NUL', '/d/con', '/d/aux.js', '/COM1/f', '/CONOUT$', '/d/f:stream', '/d/f::$DATA', '/d/f.', '/d /f'];

export default {
  async 'passes checkFs'(dir) {
    let count = 0;
    await checkFs(
      async () => {
        const jail = new BasePathFs(new OsFs(), join(dir, `${count++}`));
        await jail.mkdirAll('/');
        return jail;
      },
      { skip: { 'folders: a large folder is listed and removed in full': 'it is slow under Wine, and OsFs runs it' } },
    );
  },

  async 'takes backslashes and any letter case'(dir) {
    const jail = setUp(dir);
    await jail.writeFile(join('D', 'e', 'g'), 'new', { parents: true });
    assert.equal(await jail.readFile('\\d\\E\\..\\F', 'utf8'), 'inside');
    assert.deepEqual(filesIn(dir), { ...FILES, 'app/d/e/g': 'new' });
  },

  'refuses backslashes that climb, drives, shares and device paths': (dir) => refuses(dir, setUp(dir), waysOut(dir)),

  'refuses devices, streams, and trailing dots and spaces': (dir) => refuses(dir, setUp(dir), ALIASES),

  'finds nothing under a wildcard': (dir) => refuses(dir, setUp(dir), ['/d/*', '/d/<', '/d/?'], 'ENOENT'),

  'an overlay on it refuses them too, before any commit': (dir) =>
    refuses(dir, new CopyOnWriteFs(setUp(dir)), [...waysOut(dir), ...ALIASES]),

  async 'refuses a short name, so that a filter above it cannot be passed'(dir) {
    const jail = setUp(dir);
    const short = shortName(join(dir, 'app'), 'secret settings.json');
    assert.ok(existsSync(join(dir, 'app', short)));
    await refuses(dir, jail, [short, short.toLowerCase()]);
    await refuses(dir, new FilterFs(jail, (path) => !path.includes('secret')), [short]);
  },

  async 'a name that only looks short is an ordinary name'(dir) {
    const jail = setUp(dir);
    await jail.writeFile('/draft~1/a~2.txt', 'mine', { parents: true });
    assert.equal(await jail.readFile('/DRAFT~1/a~2.txt', 'utf8'), 'mine');
  },

  async 'a file that really is called "nul" can be read and removed'(dir) {
    const jail = setUp(dir);
    plant(dir, { 'app/junk/nul': 'stray', 'app/junk/dot.': 'stray' });
    assert.equal(await jail.readFile('/junk/nul', 'utf8'), 'stray');
    await jail.removeAll('/junk');
    assert.deepEqual(filesIn(dir), FILES);
  },

  async 'HttpFs serves files, and no other spelling of a hidden one'(dir) {
    const jail = setUp(dir);
    plant(dir, { 'app/.private/key': 'key' });
    const short = shortName(join(dir, 'app'), '.private');
    for (const [fs, top] of [
      [jail, ''],
      [new OsFs(), encodeURI(join(dir, 'app').slice(2).replaceAll('\\', '/'))],
    ]) {
      const { fetch } = new HttpFs(fs, { listing: true });
      const get = (path) => fetch(new Request(`http://localhost${top}${path}`));
      assert.equal(await (await get('/D/f')).text(), 'inside');
      assert.match(await (await get('/d/')).text(), /href="f"/);
      assert.equal((await get('/d')).status, 301);
      const ways = [
        '/..%5Coutside%5Csecret',
        '/d%5C..%5C.private%5Ckey',
        `/${short}/key`,
        `/${short}/`,
        '/.PRIVATE/key',
      ];
      for (const path of [...ways, '/d/f.', '/d/f%20', '/d/f::$DATA', '/NUL', '/d/CON', '/d/*', '/d/f/x']) {
        assert.equal((await get(path)).status, 404, path);
      }
    }
  },
};
