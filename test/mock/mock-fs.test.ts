import assert from 'node:assert';
import fs, { readFileSync } from 'node:fs';
import fsp, { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { defineFs, MemMapFs, OsFs, ReadOnlyFs } from 'stratafs';
import { FaultFs, mockFs } from 'stratafs/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { tempFolder } from '../support/temp';
import { asOrdinaryUser } from '../support/user';

const require = createRequire(import.meta.url);
const disk = new OsFs();

describe.each([
  ['files over the disk', (files) => mockFs(files)],
  ['a whole filesystem', (files) => mockFs(MemMapFs.from(files))],
])('mockFs with %s', (_name, mockWith) => {
  test('is seen however node:fs was imported, until it is restored', async () => {
    const path = `${tempFolder()}/f`;
    disk.writeFileSync(path, 'real');
    const readEveryWay = async () => [
      fs.readFileSync(path, 'utf8'),
      readFileSync(path).toString(),
      require('node:fs').readFileSync(path, 'utf8'),
      await promisify(fs.readFile)(path, 'utf8'),
      await fs.promises.readFile(path, 'utf8'),
      await fsp.readFile(path, 'utf8'),
      await readFile(path, 'utf8'),
      await require('node:fs/promises').readFile(path, 'utf8'),
      await (await import('node:fs/promises')).readFile(path, 'utf8'),
      await text(fs.createReadStream(path)),
      await text(new fs.ReadStream(path)),
    ];
    const before = [{ ...fs }, { ...fsp }];
    {
      using _mock = mockWith({ [path]: 'mocked' });
      expect(new Set(await readEveryWay())).toEqual(new Set(['mocked']));
    }
    expect(new Set(await readEveryWay())).toEqual(new Set(['real']));
    expect([{ ...fs }, { ...fsp }]).toEqual(before);
  });

  test('takes opendir, cp, rm, streams and handles, and the disk is untouched', async () => {
    const root = tempFolder();
    using mock = mockWith({ [`${root}/a/b/f`]: 'text' });
    await fsp.cp(`${root}/a`, `${root}/c`, { recursive: true });
    fs.cpSync(`${root}/c`, `${root}/d`, { recursive: true });
    await promisify(fs.rm)(`${root}/c`, { recursive: true });
    await pipeline(fs.createReadStream(`${root}/d/b/f`), fs.createWriteStream(`${root}/piped`));
    const handle = await fsp.open(`${root}/piped`, 'a');
    await fsp.appendFile(handle, '1');
    fs.writeSync(handle.fd, '2');
    await pipeline(['3'], fs.createWriteStream('', { fd: handle }));
    const names = [];
    for await (const entry of await fsp.opendir(root)) names.push(entry.name);
    expect(names).toEqual(['a', 'd', 'piped']);
    expect(mock.fs.readFileSync(`${root}/piped`, 'utf8')).toBe('text123');
    expect(disk.readDirSync(root)).toEqual([]);
  });

  test('takes the functions that hang on other functions', async () => {
    using _mock = mockWith({ '/mocked/f': 'abc', '/mocked/link': { symlink: 'f' } });
    expect(fs.realpathSync.native('/mocked/link')).toBe('/mocked/f');
    expect(await promisify(fs.realpath.native)('/mocked/link')).toBe('/mocked/f');
    expect(await promisify(fs.exists)('/mocked/f')).toBe(true);
    const fd = fs.openSync('/mocked/f');
    expect(await promisify(fs.read)(fd, Buffer.alloc(9), 0, 9, 0)).toMatchObject({ bytesRead: 3 });
  });

  test('has a working directory and a temp folder', () => {
    using mock = mockWith({});
    fs.writeFileSync('relative.txt', 'text');
    expect(mock.fs.readFileSync(`${process.cwd()}/relative.txt`, 'utf8')).toBe('text');
    expect(disk.existsSync(fs.mkdtempSync(`${tmpdir()}/stratafs-`))).toBe(false);
    expect(disk.existsSync('relative.txt')).toBe(false);
  });

  test('leaves descriptors, handles and calls from before on the disk', async () => {
    const root = tempFolder();
    const fd = fs.openSync(`${root}/log`, 'a');
    const handle = await fsp.open(`${root}/log`, 'a');
    const underWay = promisify(fs.writeFile)(`${root}/under-way`, 'real');
    using _mock = mockWith({});
    fs.writeSync(fd, '1');
    fs.appendFileSync(fd, Buffer.from('2'));
    await fsp.appendFile(handle, '3');
    await pipeline(['4'], fs.createWriteStream('', { fd }));
    await Promise.all([handle.close(), underWay]);
    expect(disk.readFileSync(`${root}/log`, 'utf8')).toBe('1234');
    expect(disk.readFileSync(`${root}/under-way`, 'utf8')).toBe('real');
  });

  test('lets OsFs reach the disk, in both forms', async () => {
    const root = tempFolder();
    using mock = mockWith({ [`${root}/text`]: 'mocked' });
    const events = disk.watch(root, { recursive: true });
    disk.writeFileSync(`${root}/text`, 'real');
    await disk.writeFile(`${root}/d/bytes`, Buffer.from('real'), { parents: true, atomic: true });
    disk.truncateSync(`${root}/d/bytes`, 2);
    expect([disk.readFileSync(`${root}/text`, 'utf8'), `${await disk.readFile(`${root}/d/bytes`)}`]).toEqual([
      'real',
      're',
    ]);
    expect((await events.next()).value).toEqual({ kind: 'added', path: `${root}/text` });
    await events.return();
    mock.restore();
    expect(fs.readdirSync(root, { recursive: true }).sort()).toEqual(['d', 'd/bytes', 'text']);
  });

  test('settles promises and callbacks under fake timers', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'setImmediate', 'setInterval', 'queueMicrotask', 'Date'] });
    onTestFinished(() => void vi.useRealTimers());
    using _mock = mockWith({ '/mocked/f': 'a' });
    await fsp.appendFile('/mocked/f', 'b');
    expect(await promisify(fs.readFile)('/mocked/f', 'utf8')).toBe('ab');
  });

  test('takes a function that is handed straight to Node or the runner', async () => {
    const root = tempFolder();
    using mock = mockWith({ [root]: null });
    const making = (name) => fs.mkdirSync.bind(fs, `${root}/${name}`, {});
    assert.doesNotThrow(making('assert'));
    expect(making('expect')).not.toThrow();
    setImmediate(making('immediate'));
    await Promise.resolve().then(making('promise'));
    await new Promise(setImmediate);
    expect(mock.fs.readDirSync(root)).toHaveLength(4);
    expect(disk.readDirSync(root)).toEqual([]);
  });

  test('feeds fs.watch', async () => {
    using _mock = mockWith({ '/mocked': null });
    const watcher = fs.watch('/mocked');
    const changed = new Promise((resolve) => watcher.once('change', (...args) => resolve(args)));
    fs.mkdirSync('/mocked/new');
    expect(await changed).toEqual(['rename', 'new']);
    watcher.close();
  });

  test('nests, and ends in any order', () => {
    const read = () => fs.readFileSync('/mocked', 'utf8');
    using outer = mockWith({ '/mocked': 'outer' });
    const fd = fs.openSync('/mocked');
    using middle = mockWith({ '/mocked': 'middle' });
    using inner = mockWith({ '/mocked': 'inner' });
    expect([read(), fs.readFileSync(fd, 'utf8')]).toEqual(['inner', 'outer']);
    middle.restore();
    middle.restore();
    expect(read()).toBe('inner');
    inner.restore();
    expect(read()).toBe('outer');
    outer.restore();
    expect(read).toThrow(/^ENOENT/);
  });

  test('works under a spy, and a spy that outlives it does no harm', () => {
    const root = tempFolder();
    disk.writeFileSync(`${root}/lazy.cjs`, 'module.exports = 1');
    disk.writeFileSync(`${root}/later.cjs`, 'module.exports = 2');
    using first = mockWith({ '/mocked': 'first' });
    const spy = vi.spyOn(fs, 'readFileSync');
    expect([fs.readFileSync('/mocked', 'utf8'), require(`${root}/lazy.cjs`)]).toEqual(['first', 1]);
    expect(spy).toHaveBeenCalledWith('/mocked', 'utf8');
    first.restore();
    spy.mockRestore();
    expect(() => fs.readFileSync('/mocked')).toThrow(/^ENOENT/);
    using _second = mockWith({ '/mocked': 'second' });
    expect([fs.readFileSync('/mocked', 'utf8'), require(`${root}/later.cjs`)]).toEqual(['second', 2]);
  });
});

