import { AsyncLocalStorage } from 'node:async_hooks';
import { execFileSync } from 'node:child_process';
import realFs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { BasePathFs, FsError, MemMapFs, OsFs } from 'stratafs';
import { fromNodeFs, toNodeFs } from 'stratafs/node';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createAdapter } from '../../../src/node/adapter';
import { NODE } from '../../../src/node/versions';
import { tempFolder } from '../../support/temp';

const withFiles = (files = { '/f': 'hello' }, options = {}) => toNodeFs(MemMapFs.from(files, options));
const code = (value) => expect.objectContaining({ code: value });
const shapeOf = (object, names) => Object.fromEntries(names.map((name) => [name, typeof object[name]]));

describe('toNodeFs', () => {
  test('has all that this version of Node has', async () => {
    const fs = withFiles();
    expect(shapeOf(fs, Object.keys(realFs))).toEqual(shapeOf(realFs, Object.keys(realFs)));
    expect(shapeOf(fs.promises, Object.keys(realFs.promises))).toEqual(
      shapeOf(realFs.promises, Object.keys(realFs.promises)),
    );
    await using real = await realFs.promises.open(tempFolder());
    await using ours = await fs.promises.open('/f');
    const methods = Object.getOwnPropertyNames(Object.getPrototypeOf(real));
    expect(shapeOf(ours, methods)).toEqual(shapeOf(real, methods));
  });

  test('works when destructured', async () => {
    const { writeFileSync, realpathSync, promises } = withFiles();
    const { readFile } = promises;
    const { native } = realpathSync;
    writeFileSync('/g', 'text');
    expect([await readFile('/g', 'utf8'), native('/./g')]).toEqual(['text', '/g']);
  });

  test("gives instances of Node's classes", () => {
    const fs = withFiles();
    expect(fs.statSync('/f')).toBeInstanceOf(realFs.Stats);
    expect(fs.statSync('/f')).toBeInstanceOf(fs.Stats);
    expect(fs.readdirSync('/', { withFileTypes: true })[0]).toBeInstanceOf(realFs.Dirent);
    expect(fs.opendirSync('/')).toBeInstanceOf(realFs.Dir);
    expect(() => fs.statSync('/no')).toThrow(FsError);
  });

  test('makes the Dates of a Stats once, and lets them be replaced', () => {
    const stats = withFiles(undefined, { now: () => 1234.6 }).statSync('/f');
    expect(stats.mtime).toEqual(new Date(1235));
    expect(stats.mtime).toBe(stats.mtime);
    stats.atime = new Date(1);
    expect(stats.atime).toEqual(new Date(1));
  });

  test.runIf('mtimeInstant' in realFs.Stats.prototype && globalThis.Temporal)('gives Instants where Node does', () => {
    expect(withFiles(undefined, { now: () => 1234.5 }).statSync('/f').mtimeInstant.epochNanoseconds).toBe(
      1_234_500_000n,
    );
  });

  test('tells pipes from other special files', () => {
    const dir = tempFolder();
    execFileSync('mkfifo', [`${dir}/pipe`]);
    const fs = toNodeFs(new BasePathFs(new OsFs(), dir));
    expect([fs.readdirSync('/', { withFileTypes: true })[0].isFIFO(), fs.statSync('/pipe').isFIFO()]).toEqual([
      true,
      true,
    ]);
    expect(() => fs.cpSync('/pipe', '/copy')).toThrow(code('ERR_FS_CP_FIFO_PIPE'));
  });

  test('answers a miss without an error when asked to', () => {
    const fs = withFiles();
    for (const path of ['/no', '/no/below', '']) {
      expect(fs.statSync(path, { throwIfNoEntry: false })).toBeUndefined();
      expect(fs.lstatSync(path, { throwIfNoEntry: false })).toBeUndefined();
    }
    expect([fs.existsSync(5), fs.existsSync('\0'), fs.existsSync('')]).toEqual([false, false, false]);
  });

  test('checks access for the user of the filesystem', () => {
    const fs = withFiles(undefined, { uid: 1234 });
    fs.chmodSync('/f', 0o400);
    fs.accessSync('/f', fs.constants.R_OK);
    expect(() => fs.accessSync('/f', fs.constants.W_OK)).toThrow("EACCES: permission denied, access '/f'");
  });

  test('reports the space that maxBytes leaves', () => {
    const fs = withFiles({ '/f': 'x'.repeat(4096) }, { maxBytes: 40_960 });
    expect(fs.statfsSync('/')).toMatchObject({ bsize: 4096, blocks: 10, bavail: 9 });
    expect(() => fs.writeFileSync('/g', Buffer.alloc(50_000))).toThrow('ENOSPC: no space left on device, write');
  });

  test.skipIf(NODE.realpathTakesDotsByLinks)(
    'takes `..` by the text in realpath, and by the links in realpath.native',
    () => {
      const fs = withFiles({ '/a/b/f': '', '/a/x': '', '/x': '' });
      fs.symlinkSync('/a/b', '/link');
      expect([fs.realpathSync('/link/../x'), fs.realpathSync.native('/link/../x')]).toEqual(['/x', '/a/x']);
    },
  );

  test('works with util.promisify', async () => {
    const fs = withFiles();
    const fd = await promisify(fs.open)('/f', 'r+');
    const buffer = Buffer.alloc(2);
    expect(await promisify(fs.read)(fd, buffer, 0, 2, 0)).toEqual({ bytesRead: 2, buffer: Buffer.from('he') });
    expect(await promisify(fs.readv)(fd, [buffer], 2)).toEqual({ bytesRead: 2, buffers: [Buffer.from('ll')] });
    expect(await promisify(fs.write)(fd, 'J')).toEqual({ bytesWritten: 1, buffer: 'J' });
    expect(await promisify(fs.read)(fd)).toMatchObject({ bytesRead: 4 });
    expect([await promisify(fs.exists)('/f'), await promisify(fs.exists)('/no')]).toEqual([true, false]);
  });

  test('keeps the descriptors of each adapter apart', () => {
    const memory = MemMapFs.from({ '/f': '' });
    const [one, other] = [createAdapter(memory), createAdapter(memory)];
    const [fd, otherFd] = [one.fs.openSync('/f'), other.fs.openSync('/f')];
    expect([one.owns(fd), one.owns(otherFd), one.owns(1)]).toEqual([true, false, false]);
    for (const fs of [other.fs, realFs]) expect(() => fs.fstatSync(fd)).toThrow(code('EBADF'));
    one.fs.closeSync(fd);
    expect(() => one.fs.closeSync(fd)).toThrow('EBADF: bad file descriptor, close');
  });
});

