// What a MemMapFs does under other platforms' rules. test/windows/memory.test.ts compares `win32` with Windows Node.
import { win32 } from 'node:path';
import {
  BasePathFs,
  CacheOnReadFs,
  CopyOnWriteFs,
  copy,
  FilterFs,
  file,
  glob,
  MemMapFs,
  MountFs,
  ReadOnlyFs,
  readTree,
  symlink,
  tempDir,
  walkSync,
  writeTree,
} from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, test } from 'vitest';
import { codeOf, namesIn } from '../../support/outcomes';

const windows = (files = {}, options = {}) => MemMapFs.from(files, { platform: 'win32', ...options });

describe('win32', () => {
  test.each([
    'c:/APP/a.txt',
    '\\app\\A.TXT',
    'app/a.txt',
    'C:app\\a.txt',
    '\\\\?\\C:\\app\\a.txt',
    '/C:/app/a.txt',
    'C:\\..\\app\\missing\\..\\a.txt\\',
  ])('%s is one more spelling of a path', async (path) => {
    const fs = windows({ 'C:\\app\\a.txt': 'x' });
    expect(await fs.readFile(path, 'utf8')).toBe('x');
    expect(await fs.realpath(path)).toBe('C:\\app\\a.txt');
    expect((await fs.stat(path)).name.toLowerCase()).toBe('a.txt');
  });

  test('toJSON spells paths as Windows does, and from reads them back', () => {
    const json = { 'C:\\a\\B': 'b', 'C:\\l': symlink('a\\B'), 'D:\\': null, '\\\\server\\share\\f': 's' };
    expect(windows(json).toJSON()).toEqual(json);
    expect(windows(json).fork().readFileSync('c:/L', 'utf8')).toBe('b');
    expect(windows().toJSON()).toEqual({});
  });

  test('drives are apart, and only mkdirAll adds one', async () => {
    const fs = windows({ '/f': 'c', '//server/share/f': 's' });
    expect(await codeOf(fs.mkdir('D:\\d'))).toBe('ENOENT');
    await fs.mkdirAll('d:\\d');
    expect(await namesIn(fs, 'D:\\..')).toEqual(['d']);
    expect(await namesIn(fs, '/')).toEqual(['f']);
    expect(await codeOf(fs.rename('/f', 'D:\\f'))).toBe('EXDEV');
    expect(await codeOf(fs.link('/f', '\\\\SERVER\\share\\g'))).toBe('EXDEV');
    expect(await codeOf(fs.rename('D:\\', 'E:\\'))).toBe('EPERM');
    expect(await codeOf(fs.removeAll('D:\\d\\..'))).toBe('EINVAL');
    await fs.removeAll('D:\\');
    expect(await codeOf(fs.remove('D:\\'))).toBe('EPERM');
    await fs.removeAll('/');
    expect(fs.toJSON()).toEqual({ 'D:\\': null, '\\\\server\\share\\f': 's' });
  });

  test.each([
    ...[...'?<>"|*:\t'].map((character) => [`a${character}b`, 'ENOENT', 'EINVAL']),
    ...['CON', 'nul', 'aux.js', 'Com1.tar.gz', 'lpt9 '].map((name) => [name, 'EINVAL', 'EINVAL']),
    ['x'.repeat(256), 'ENOENT', 'ENOENT'],
  ])('no entry can be named %j', async (name, code, mkdirCode) => {
    const fs = windows({ f: '' });
    const path = `C:\\${name}`;
    const calls = [fs.writeFile(path, ''), fs.rename('f', path), fs.link('f', path), fs.symlink('f', path)];
    expect(await Promise.all(calls.map(codeOf))).toEqual(Array(4).fill(code));
    expect(await codeOf(fs.mkdir(path))).toBe(mkdirCode);
    expect(await fs.exists(path)).toBe(false);
  });

  test('case is ignored letter by letter, and Unicode form is not', async () => {
    const names = ['console', 'com10', 'é', 'e\u0301', 'ß', 'ss', 'k', '\u212a', 'é'.repeat(255)];
    const fs = windows(Object.fromEntries(names.map((name) => [name, name])));
    expect(await namesIn(fs, '/')).toHaveLength(names.length);
    expect(await fs.readFile('É', 'utf8')).toBe('é');
    await fs.rename('console', 'Console');
    expect(await fs.realpath('CONSOLE')).toBe('C:\\Console');
  });

  test('a read-only file cannot be written or replaced, but can be moved and removed', async () => {
    const fs = windows({ locked: file('x', { mode: 0o555 }), other: file('', { mode: 0o700 }) });
    expect([fs.statSync('locked').mode, fs.statSync('other').mode]).toEqual([0o100444, 0o100666]);
    expect(await codeOf(fs.appendFile('locked', 'y'))).toBe('EPERM');
    expect(await codeOf(fs.writeFile('locked', 'y', { atomic: true }))).toBe('EPERM');
    expect(await codeOf(fs.rename('other', 'locked'))).toBe('EPERM');
    await fs.rename('locked', 'moved');
    await fs.remove('moved');
    expect(fs.toJSON()).toEqual({ 'C:\\other': '' });
  });

  test('an open file cannot be replaced, nor a folder above it moved', async () => {
    const fs = windows({ 'a/b/f': 'old', g: 'new' });
    const open = await fs.open('a/b/f');
    expect(await codeOf(fs.rename('g', 'a/b/f'))).toBe('EPERM');
    expect(await codeOf(fs.rename('a', 'z'))).toBe('EPERM');
    await open.close();
    await fs.rename('g', 'a/b/f');
    await fs.rename('a', 'z');
    expect(fs.toJSON()).toEqual({ 'C:\\z\\b\\f': 'new' });
  });

  test('links take either separator, cross drives, and never climb out of one', async () => {
    const fs = windows({
      'D:\\d\\f': 'x',
      abs: symlink('d:/d'),
      'D:\\up': symlink('..\\..\\d'),
      root: symlink('\\abs'),
    });
    for (const path of ['abs\\f', 'D:\\up\\f', 'root\\f']) expect(await fs.realpath(path)).toBe('D:\\d\\f');
    expect([await fs.readlink('abs'), await fs.readlink('root')]).toEqual(['D:\\d', 'C:\\abs']);
  });

  test('the first drive takes none of maxEntries', async () => {
    expect(await codeOf(windows({ a: '' }, { maxEntries: 1 }).mkdir('b'))).toBe('ENOSPC');
  });
});

