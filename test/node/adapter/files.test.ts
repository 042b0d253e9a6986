import realFs from 'node:fs';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { MemMapFs } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { describe, expect, test } from 'vitest';
import { NODE } from '../../../src/node/versions';
import { tempFolder } from '../../support/temp';

const code = (value) => expect.objectContaining({ code: value });

// Each of these runs on node:fs too, which shows that what it expects is Node's behaviour.
describe.each(['node:fs', 'the adapter'])('on %s', (side) => {
  function setUp(content = 'one\r\ntwo\nthree') {
    const [fs, dir] = [side === 'node:fs' ? realFs : toNodeFs(new MemMapFs()), tempFolder()];
    fs.mkdirSync(dir, { recursive: true });
    fs.writeFileSync(`${dir}/f`, content);
    return { fs, dir, file: `${dir}/f` };
  }
  const testIf = (name) => test.runIf(side !== 'node:fs' || name in realFs);

  test('a FileHandle reads lines, and closes after the last', async () => {
    const { fs, file } = setUp();
    const handle = await fs.promises.open(file);
    const closed = new Promise((tell) => handle.on('close', tell));
    expect(await Readable.from(handle.readLines()).toArray()).toEqual(['one', 'two', 'three']);
    await closed;
    await handle.close();
    expect(handle.fd).toBe(-1);
    await expect(handle.stat()).rejects.toMatchObject({ code: 'EBADF', syscall: 'fstat', message: 'file closed' });
  });

  test('a FileHandle gives one web stream', async () => {
    const content = 'x'.repeat(40_000);
    const { fs, file } = setUp(content);
    await using handle = await fs.promises.open(file);
    const stream = handle.readableWebStream({ type: 'bytes' });
    expect(() => handle.readableWebStream()).toThrow(code('ERR_INVALID_STATE'));
    expect(await new Response(stream).text()).toBe(content);
  });

  test('closing a FileHandle waits for what is under way', async () => {
    const { fs, file } = setUp();
    const handle = await fs.promises.open(file, 'w');
    await Promise.all([handle.writeFile(Readable.from(['a', 'b', 'c'])), handle.close()]);
    expect(fs.readFileSync(file, 'utf8')).toBe('abc');
  });

  test('closing a FileHandle ends its streams', async () => {
    const { fs, file } = setUp();
    const handle = await fs.promises.open(file, 'r+');
    const reader = handle.createReadStream({ autoClose: false });
    expect(() => handle.createReadStream({ highWaterMark: 1, encoding: 'utf9' })).toThrow(/encoding/);
    await handle.close();
    expect([handle.fd, reader.destroyed]).toEqual([-1, true]);
    const other = await fs.promises.open(file, 'w');
    const writer = other.createWriteStream();
    for (const part of ['a', 'b', 'c']) writer.write(part);
    await other.close();
    expect(fs.readFileSync(file, 'utf8')).toBe('abc');
  });

  test('promises.writeFile takes iterables and streams', async () => {
    const { fs, file } = setUp();
    await fs.promises.writeFile(file, ['61', Buffer.from('b')], 'hex');
    await fs.promises.appendFile(file, Readable.from(['c', 'd']));
    expect(fs.readFileSync(file, 'utf8')).toBe('abcd');
    const failing = async function* () {
      yield 'x';
      throw new Error('source failed');
    };
    await expect(fs.promises.writeFile(file, failing())).rejects.toThrow('source failed');
  });

  test('a signal stops readFile and writeFile, before or just after the call', async () => {
    const { fs, dir, file } = setUp();
    const aborted = { name: 'AbortError', code: 'ABORT_ERR', cause: 'why' };
    const signal = AbortSignal.abort('why');
    await expect(fs.promises.writeFile(`${dir}/new`, 'x', { signal })).rejects.toMatchObject(aborted);
    await expect(promisify(fs.readFile)(file, { signal })).rejects.toMatchObject(aborted);
    expect(fs.readdirSync(dir)).toEqual(['f']);
    const controller = new AbortController();
    const reading = fs.promises.readFile(file, { signal: controller.signal });
    controller.abort('why');
    await expect(reading).rejects.toMatchObject(aborted);
  });

  test('content of many chunks goes through a signal whole', async () => {
    const { fs, file } = setUp();
    const content = Buffer.alloc(700_001, 'abc');
    const { signal } = new AbortController();
    await fs.promises.writeFile(file, content, { signal });
    expect((await fs.promises.readFile(file, { signal })).equals(content)).toBe(true);
  });

  test('a file of 2 GiB cannot be read whole', () => {
    const { fs, file } = setUp();
    fs.truncateSync(file, 2 ** 31);
    expect(() => fs.readFileSync(file)).toThrow('File size (2147483648) is greater than 2 GiB');
  });

  test('a Dir lists a tree, and closes after its loop', async () => {
    const { fs, dir } = setUp();
    fs.mkdirSync(`${dir}/a/b`, { recursive: true });
    const opened = await fs.promises.opendir(dir, { recursive: true });
    const paths = await Readable.from(opened)
      .map((entry) => `${entry.parentPath}/${entry.name}`)
      .toArray();
    expect(paths.sort()).toEqual([`${dir}/a`, `${dir}/a/b`, `${dir}/f`]);
    expect(() => opened.readSync()).toThrow(code('ERR_DIR_CLOSED'));
    await expect(opened.close()).rejects.toThrow(code('ERR_DIR_CLOSED'));
  });

  test('cp asks its filter, keeps times, and leaves links as written on request', async () => {
    const { fs, dir } = setUp();
    fs.mkdirSync(`${dir}/a/skipped`, { recursive: true });
    fs.renameSync(`${dir}/f`, `${dir}/a/f`);
    fs.utimesSync(`${dir}/a/f`, 1, 2);
    fs.symlinkSync('f', `${dir}/a/link`);
    const filter = async (from) => !from.endsWith('skipped');
    await fs.promises.cp(`${dir}/a`, `${dir}/b`, { recursive: true, preserveTimestamps: true, filter });
    await fs.promises.cp(`${dir}/a`, `${dir}/c`, { recursive: true, verbatimSymlinks: true });
    expect(fs.readdirSync(`${dir}/b`)).toEqual(['f', 'link']);
    expect(fs.statSync(`${dir}/b/f`).mtimeMs).toBe(2000);
    expect([fs.readlinkSync(`${dir}/b/link`), fs.readlinkSync(`${dir}/c/link`)]).toEqual([`${dir}/a/f`, 'f']);
    expect(() => fs.cpSync(`${dir}/a/f`, `${dir}/g`, { filter })).toThrow(code('ERR_INVALID_RETURN_VALUE'));
  });

  test('copyFile onto another name of the same file keeps the content', () => {
    const { fs, dir, file } = setUp('kept');
    fs.linkSync(file, `${dir}/same`);
    fs.copyFileSync(file, `${dir}/same`);
    expect(fs.readFileSync(file, 'utf8')).toBe('kept');
  });

  test('openAsBlob gives the content and type', async () => {
    const { fs, file } = setUp('blob');
    const blob = await fs.openAsBlob(file, { type: 'text/plain' });
    expect([blob.size, blob.type, await blob.text()]).toEqual([4, 'text/plain', 'blob']);
  });

  testIf('mkdtempDisposableSync')('a disposable temp folder goes with all that is in it', async () => {
    const { fs, dir } = setUp();
    {
      using first = fs.mkdtempDisposableSync(`${dir}/t-`);
      await using second = await fs.promises.mkdtempDisposable(`${dir}/t-`);
      for (const { path } of [first, second]) fs.writeFileSync(`${path}/inner`, '');
      expect(fs.readdirSync(dir)).toHaveLength(3);
    }
    expect(fs.readdirSync(dir)).toEqual(['f']);
  });

  testIf('mkstemp')('mkstemp makes and opens a private file', async () => {
    const { fs, dir } = setUp();
    const { path, handle } = await fs.promises.mkstemp(`${dir}/t-`);
    await handle.writeFile('secret');
    await handle.close();
    expect([fs.readFileSync(path, 'utf8'), fs.statSync(path).mode & 0o777]).toEqual(['secret', 0o600]);
  });

  test.runIf(NODE.readFileTakesBuffer)("readFile fills the caller's buffer", () => {
    const { fs, file } = setUp('abc');
    const buffer = Buffer.from('.....');
    expect([fs.readFileSync(file, { buffer }).toString(), buffer.toString()]).toEqual(['abc', 'abc..']);
    expect(() => fs.readFileSync(file, { buffer: Buffer.alloc(2) })).toThrow(code('ERR_INVALID_ARG_VALUE'));
  });
});

test('copyFile from a folder leaves the destination alone', () => {
  const fs = toNodeFs(MemMapFs.from({ '/d': null, '/f': 'kept' }));
  expect(() => fs.copyFileSync('/d', '/f')).toThrow("EISDIR: illegal operation on a directory, copyfile '/d' -> '/f'");
  expect(fs.readFileSync('/f', 'utf8')).toBe('kept');
});