describe('rm', () => {
  test.each(['rmSync', 'rm'])('%s tries again up to maxRetries times', async (method) => {
    const remove = async (maxRetries) => {
      const faulty = new FaultFs(MemMapFs.from({ '/f': '' }));
      faulty.fail({ op: 'remove', code: 'EBUSY', times: 2 });
      const fs = toNodeFs(faulty);
      await (fs.promises[method] ?? fs[method])('/f', { maxRetries, retryDelay: 1 });
      return fs.readdirSync('/');
    };
    await expect(remove(1)).rejects.toMatchObject({ code: 'EBUSY' });
    expect(await remove(2)).toEqual([]);
  });
});

test('cp copies a tree with names that are not UTF-8', () => {
  const fs = withFiles({ '/from/caf\udce9/\udcff': 'text' });
  fs.cpSync('/from', '/to', { recursive: true });
  expect(fs.readFileSync(Buffer.from('/to/café/ÿ', 'latin1'), 'utf8')).toBe('text');
});

describe('results', () => {
  test('come after ticks and microtasks, as those of real I/O do', async () => {
    const order = [];
    const called = new Promise((tell) => withFiles().stat('/f', () => tell(order.push('callback'))));
    process.nextTick(() => order.push('tick'));
    await null;
    order.push('microtask');
    await called;
    expect(order.at(-1)).toBe('callback');
    expect(order).toHaveLength(3);
  });

  test('come under fake timers', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'setImmediate', 'queueMicrotask'] });
    onTestFinished(() => vi.useRealTimers());
    const fs = withFiles();
    expect(await Promise.all([promisify(fs.readFile)('/f', 'utf8'), fs.promises.readdir('/')])).toEqual([
      'hello',
      ['f'],
    ]);
  });

  test('come even if the timers were faked before the package was loaded', () => {
    const script = fileURLToPath(new URL('fixtures/faked-first.ts', import.meta.url));
    expect(execFileSync(process.execPath, ['--import', 'tsx', script], { encoding: 'utf8' })).toBe('hello hello\n');
  });

  test('let timers run while a loop polls', async () => {
    const fs = withFiles();
    setTimeout(() => fs.unlinkSync('/f'), 1);
    while (await promisify(fs.exists)('/f'));
    expect(fs.readdirSync('/')).toEqual([]);
  });

  test("keep the caller's AsyncLocalStorage", async () => {
    const [fs, storage] = [withFiles(), new AsyncLocalStorage()];
    const ask = (value) =>
      new Promise((tell) => storage.run(value, () => fs.stat('/f', () => tell(storage.getStore()))));
    expect(await Promise.all([ask(1), ask(2)])).toEqual([1, 2]);
  });

  test('hold the process open until they come, and a callback that throws is an uncaught exception', () => {
    const script = fileURLToPath(new URL('fixtures/throwing-callback.ts', import.meta.url));
    expect(execFileSync(process.execPath, ['--import', 'tsx', script], { encoding: 'utf8' })).toBe(
      'uncaughtException boom\nnext\n',
    );
  });
});

describe('over a filesystem that cannot block', () => {
  const remote = () => toNodeFs(fromNodeFs(withFiles({ '/d/f': 'hello' }).promises));

  test('callbacks, promises and streams work', async () => {
    const fs = remote();
    await fs.promises.cp('/d', '/e', { recursive: true });
    await promisify(fs.appendFile)('/e/f', '!');
    expect(await fs.createReadStream('/e/f', 'utf8').toArray()).toEqual(['hello!']);
    await fs.promises.rm('/d', { recursive: true });
    expect(await fs.promises.readdir('/', { recursive: true })).toEqual(['e', 'e/f']);
    await expect(fs.promises.stat('/d')).rejects.toThrow("ENOENT: no such file or directory, stat '/d'");
  });

  test('the blocking forms give ENOTSUP', () => {
    const fs = remote();
    for (const call of [fs.readFileSync, fs.existsSync, fs.openSync])
      expect(() => call('/d/f')).toThrow(code('ENOTSUP'));
  });

  test('a watch that cannot start emits an error', async () => {
    expect(await new Promise((tell) => remote().watch('/d').on('error', tell))).toMatchObject({
      code: 'ENOTSUP',
      path: '/d',
    });
  });
});
