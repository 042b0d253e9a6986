import { FilterFs, MemMapFs, MountFs, RegexpFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { driverOf } from '../../../src/core/api/fs';
import { eventsUntil, names, outcome, recorded } from '../support';

const text = (fs, path) => fs.readFileSync(path, 'utf8');
const notSecret = (path) => !path.endsWith('secret');

function setUp(predicate = notSecret, options = {}) {
  const source = MemMapFs.from(
    { '/d/open': 'open', '/d/secret': 'hidden', '/d/sub/f': '', '/top-secret/f': 'hidden' },
    options,
  );
  source.symlinkSync('d/secret', '/to-file');
  source.symlinkSync('top-secret', '/to-folder');
  source.symlinkSync('new-secret', '/to-nothing');
  return { source, fs: new FilterFs(source, predicate) };
}

describe('a hidden entry', () => {
  test('is not listed, by path or by handle', () => {
    const { fs } = setUp();
    using dir = fs.openSync('/d');
    expect([names(fs.readDirSync('/d')), dir.readDirNamesSync()]).toEqual([
      ['open', 'sub'],
      ['open', 'sub'],
    ]);
    expect(['/d/secret', '/to-file', '/top-secret/f'].map((path) => fs.existsSync(path))).toEqual([
      false,
      false,
      false,
    ]);
  });

  const hidden = [
    '/d/secret',
    '/d/./secret',
    '/d/sub/../secret',
    '/top-secret/f',
    '/top-secret/../d/open',
    '/to-folder/f',
  ];
  const calls = {
    stat: (fs, path) => fs.lstatSync(path),
    read: (fs, path) => fs.readFileSync(path),
    realpath: (fs, path) => fs.realpathSync(path),
    chmod: (fs, path) => fs.chmodSync(path, 0),
    chtimes: (fs, path) => fs.chtimesSync(path, 0, 0),
    truncate: (fs, path) => fs.truncateSync(path),
    remove: (fs, path) => fs.removeSync(path),
    'rename from': (fs, path) => fs.renameSync(path, '/x'),
    'link from': (fs, path) => fs.linkSync(path, '/x'),
    write: (fs, path) => fs.writeFileSync(path, 'x'),
    'atomic write': (fs, path) => fs.writeFileSync(path, 'x', { atomic: true }),
    create: (fs, path) => fs.createSync(path),
    mkdir: (fs, path) => fs.mkdirSync(path),
    mkdirAll: (fs, path) => fs.mkdirAllSync(`${path}/x`),
    symlink: (fs, path) => fs.symlinkSync('x', path),
    'rename onto': (fs, path) => fs.renameSync('/d/open', path),
    'link onto': (fs, path) => fs.linkSync('/d/open', path),
  };

  test.each(Object.keys(calls))('gives ENOENT to %s, as does a name that would be hidden', (call) => {
    const { fs, source } = setUp();
    const before = source.toJSON();
    const paths = [...hidden, '/new-secret', '/top-secret/new'];
    expect(paths.map((path) => outcome(() => calls[call](fs, path)))).toEqual(paths.map(() => 'ENOENT'));
    expect(source.toJSON()).toEqual(before);
  });

  test('cannot be read, written or created through a link', () => {
    const { fs, source } = setUp();
    const before = source.toJSON();
    for (const call of ['read', 'write', 'atomic write', 'create', 'chmod']) {
      expect(['/to-file', '/to-nothing'].map((path) => outcome(() => calls[call](fs, path)))).toEqual([
        'ENOENT',
        'ENOENT',
      ]);
    }
    expect(source.toJSON()).toEqual(before);
  });

  test('is left alone by removeAll, and keeps its folder from being removed or replaced', () => {
    const { fs, source } = setUp();
    fs.removeAllSync('/d/secret');
    fs.removeAllSync('/');
    expect(source.toJSON()).toEqual({ '/d/secret': 'hidden', '/top-secret/f': 'hidden' });
    fs.mkdirSync('/e');
    expect([() => fs.removeSync('/d'), () => fs.renameSync('/e', '/d')].map(outcome)).toEqual([
      'ENOTEMPTY',
      'ENOTEMPTY',
    ]);
  });

  test('cannot be reached or made by another spelling where case does not count', () => {
    const source = MemMapFs.from(
      { '/Dir/Key': 'hidden', '/Dir/open': 'open', '/caf\u00e9': '' },
      { caseInsensitive: true },
    );
    const fs = new FilterFs(source, (path) => !['/Dir/Key', '/caf\u00e9', '/.env'].includes(path));
    for (const path of ['/dir/key', '/DIR/Key', '/Dir/KEY', '/cafe\u0301', '/.ENV']) {
      expect([calls.read, calls.write].map((call) => outcome(() => call(fs, path)))).toEqual(['ENOENT', 'ENOENT']);
    }
    expect([text(fs, '/DIR/OPEN'), names(fs.readDirSync('/dir'))]).toEqual(['open', ['open']]);
  });
});

describe('renaming a folder', () => {
  const byPath = (path) => path !== '/d/sub/f' && path !== '/trap/open';

  test('is refused if it would show or hide something below', () => {
    const { fs, source } = setUp(byPath);
    expect([() => fs.renameSync('/d', '/e'), () => fs.renameSync('/d/sub', '/sub')].map(outcome)).toEqual([
      'EACCES',
      'EACCES',
    ]);
    source.removeSync('/d/sub/f');
    expect([() => fs.renameSync('/d', '/trap'), () => fs.renameSync('/d', '/e')].map(outcome)).toEqual([
      'EACCES',
      'ok',
    ]);
  });

  test('is refused too if the folder was locked first, and the lock stays', () => {
    const { fs } = setUp(byPath, { uid: 1000 });
    fs.chmodSync('/d/sub', 0);
    expect([outcome(() => fs.renameSync('/d', '/e')), fs.statSync('/d/sub').mode & 0o777]).toEqual(['EACCES', 0]);
  });

  test('takes along what stays hidden, and an open handle follows', () => {
    const { fs, source } = setUp();
    using dir = fs.openSync('/d');
    fs.renameSync('/d', '/e');
    expect([dir.readDirNamesSync(), text(source, '/e/secret')]).toEqual([['open', 'sub'], 'hidden']);
  });

  test('behind the filter makes an open handle stale', () => {
    const { fs, source } = setUp();
    using dir = fs.openSync('/d');
    source.renameSync('/d', '/d-secret');
    source.mkdirSync('/d');
    expect(outcome(() => dir.readDirSync())).toBe('ESTALE');
  });
});

describe('the predicate', () => {
  test('gets the real path and what lstat says, or what a new entry would be', () => {
    const seen = [];
    const { fs } = setUp((path, { name, type, size }) => seen.push([path, name, type, size]));
    fs.statSync('to-file');
    fs.writeFileSync('/new', 'é');
    expect(seen).toEqual([
      ['/to-file', 'to-file', 'symlink', 8],
      ['/d', 'd', 'directory', 4096],
      ['/d/secret', 'secret', 'file', 6],
      ['/new', 'new', 'file', 2],
    ]);
  });

  test('hides what it cannot judge in a folder that allows only listing', () => {
    const bySize = setUp((_, info) => info.isDirectory() || info.size < 5, { uid: 1000 });
    const byName = setUp(notSecret, { uid: 1000 });
    for (const { fs } of [bySize, byName]) fs.chmodSync('/d', 0o400);
    expect([bySize, byName].map(({ fs }) => names(fs.readDirSync('/d')))).toEqual([['sub'], ['open', 'sub']]);
  });

  test('must be a function that does not return a promise', () => {
    expect(() => new FilterFs(new MemMapFs(), /x/)).toThrow('"predicate" argument');
    expect(() => text(setUp(async () => false).fs, '/d/secret')).toThrow('not a promise');
  });
});

describe('watch', () => {
  test('reports nothing about hidden entries', async () => {
    const { fs, source } = setUp();
    const events = fs.watch('.', { recursive: true });
    source.writeFileSync('/top-secret/g', 'x');
    source.writeFileSync('/d/secret', 'x');
    source.mkdirAllSync('/brief-secret/x');
    source.removeAllSync('/brief-secret');
    source.renameSync('/d/open', '/d/now-secret');
    source.renameSync('/d/secret', '/d/told');
    source.removeAllSync('/d/sub');
    source.mkdirSync('/end');
    expect(await eventsUntil(events, './end')).toEqual([
      'removed ./d/open',
      'added ./d/told',
      'removed ./d/sub/f',
      'removed ./d/sub',
    ]);
    await expect(fs.watch('/top-secret').next()).rejects.toMatchObject({ code: 'ENOENT' });
  });

  test('follows a predicate that looks at sizes', async () => {
    const { fs, source } = setUp((_, info) => info.isDirectory() || info.size < 5);
    const events = fs.watch('/d');
    source.writeFileSync('/d/brief', 'too long');
    source.removeSync('/d/brief');
    source.removeSync('/d/secret');
    await source.appendFile('/d/open', ' no more');
    await source.truncate('/d/open');
    await source.remove('/d/open');
    await source.mkdir('/d/end');
    expect(await eventsUntil(events, '/d/end')).toEqual(['removed /d/open', 'added /d/open', 'removed /d/open']);
  });
});

describe('RegexpFs', () => {
  const files = { '/a.txt/b.html': '', '/docs/a.txt': 'a', '/docs/b.txt': 'b', '/docs/c.md': '' };

  test.each([/\.txt$/, /^\w\.txt$/g])('%s tests file names, and folders always pass', (regexp) => {
    const fs = new RegexpFs(MemMapFs.from(files), regexp);
    fs.mkdirSync('/docs/sub');
    fs.renameSync('/docs', '/moved');
    expect(['/', '/a.txt', '/moved'].map((path) => names(fs.readDirSync(path)))).toEqual([
      ['a.txt', 'moved'],
      [],
      ['a.txt', 'b.txt', 'sub'],
    ]);
    const refused = [
      () => text(fs, '/moved/c.md'),
      () => fs.createSync('/x.html'),
      () => fs.renameSync('/moved/a.txt', '/a.md'),
    ];
    expect(refused.map(outcome)).toEqual(['ENOENT', 'ENOENT', 'ENOENT']);
  });

  test('lets an atomic write through, from a layer above too', () => {
    const source = new MemMapFs();
    const fs = new RegexpFs(source, /\.txt$/);
    fs.writeFileSync('/a.txt', 'a', { atomic: true });
    new MountFs({ '/m': fs }).writeFileSync('/m/b.txt', 'b', { atomic: true, flag: 'wx' });
    expect(source.toJSON()).toEqual({ '/a.txt': 'a', '/b.txt': 'b' });
  });

  test('lists without a call for each entry', () => {
    const { fs: source, take } = recorded(MemMapFs.from(files));
    new RegexpFs(source, /\.txt$/).readDirSync('/docs');
    expect(take()).toEqual(['probe /docs', 'readDir /docs']);
  });

  test('takes only a RegExp', () => {
    expect(() => new RegexpFs(new MemMapFs(), '.txt')).toThrow('"regexp" argument');
  });
});

test("no layer empties a source that stands for the host's root", () => {
  const host = MemMapFs.from({ '/f': '' });
  Object.defineProperty(driverOf(host), 'isHostRoot', { value: true });
  for (const fs of [new FilterFs(host, () => true), new MountFs({ '/': host })]) {
    expect([outcome(() => fs.removeAllSync('/')), host.existsSync('/f')]).toEqual(['EPERM', true]);
  }
});