describe('over win32', () => {
  const project = () => windows({ 'C:\\App': { 'a.txt': 'a', src: { 'b.ts': 'b' }, empty: {} } });
  const FLAT = { 'a.txt': 'a', empty: null, 'src/b.ts': 'b' };

  test.each([
    ['nothing', (fs) => fs],
    ['an overlay', (fs) => new CopyOnWriteFs(fs)],
    ['a filter', (fs) => new FilterFs(fs, () => true)],
    ['a cache', (fs) => new CacheOnReadFs(fs, new MemMapFs())],
    ['a mount table', (fs) => new MountFs({ '/': fs })],
    ['a FaultFs', (fs) => new FaultFs(fs)],
  ])('with %s on top, Windows paths work', async (name, wrap) => {
    const source = project();
    const fs = wrap(source);
    expect(await readTree(fs, 'c:\\app')).toEqual(FLAT);
    await fs.writeFile('C:\\APP\\out\\deep\\f', 'f', { parents: true, atomic: true });
    await fs.appendFile('/app/A.TXT', '+');
    await fs.rename('C:\\app\\SRC\\b.ts', 'C:\\app\\out\\b.ts');
    await fs.remove('C:\\app\\empty');
    await fs.removeAll('C:\\app\\out\\deep');
    // A mount table gives each name as it was asked for.
    expect(await fs.realpath('c:/app/OUT')).toBe(name === 'a mount table' ? 'C:\\app\\OUT' : 'C:\\App\\out');
    if (name === 'an overlay') await fs.commit();
    for (const each of [fs, source]) {
      expect(await readTree(each, 'C:\\App')).toEqual({ 'a.txt': 'a+', 'out/b.ts': 'b', src: null });
    }
  });

  test('a commit of a name that Windows refuses changes nothing', async () => {
    const source = project();
    const overlay = new CopyOnWriteFs(source);
    await overlay.writeFile('C:\\App\\a.txt', 'changed');
    await overlay.writeFile('C:\\App\\src\\nul.ts', '');
    expect(await codeOf(overlay.commit())).toBe('EINVAL');
    expect(await readTree(source, 'C:\\App')).toEqual(FLAT);
  });

  test('a jail and a read-only view hold', async () => {
    const source = project();
    const jail = new BasePathFs(source, 'c:\\app');
    await writeTree(jail, 'src\\new', { f: 'f' });
    await jail.remove('EMPTY');
    expect(await readTree(source, 'C:\\App')).toEqual({ 'a.txt': 'a', 'src/b.ts': 'b', 'src/new/f': 'f' });
    expect(await codeOf(new BasePathFs(source, 'C:\\App\\src').readFile('..\\a.txt'))).toBe('EACCES');
    expect(await codeOf(new ReadOnlyFs(source).writeFile('C:\\App\\a.txt', ''))).toBe('EROFS');
  });

  test('walk, glob, copy and tempDir work', async () => {
    const fs = project();
    const walked = [...walkSync(fs, 'C:\\App\\src')];
    expect(walked.map(({ entry }) => entry.name)).toEqual(['src', 'b.ts']);
    expect(await fs.readFile(walked[1].path, 'utf8')).toBe('b');
    expect(await glob(fs, '**/*.ts', { cwd: 'C:\\app' })).toEqual(['src/b.ts']);
    expect(await glob(fs, 'C:/App/**/*.ts')).toEqual(['C:/App/src/b.ts']);
    const linux = new MemMapFs();
    await copy(fs, 'C:\\app', linux, '/app');
    await copy(linux, '/app', fs, 'C:\\Back\\app');
    expect(await readTree(fs, 'C:\\back\\app')).toEqual(FLAT);
    await expect(copy(fs, 'C:\\App', fs, 'c:/APP/src/inside')).rejects.toThrow('EINVAL');
    expect(await fs.isDir(await tempDir(fs, 'C:\\App'))).toBe(true);
  });

  test('toNodeFs gives Windows paths and codes', async () => {
    const fs = toNodeFs(project());
    expect(fs.realpathSync.native('c:/app/SRC')).toBe('C:\\App\\src');
    expect(fs.readdirSync('C:\\App', { recursive: true }).sort()).toEqual(['a.txt', 'empty', 'src', 'src\\b.ts']);
    fs.cpSync('C:\\App', win32.join('C:\\', 'x', 'y'), { recursive: true });
    expect(await codeOf(fs.promises.unlink('C:\\x'))).toBe('EPERM');
    fs.chmodSync('C:\\x\\y\\a.txt', 0o444);
    fs.rmSync('C:\\x', { recursive: true });
    expect(fs.readdirSync('C:\\')).toEqual(['App']);
  });
});

test('darwin ignores case and Unicode form, or with caseInsensitive false only the form', async () => {
  const files = { '/Caf\u00e9': 'x' };
  const mac = MemMapFs.from(files, { platform: 'darwin' });
  expect(await mac.realpath('/CAFE\u0301')).toBe('/Caf\u00e9');
  const strict = MemMapFs.from(files, { platform: 'darwin', caseInsensitive: false });
  expect([await strict.exists('/Cafe\u0301'), await strict.exists('/caf\u00e9')]).toEqual([true, false]);
});

test('an unknown platform is refused', () => {
  expect(() => new MemMapFs({ platform: 'windows' })).toThrow('"win32"');
});

test.each(['linux', 'darwin', 'win32'])('%s holds names that are not UTF-8, through JSON too', async (platform) => {
  const tree = { 'caf\udce9': 'a', 'caf\udcc9': 'b', [`d/${'\udcff'.repeat(255)}`]: '', l: symlink('caf\udce9') };
  const fs = MemMapFs.from(JSON.parse(JSON.stringify(MemMapFs.from(tree, { platform }))), { platform });
  expect(await readTree(fs)).toEqual(tree);
  expect(await fs.lstat('l')).toMatchObject({ size: 4 });
});
