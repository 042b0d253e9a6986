// Each argument is obeyed, refused or warned of.
import { Readable } from 'node:stream';
import fc from 'fast-check';
import {
  BasePathFs,
  CopyOnWriteFs,
  Fs,
  glob,
  MemMapFs,
  MountFs,
  memFile,
  ReadOnlyFs,
  readTree,
  writeTreeSync,
} from 'stratafs';
import { HttpFs } from 'stratafs/http';
import { fromNodeFs, toNodeFs } from 'stratafs/node';
import { FaultFs } from 'stratafs/testing';
import { afterEach, expect, test, vi } from 'vitest';
import { encodeWithoutBuffer } from '../../src/core/encode-text';

afterEach(() => vi.restoreAllMocks());

const ENCODINGS = ['utf8', 'utf-8', 'utf16le', 'ucs-2', 'latin1', 'binary', 'ascii', 'hex', 'base64', 'base64url'];

test.each([...ENCODINGS, 'UTF-8', 'Base64'])('text is written and read as %s', async (encoding) => {
  const fs = new MemMapFs();
  const text = Buffer.from('hé, ho!!').toString(encoding);
  const bytes = Buffer.from(text, encoding);
  await fs.writeFile('/f', text, { encoding });
  fs.appendFileSync('/f', text, encoding);
  await fs.appendFile('/f', Readable.from([text, bytes]), { encoding });
  expect(await fs.readFile('/f', { encoding: null })).toEqual(Buffer.concat(Array(4).fill(bytes)));
  await fs.writeFile('/f', text, { encoding, atomic: true });
  expect(await fs.readFile('/f', { encoding })).toBe(text);
});