describe('files over the disk', () => {
  test('other reads fall through, and changes() lists only what was written since', async () => {
    const root = tempFolder();
    disk.writeFileSync(`${root}/real`, 'real');
    using mock = mockFs({ [`${root}/given`]: 'given', 'relative/bytes': Buffer.from([1]) });
    expect(fs.readdirSync(root)).toEqual(['given', 'real']);
    expect(fs.readFileSync(`${process.cwd()}/relative/bytes`)).toEqual(Buffer.from([1]));
    fs.renameSync(`${root}/real`, `${root}/moved`);
    expect(await mock.fs.changes()).toEqual([
      { path: `${root}/moved`, kind: 'added' },
      { path: `${root}/real`, kind: 'removed' },
    ]);
    await mock.fs.commit();
    expect(disk.readDirSync(root)).toEqual([{ name: 'real', type: 'file' }]);
  });

  test('an ordinary user can put files in folders that they cannot write, and owns them', () =>
    asOrdinaryUser(() => {
      const root = tempFolder();
      disk.writeFileSync(`${root}/secret`, 'real', { mode: 0 });
      disk.chmodSync(root, 0o500);
      using _mock = mockFs({
        '/etc/stratafs/app.json': '{}',
        '/top': 'top',
        [`${root}/secret`]: 'given',
        '/usr': null,
      });
      fs.appendFileSync('/top', '!');
      fs.renameSync('/etc/stratafs/app.json', '/usr/app.json');
      expect(['/top', '/usr/app.json', `${root}/secret`].map((path) => fs.readFileSync(path, 'utf8'))).toEqual([
        'top!',
        '{}',
        'given',
      ]);
      expect(() => fs.writeFileSync('/etc/stratafs.json', '')).toThrow(/^EACCES/);
    }));

  test('a key leads through links to folders, and replaces a link at its end', () => {
    const root = tempFolder();
    disk.writeFileSync(`${root}/target/real`, 'real', { parents: true });
    disk.symlinkSync('target', `${root}/folder`);
    disk.symlinkSync('target/real', `${root}/file`);
    using _mock = mockFs({ [`${root}/folder/new/f`]: 'through', [`${root}/file`]: 'instead' });
    const paths = ['folder/new/f', 'target/new/f', 'file', 'target/real'];
    expect(paths.map((path) => fs.readFileSync(`${root}/${path}`, 'utf8'))).toEqual([
      'through',
      'through',
      'instead',
      'real',
    ]);
  });

  test('/dev/null takes writes', () => {
    using mock = mockFs();
    fs.writeFileSync('/dev/null', 'noise');
    expect(mock.fs.changesSync()).toEqual([]);
  });

  test.each([
    [null, /plain object/],
    ['/path', /plain object/],
    [new Map(), /plain object/],
    [{ '/mocked': 3 }, /files\[\/mocked\]/],
    [{ '/mocked': { nested: 3 } }, /files\[\/mocked\/nested\]/],
    [{ '/mocked': 'file', '/mocked/below': '' }, /^EEXIST.*'\/mocked\/below'/],
    [{ [tmpdir()]: 'text' }, /^EISDIR/],
  ])('refuses %o, and mocks nothing', (files, message) => {
    const before = fs.statSync;
    expect(() => mockFs(files)).toThrow(message);
    expect(fs.statSync).toBe(before);
  });
});

