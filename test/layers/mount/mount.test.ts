import { BasePathFs, MemMapFs, MountFs, OsFs, ReadOnlyFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../../support/temp';
import { eventsUntil, names, outcome, recorded, remoteOver } from '../support';

const text = (fs, path) => fs.readFileSync(path, 'utf8');

function setUp(options) {
  const root = MemMapFs.from({ '/etc/conf': 'root', '/data/covered': '' }, options);
  const data = MemMapFs.from({ '/d/f': 'data' }, options);
  const deep = MemMapFs.from({ '/g': 'deep' }, options);
  return { root, data, deep, fs: new MountFs({ '/': root, '/data': data, '/mnt/usb/': deep }) };
}

describe('mount points', () => {
  test('show in listings, by path and by handle, and cover what is beneath', () => {
    const { fs } = setUp();
    using dir = fs.openSync('/');
    expect(dir.readDirNamesSync()).toEqual(['data', 'etc', 'mnt']);
    expect(['/', '/mnt', '/data'].map((path) => names(fs.readDirSync(path)))).toEqual([
      ['data', 'etc', 'mnt'],
      ['usb'],
      ['d'],
    ]);
    expect([fs.statSync('/mnt').type, fs.statSync('/data').name]).toEqual(['directory', 'data']);
  });

  test('send each call to the innermost mount', () => {
    const { fs, data } = setUp();
    const inner = new MemMapFs();
    fs.mount('/data/d', inner);
    fs.writeFileSync('/data/d/new', 'inner');
    fs.writeFileSync('/data/dd', 'data');
    expect([inner.toJSON(), data.toJSON()]).toEqual([{ '/new': 'inner' }, { '/d/f': 'data', '/dd': 'data' }]);
    fs.unmount('/data');
    expect([names(fs.readDirSync('/data')), text(fs, '/data/d/new')]).toEqual([['covered', 'd'], 'inner']);
  });

  test.each([
    ['mkdirSync', ['/data'], 'EEXIST'],
    ['mkdirSync', ['/mnt'], 'EEXIST'],
    ['mkdirSync', ['/data/..'], 'EEXIST'],
    ['mkdirAllSync', ['/mnt/usb'], 'ok'],
    ['symlinkSync', ['x', '/mnt/usb'], 'EEXIST'],
    ['writeFileSync', ['/data', ''], 'EISDIR'],
    ['writeFileSync', ['/mnt', ''], 'EISDIR'],
    ['removeSync', ['/mnt/usb'], 'EBUSY'],
    ['removeSync', ['/mnt'], 'ENOTEMPTY'],
    ['removeSync', ['/mnt/no'], 'ENOENT'],
    ['removeAllSync', ['/data'], 'EBUSY'],
    ['removeAllSync', ['/'], 'EBUSY'],
    ['renameSync', ['/data', '/other'], 'EBUSY'],
    ['renameSync', ['/etc', '/data'], 'EBUSY'],
    ['renameSync', ['/mnt', '/other'], 'EBUSY'],
    ['renameSync', ['/etc/conf', '/data/conf'], 'EXDEV'],
    ['renameSync', ['/data/d/f', '/mnt/f'], 'EXDEV'],
    ['renameSync', ['/data', '/mnt/f'], 'EBUSY'],
    ['renameSync', ['/mnt/usb', '/other'], 'EBUSY'],
    ['renameSync', ['/mnt/no', '/other'], 'ENOENT'],
    ['renameSync', ['/etc/no', '/mnt/f'], 'ENOENT'],
    ['linkSync', ['/data/d/f', '/mnt/f'], 'EXDEV'],
    ['linkSync', ['/data/d/f', '/mnt/usb/f'], 'EXDEV'],
    ['linkSync', ['/data/d/f', '/etc/conf'], 'EEXIST'],
  ])('%s(%j) gives %s and changes nothing', (method, args, code) => {
    const { fs, root, data, deep } = setUp();
    const before = JSON.stringify([root, data, deep]);
    expect(outcome(() => fs[method](...args))).toBe(code);
    expect(JSON.stringify([root, data, deep])).toBe(before);
  });

  test('one filesystem mounted twice is two mounts', () => {
    const shared = MemMapFs.from({ '/f': '' });
    expect(outcome(() => new MountFs({ '/a': shared, '/b': shared }).renameSync('/a/f', '/b/g'))).toBe('EXDEV');
  });

  test('are out of reach below a folder that may not be searched', () => {
    const { fs, root } = setUp({ uid: 1000 });
    root.mkdirSync('/mnt', 0o600);
    expect(['/mnt/usb', '/mnt/usb/g'].map((path) => outcome(() => fs.statSync(path)))).toEqual(['EACCES', 'EACCES']);
  });
});

describe('a folder that exists only on the way to a mount point', () => {
  test('is made in the mount beneath when something is put in it', () => {
    const { fs, root } = setUp();
    fs.writeFileSync('/mnt/f', 'new');
    expect([text(root, '/mnt/f'), names(fs.readDirSync('/mnt'))]).toEqual(['new', ['f', 'usb']]);
  });

  test.each(['renameSync', 'linkSync'])('takes a name from the mount beneath by %s', (method) => {
    const { fs, root } = setUp();
    fs[method]('/etc/conf', '/mnt/conf');
    expect(text(root, '/mnt/conf')).toBe('root');
  });

  test('is read-only with nothing mounted beneath', () => {
    const fs = new MountFs({ '/a/b': new MemMapFs() });
    fs.writeFileSync('/a/b/f', '', { atomic: true });
    expect([names(fs.readDirSync('/a/b/..')), outcome(() => fs.mkdirSync('/c'))]).toEqual([['b'], 'EROFS']);
  });

  test('covers a link, which is never followed', () => {
    const { fs, root } = setUp();
    root.symlinkSync('/etc', '/mnt');
    expect([fs.existsSync('/mnt/conf'), outcome(() => fs.writeFileSync('/mnt/f', ''))]).toEqual([false, 'EROFS']);
    expect([text(fs, '/mnt/usb/../usb/g'), root.existsSync('/etc/f')]).toEqual(['deep', false]);
  });
});

test('links and dots resolve across mounts', () => {
  const { fs } = setUp();
  fs.symlinkSync('/etc/conf', '/data/absolute');
  fs.symlinkSync('../../data/d', '/mnt/usb/relative');
  fs.symlinkSync('/mnt/usb/made', '/etc/dangling');
  fs.symlinkSync('/data/loop', '/loop');
  fs.symlinkSync('/loop', '/data/loop');
  fs.writeFileSync('/etc/dangling', 'made');
  const paths = ['/data/absolute', '/mnt/usb/relative/f', '/mnt/usb/relative/../../etc/conf', '/mnt/usb/made'];
  expect(paths.map((path) => text(fs, path))).toEqual(['root', 'data', 'root', 'made']);
  expect([fs.realpathSync('/mnt/usb/relative'), outcome(() => fs.statSync('/loop'))]).toEqual(['/data/d', 'ELOOP']);
});

test('a mounted jail can be left by "..", and its errors name only the given path', () => {
  const folder = tempFolder();
  const fs = new MountFs({ '/': MemMapFs.from({ '/f': 'root' }), '/jail': new BasePathFs(new OsFs(), folder) });
  expect(text(fs, '/jail/../f')).toBe('root');
  expect(() => text(fs, '/jail/no')).toThrow(/^ENOENT: no such file or directory, open '\/jail\/no'$/);
});

test('a store without links is sent a read or a write with no lookup', async () => {
  const { fs: store, take } = recorded(remoteOver(MemMapFs.from({ '/a/b/f': 'text' })).fs);
  const fs = new MountFs({ '/': new MemMapFs(), '/store': store });
  await fs.writeFile('/store/a/b/g', await fs.readFile('/store/a/b/f'));
  expect(take()).toEqual(['readFile /a/b/f', 'writeFile /a/b/g']);
});

test('capabilities follow the mounts', () => {
  const fs = new MountFs({ '/': new MemMapFs(), '/fixed': new ReadOnlyFs(new MemMapFs()) });
  expect(fs.capabilities).toEqual(new MemMapFs().capabilities);
  fs.mount('/store', remoteOver(new MemMapFs()).fs);
  expect(fs.capabilities).toMatchObject({
    sync: false,
    writable: true,
    symlinks: true,
    permissions: false,
    watch: false,
  });
  expect(outcome(() => fs.statSync('/'))).toBe('ENOTSUP');
  fs.unmount('/store');
  expect(fs.capabilities.sync).toBe(true);
});

test('bad mounts are refused, and leave the table as it was', () => {
  const { fs } = setUp();
  const other = new MemMapFs();
  const attempts = [
    () => fs.mount('/data', other),
    () => fs.unmount('/etc'),
    () => fs.mount('/self', new ReadOnlyFs(fs)),
    () => fs.mount('relative', other),
    () => fs.mount('/a/../b', other),
    () => fs.mount('/a', {}),
    () => new MountFs(other),
    () => new MountFs(new Map([['/', other]])),
  ];
  const [value, type] = ['ERR_INVALID_ARG_VALUE', 'ERR_INVALID_ARG_TYPE'];
  expect(attempts.map(outcome)).toEqual(['EBUSY', 'EINVAL', 'ELOOP', value, value, type, type, type]);
  expect(names(fs.readDirSync('/'))).toEqual(['data', 'etc', 'mnt']);
});

describe('watch', () => {
  test('reports from every mount below, as they come and go, and nothing that is covered', async () => {
    const { fs, root, deep } = setUp();
    const events = fs.watch('/', { recursive: true });
    const late = new MemMapFs();
    fs.mkdirSync('/data/d/new');
    root.removeSync('/data/covered');
    deep.removeSync('/g');
    fs.mount('/late', late);
    late.mkdirSync('/seen');
    fs.unmount('/late');
    late.mkdirSync('/unseen');
    fs.mkdirSync('/end');
    expect(await eventsUntil(events, '/end')).toEqual([
      'added /data/d/new',
      'removed /mnt/usb/g',
      'added /late',
      'added /late/seen',
      'removed /late',
    ]);
  });

  test('names paths as the caller did, and stays shallow unless recursive', async () => {
    const { fs } = setUp();
    fs.symlinkSync('/data', '/l');
    const events = fs.watch('/l');
    for (const path of ['/data/d/deep', '/etc/other', '/data/new', '/data/end']) fs.mkdirSync(path);
    expect(await eventsUntil(events, '/l/end')).toEqual(['added /l/new']);
  });

  test('gives ENOTSUP rather than miss the changes of a mount', async () => {
    const fs = new MountFs({ '/': new MemMapFs(), '/store': remoteOver(new MemMapFs()).fs });
    await expect(fs.watch('/', { recursive: true }).next()).rejects.toMatchObject({ code: 'ENOTSUP' });
  });
});