test('without Buffer, text is encoded as Buffer does it', () => {
  const text = fc.string({ unit: fc.constantFrom(...'0aFz+/-_ é=') });
  const property = fc.property(text, fc.constantFrom(...ENCODINGS), (given, encoding) => {
    const padded = encoding.startsWith('base64') ? given.replace(/=.*/, '=') : given;
    expect([...encodeWithoutBuffer(padded, encoding)]).toEqual([...Buffer.from(padded, encoding)]);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a bad encoding or an aborted signal leaves the file whole', async () => {
  const fs = MemMapFs.from({ f: 'old' });
  const signal = AbortSignal.abort();
  await expect(fs.writeFile('/f', 'new', { encoding: 'utf9' })).rejects.toThrow('"encoding"');
  await expect(fs.writeFile('/f', 'new', { signal })).rejects.toBe(signal.reason);
  await expect(fs.writeFile('/f', Readable.from(['new']), { signal })).rejects.toBe(signal.reason);
  await expect(fs.readFile('/f', { signal })).rejects.toBe(signal.reason);
  expect(fs.toJSON()).toEqual({ '/f': 'old' });
});

test('an abort ends the write of a stream that has stalled', async () => {
  const fs = MemMapFs.from({ f: 'old' });
  const controller = new AbortController();
  async function* stalling() {
    yield 'new';
    setTimeout(() => controller.abort(), 1);
    await new Promise(() => {});
  }
  await expect(fs.writeFile('/f', stalling(), { signal: controller.signal, atomic: true })).rejects.toThrow('abort');
  expect(fs.toJSON()).toEqual({ '/f': 'old' });
});

test('flush makes the content outlast a power cut', async () => {
  const fs = new FaultFs(MemMapFs.from({ a: '', b: '' }));
  await fs.writeFile('/a', 'kept', { flush: true });
  await fs.writeFile('/b', 'lost');
  expect(fs.crash().toJSON()).toEqual({ '/a': 'kept', '/b': '' });
});

test('mkdir takes the options of node:fs', async () => {
  const fs = new MemMapFs();
  await fs.mkdir('/a/b', { recursive: true, mode: 0o700 });
  expect((await fs.stat('/a/b')).mode).toBe(0o40700);
  await expect(fs.mkdir('/c/d', { recursive: false })).rejects.toThrow('ENOENT');
});

test('a rename that asks not to overwrite is refused', async () => {
  const fs = MemMapFs.from({ a: 'a', b: 'b' });
  await expect(fs.rename('/a', '/b', { overwrite: false })).rejects.toThrow(TypeError);
  expect(fs.toJSON()).toEqual({ '/a': 'a', '/b': 'b' });
});

test.each([
  ['readdir', 'fs.readDir(path)'],
  ['rmSync', 'fs.removeAllSync(path)'],
  ['unlink', 'fs.remove(path)'],
  ['createReadStream', 'readable'],
])('%s names our method', (name, ours) => {
  expect(() => new MemMapFs()[name]('/')).toThrow(ours);
});

test.each([
  ['MemMapFs.from', () => new MemMapFs({ '/a': 'x', '/b': 'y' })],
  ['win32', () => new MemMapFs({ platform: 'win32', uid: 5 })],
  ['parents', (fs) => fs.writeFileSync('/f', '', { recursive: true })],
  ['removeAll', (fs) => fs.removeSync('/f', { recursive: true })],
  ['walk', (fs) => fs.readDirSync('/', { recursive: true })],
  ['exists', (fs) => fs.statSync('/', { throwIfNoEntry: false })],
  ['promise', (fs) => fs.stat('/', () => {})],
  ['readAt', () => memFile('f').readSync(new Uint8Array(1), 0, 1, 5)],
  ['readFile never calls a callback', (fs) => fs.readFile('/f', 'utf8', () => {})],
  ['exists never calls a callback', (fs) => fs.exists('/f', () => {})],
  ['chmodSync ignores the option "recursive"', (fs) => fs.chmodSync('/', 0o700, { recursive: true })],
  ['realpathSync ignores its last argument', (fs) => fs.realpathSync('/f', 'buffer')],
  ['writeAtSync ignores its last argument', () => memFile('f').writeAtSync('aGk=', 0, 'base64')],
  ['glob ignores the option "nodir"', (fs) => glob(fs, '*', { nodir: true })],
  ['HttpFs ignores the option "index"', (fs) => new HttpFs(fs, { index: 'home.html' })],
  ['use openSandbox', (fs) => new CopyOnWriteFs(fs, undefined, { maxBytes: 1 })],
  ['nothing to commit at "*.md"', (fs) => new CopyOnWriteFs(fs).commitSync({ paths: ['/f', '*.md'] })],
  ['only some paths', (fs) => new ReadOnlyFs(fs, ['/f'])],
  ['pass a FilterFs', (fs) => readTree(fs, '/', { ignore: 'f' })],
  ['toNodeFs ignores the option "cwd"', (fs) => toNodeFs(fs, { cwd: '/a' })],
])('an ignored argument gets one warning, which names %s', (advice, call) => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  for (const _ of [1, 2]) call(MemMapFs.from({ f: '' }));
  expect(warn.mock.calls).toEqual([[expect.stringContaining(advice), { code: 'STRATAFS_IGNORED_ARGUMENT' }]]);
});

test('arguments that change nothing get no warning', () => {
  const warn = vi.spyOn(process, 'emitWarning');
  const fs = MemMapFs.from({ f: '' }, { uid: undefined });
  ['/f'].map(fs.statSync, fs);
  ['/f'].map(fs.isDirSync, fs);
  fs.symlinkSync('f', '/l', 'file');
  fs.readDirSync('/', { withFileTypes: true });
  fs.removeAllSync('/f', { recursive: true, force: true });
  expect(warn).not.toHaveBeenCalled();
});

test.each([
  ['readOnly', (fs) => new BasePathFs(fs, '/', { readOnly: true })],
  ['hide', (fs) => new CopyOnWriteFs(fs, undefined, { hide: ['.env'] })],
  ['readOnly', (fs) => new MountFs().mount('/a', fs, { readOnly: true })],
  ['root', (fs) => new HttpFs(fs, { root: '/public' })],
  ['auth', (fs) => new HttpFs(fs, { auth: 'user:password' })],
  ['root', (fs) => toNodeFs(fs, { root: '/a' })],
  ['readOnly', (fs) => fromNodeFs(toNodeFs(fs), { readOnly: true })],
  ['replaces files', (fs) => writeTreeSync(fs, '/', { f: '' }, { overwrite: false })],
])('an argument whose neglect would expose or destroy data is refused: %s', (word, call) => {
  expect(() => call(new MemMapFs())).toThrow(word);
});

test('new Fs() and a subclass with no backend point to defineLayer and defineFs', () => {
  class Bare extends Fs {}
  expect(() => new Fs()).toThrow(/defineLayer.*defineFs/);
  expect(() => new Fs({ stat() {} })).toThrow(/defineLayer.*defineFs/);
  expect(() => new Bare().statSync('/')).toThrow(/defineLayer.*defineFs/);
});

test('a subclass that overrides a method still works, with one warning; one that adds methods gets none', () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  class Helpful extends MemMapFs {
    unlink(path) {
      return this.remove(path);
    }
  }
  new Helpful();
  expect(warn).not.toHaveBeenCalled();
  class Loud extends Helpful {
    readFileSync() {
      return 'LOUD';
    }
  }
  expect([new Loud(), new Loud()].map((fs) => fs.readFileSync('/'))).toEqual(['LOUD', 'LOUD']);
  expect(warn.mock.calls.map(([message]) => message)).toEqual([expect.stringMatching(/readFileSync.*defineLayer/)]);
});
