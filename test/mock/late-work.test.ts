// What began under a mock stays with it, and those who waited for `restore()` have the disk again.
import { EventEmitter, once } from 'node:events';
import fs from 'node:fs';
import fsp from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { OsFs } from 'stratafs';
import { mockFs, withMockFs } from 'stratafs/testing';
import { describe, expect, test, vi } from 'vitest';
import { tempFolder } from '../support/temp';

const disk = new OsFs();
const isMocked = () => fs.existsSync('/mocked');
const read = () => fs.readFileSync('/mocked', 'utf8');

function gate() {
  let open: (value?: unknown) => void;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

describe('work that outlives restore()', () => {
  test.each([
    ['a timer', (work) => setTimeout(work, 1)],
    ['an immediate', (work) => setImmediate(work)],
    ['a tick', (work) => process.nextTick(work)],
    ['a microtask', (work) => queueMicrotask(work)],
    ['a promise', (work) => Promise.resolve().then(work)],
    ['a callback of node:fs', (work) => fs.stat('/', work)],
    ['a chain of them', (work) => sleep(1).then(() => fsp.stat('/').then(() => setTimeout(work, 1)))],
  ])('in %s stays with the mock', async (_name, later) => {
    const root = tempFolder();
    const mock = mockFs({}, { cwd: root });
    const { opened, open } = gate();
    later(() => open(fs.writeFileSync('late', 'text')));
    mock.restore();
    await opened;
    expect(mock.fs.readFileSync(`${root}/late`, 'utf8')).toBe('text');
    expect(fs.readdirSync(root)).toEqual([]);
  });

  test.each([0, 1])('stays even when the test wakes it (after %i awaits)', async (awaits) => {
    const { opened, open } = gate();
    const mock = mockFs({ '/mocked': '' });
    if (awaits) await sleep(1);
    const work = (async () => {
      await opened;
      return isMocked();
    })();
    if (awaits) await sleep(1);
    mock.restore();
    open();
    expect([await work, isMocked()]).toEqual([true, false]);
  });

  test('is not taken by a later mock', async () => {
    const first = mockFs({ '/mocked': 'first' });
    const work = sleep(5).then(read);
    first.restore();
    using _second = mockFs({ '/mocked': 'second' });
    expect([await work, read()]).toEqual(['first', 'second']);
  });

  test('keeps its FileHandle', async () => {
    const root = tempFolder();
    const mock = mockFs();
    const handle = await fsp.open(`${root}/f`, 'w');
    mock.restore();
    await fsp.writeFile(handle, 'a');
    fs.writeSync(handle.fd, 'b');
    const { fd } = handle;
    await handle.close();
    expect(() => fs.writeSync(fd, 'c')).toThrow(/^EBADF/);
    expect([mock.fs.readFileSync(`${root}/f`, 'utf8'), fs.readdirSync(root)]).toEqual(['ab', []]);
  });
});

describe('the code that waits for restore() has the disk', () => {
  const later = async (restore) => {
    await sleep(1);
    restore();
    await sleep(1);
  };

  test.each([
    ['an async function', later],
    ['nested async functions', async (restore) => [await sleep(1), await later(restore)]],
    ['a then', (restore) => sleep(1).then(restore)],
    ['a finally', (restore) => sleep(1).finally(restore)],
    ['a timer in a promise', (restore) => new Promise((resolve) => setTimeout(() => resolve(restore()), 1))],
    ['a callback of node:fs', (restore) => new Promise((resolve) => fs.stat('/', () => resolve(restore())))],
    ['Promise.all', (restore) => Promise.all([later(restore), sleep(10)])],
    ['Promise.race', (restore) => Promise.race([later(restore), gate().opened])],
    [
      'a listener',
      (restore) => {
        const emitter = new EventEmitter().on('end', restore);
        const ended = once(emitter, 'end');
        setTimeout(() => emitter.emit('end'), 1);
        return ended;
      },
    ],
  ])('through %s', async (_name, restoring) => {
    const mock = mockFs({ '/mocked': '' });
    await sleep(1);
    await restoring(mock.restore);
    expect(isMocked()).toBe(false);
    await sleep(1);
    expect(isMocked()).toBe(false);
  });

  test('or the outer mock', async () => {
    using _outer = mockFs({ '/mocked': 'outer' });
    await later(mockFs({ '/mocked': 'inner' }).restore);
    expect(read()).toBe('outer');
  });

  describe('when it is a test that the runner has left behind', () => {
    const { opened, open } = gate();
    let restored: Promise<void>;
    test('which starts a mock', () => {
      restored = opened.then(mockFs({ '/mocked': '' }).restore);
    });
    test('and ends it during the next test', async () => {
      open();
      await restored;
    });
    test('the tests after that have the disk', async () => {
      await sleep(1);
      expect(isMocked()).toBe(false);
    });
  });
});

describe('withMockFs', () => {
  test.concurrent.for(['a', 'b', 'c'])('keeps concurrent test %s apart', (name, { expect }) =>
    withMockFs(
      { '/mocked': name },
      async (mock) => {
        for (let round = 0; round < 5; round++) {
          await fsp.appendFile('log', read());
          await sleep(1);
          expect(process.cwd()).toBe(`/work-${name}`);
        }
        expect(mock.fs.readFileSync(`/work-${name}/log`, 'utf8')).toBe(name.repeat(5));
      },
      { cwd: `/work-${name}` },
    ),
  );

  test('returns or throws what its function does, and is seen by nobody else', async () => {
    expect(withMockFs({ '/mocked': 'sync' }, read)).toBe('sync');
    expect(() => withMockFs({}, read)).toThrow(/^ENOENT/);
    const running = withMockFs({ '/mocked': 'async' }, () => sleep(2).then(read), { hideDisk: true });
    expect(isMocked()).toBe(false);
    expect(await running).toBe('async');
    await expect(withMockFs({}, () => sleep(1).then(read))).rejects.toThrow(/^ENOENT/);
    expect(isMocked()).toBe(false);
  });

  test('keeps the work that its function leaves behind', async () => {
    const root = tempFolder();
    const { work } = await withMockFs({}, async () => ({ work: sleep(5).then(() => fs.mkdirSync(`${root}/late`)) }));
    await work;
    expect(disk.readDirSync(root)).toEqual([]);
  });

  test('nests with mockFs both ways, and can be ended early', async () => {
    using _outer = mockFs({ '/mocked': 'outer' });
    const seen = withMockFs({ '/mocked': 'scoped' }, async (mock) => {
      const inner = mockFs({ '/mocked': 'inner' });
      await sleep(1);
      return [inner, mock, mock].map(({ restore }) => [read(), restore()][0]);
    });
    expect(read()).toBe('outer');
    expect(await seen).toEqual(['inner', 'scoped', 'outer']);
  });

  test('refuses a missing function', () => {
    expect(() => withMockFs({})).toThrow(/"fn" argument must be a function/);
  });
});

test('a listener of the exit keeps its mock, and can be listed and removed', () => {
  const root = tempFolder();
  const mock = mockFs();
  const listener = () => fs.writeFileSync(`${root}/state`, '');
  process.on('exit', listener);
  mock.restore();
  expect(process.listeners('exit')).toContain(listener);
  process.rawListeners('exit').at(-1)();
  process.off('exit', listener);
  expect(process.listeners('exit')).not.toContain(listener);
  expect([mock.fs.existsSync(`${root}/state`), disk.readDirSync(root)]).toEqual([true, []]);
});

test("a write is the test's even if the runner itself makes the call", ({ onTestFinished }) => {
  const root = tempFolder();
  disk.writeFileSync(`${root}/real`, '');
  using mock = mockFs();
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  setTimeout(fs.unlinkSync, 1, `${root}/real`);
  setTimeout(fs.openSync, 1, `${root}/new`, 'w');
  vi.runAllTimers();
  const names = (where) => where.readDirSync(root).map(({ name }) => name);
  expect([names(mock.fs), names(disk)]).toEqual([['new'], ['real']]);
});