describe('a whole filesystem', () => {
  test("hides the disk from a test, even the test's own source", () => {
    using _mock = mockFs(new MemMapFs());
    for (const path of [new URL(import.meta.url), require.resolve('vitest/package.json')]) {
      expect(fs.existsSync(path)).toBe(false);
    }
  });

  test('may be a FaultFs, whose rules and record the set-up leaves alone', () => {
    const faulty = new FaultFs(new MemMapFs());
    faulty.fail({ times: 1, code: 'EMFILE' });
    using _mock = mockFs(faulty);
    expect(() => fs.writeFileSync('f', '')).toThrow("EMFILE: too many open files, open 'f'");
    expect(faulty.calls).toEqual([{ op: 'open', path: `${process.cwd()}/f`, error: 'EMFILE' }]);
  });

  test('may be read-only, or unable to block', async () => {
    using _readOnly = mockFs(new ReadOnlyFs(new MemMapFs()));
    expect(() => fs.mkdirSync('/d')).toThrow(/^EROFS/);
    const stat = async (path) => ({ type: path === '/' ? 'directory' : 'file' });
    using _remote = mockFs(defineFs({ stat, readDir: async () => [], readFile: async () => 'far' }));
    expect(await fsp.readFile('/f', 'utf8')).toBe('far');
  });
});

test('every function of this Node has a counterpart', () => {
  using _mock = mockFs(new MemMapFs());
  const missing = [fs, fsp].flatMap((module) =>
    Object.keys(module).filter((name) => {
      if (!/^[a-z]/.test(name) || typeof module[name] !== 'function') return false;
      try {
        module[name]()?.catch?.(() => {});
      } catch (error) {
        return error.message.startsWith('mockFs has no');
      }
      return false;
    }),
  );
  expect(missing).toEqual([]);
});
