import { defineFs, MemMapFs, OsFs } from 'stratafs';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { tempFolder } from '../../support/temp';

function setUp() {
  const source = MemMapFs.from({ '/d/a.txt': 'abcdef', '/d/b.log': 'b', '/d2/c': 'c' });
  return { source, fs: new FaultFs(source) };
}

function outcome(act) {
  try {
    act();
    return 'ok';
  } catch (error) {
    return error.code;
  }
}

describe('fail', () => {
  test.each([
    [{}, ['EIO', 'EIO', 'EIO', 'EIO']],
    [{ times: 1, code: 'EBUSY' }, ['EBUSY', 'ok', 'ok', 'ok']],
    [{ nth: 3 }, ['ok', 'ok', 'EIO', 'ok']],
    [{ nth: 2, times: 2 }, ['ok', 'EIO', 'EIO', 'ok']],
    [{ nth: 3, times: Number.POSITIVE_INFINITY }, ['ok', 'ok', 'EIO', 'EIO']],
  ])('%j strikes at the right calls', (options, expected) => {
    const { fs } = setUp();
    const rule = fs.fail({ op: 'open', ...options });
    expect(expected.map(() => outcome(() => fs.readFileSync('/d/a.txt')))).toEqual(expected);
    expect(rule.hits).toBe(expected.filter((code) => code !== 'ok').length);
  });

  test.each([
    ['/d', ['EIO', 'EIO', 'ok']],
    ['d//./a.txt', ['EIO', 'ok', 'ok']],
    [/\.(txt|log)$/g, ['EIO', 'EIO', 'ok']],
    [(path) => path === '/d2/c', ['ok', 'ok', 'EIO']],
  ])('path %s chooses its entries', (path, expected) => {
    const { fs } = setUp();
    fs.fail({ path });
    const paths = ['/d/a.txt', 'd/b.log', '/d/../d2/c'];
    expect(paths.map((each) => outcome(() => fs.statSync(each)))).toEqual(expected);
  });

  test('matches either path of a rename, which then changes nothing', async () => {
    const { fs, source } = setUp();
    const before = source.toJSON();
    fs.fail({ op: ['rename', 'link'], path: '/d2', code: 'EXDEV' });
    await expect(fs.rename('/d/a.txt', '/d2/a')).rejects.toMatchObject({
      message: "EXDEV: cross-device link not permitted, rename '/d/a.txt' -> '/d2/a'",
      errno: -18,
    });
    expect(outcome(() => fs.linkSync('/d2/c', '/c'))).toBe('EXDEV');
    expect(source.toJSON()).toEqual(before);
  });

  test('afterBytes keeps exactly that many, across files and overlapping calls', async () => {
    const { fs, source } = setUp();
    fs.delay({ op: 'write', ms: 1 });
    fs.fail({ op: 'write', code: 'ENOSPC', afterBytes: 7 });
    const results = await Promise.allSettled([fs.writeFile('/x', '12345'), fs.writeFile('/y', '12345')]);
    expect(results).toMatchObject([{ status: 'fulfilled' }, { reason: { code: 'ENOSPC', syscall: 'write' } }]);
    expect(source.toJSON()).toMatchObject({ '/x': '12345', '/y': '12' });
  });

  test('afterBytes counts the bytes read, not those asked for', () => {
    const { fs } = setUp();
    fs.fail({ afterBytes: 4 });
    const buffer = new Uint8Array(100);
    expect(fs.openSync('/d/b.log').readSync(buffer)).toBe(1);
    const file = fs.openSync('/d/a.txt');
    expect(file.readSync(buffer)).toBe(3);
    expect(outcome(() => file.readSync(buffer))).toBe('EIO');
  });

  test('a close that fails still lets go of the file', () => {
    const fs = new FaultFs(new MemMapFs({ maxBytes: 4 }));
    fs.fail({ op: 'close', times: 1 });
    expect(outcome(() => fs.writeFileSync('/f', '1234'))).toBe('EIO');
    fs.removeSync('/f');
    expect(outcome(() => fs.writeFileSync('/g', '1234'))).toBe('ok');
  });

  test('strikes inside removeAll', () => {
    const { fs, source } = setUp();
    fs.fail({ op: 'remove', path: '/d/b.log', code: 'EBUSY' });
    expect(outcome(() => fs.removeAllSync('/d'))).toBe('EBUSY');
    expect(Object.keys(source.toJSON())).toEqual(['/d/b.log', '/d2/c']);
  });

  test('ends with remove, with its scope, and with reset', () => {
    const { fs } = setUp();
    fs.fail().remove();
    {
      using _rule = fs.fail();
      expect(outcome(() => fs.statSync('/'))).toBe('EIO');
    }
    expect(outcome(() => fs.statSync('/'))).toBe('ok');
    fs.fail();
    fs.reset();
    expect(fs.calls).toEqual([]);
    expect(outcome(() => fs.statSync('/'))).toBe('ok');
  });

  test.each([
    [{ op: 'writeFile' }, /"op".*one of open read write/],
    [{ op: 'mkdir', afterBytes: 1 }, /"op".*one of read write\./],
    [{ code: 'EOOPS' }, /"code"/],
    [{ nth: 0 }, /"nth"/],
    [{ path: '' }, /"path"/],
    [{ path: 3 }, /"path"/],
    [{ once: true }, /Received "once"/],
    ['write', /"options"/],
  ])('refuses %j', (options, message) => {
    expect(() => setUp().fs.fail(options)).toThrow(message);
  });
});

test('shorten cuts each read and write, and whole files still come out whole', async () => {
  const { fs } = setUp();
  fs.shorten({ bytes: 2 });
  await fs.writeFile('/f', 'hello');
  expect(await fs.readFile('/f', 'utf8')).toBe('hello');
  expect(fs.calls.flatMap(({ bytes }) => bytes ?? [])).toEqual([2, 2, 1, 2, 2, 1]);
});

describe('delay', () => {
  test('holds an async call back by the timers in force', async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const { fs, source } = setUp();
    fs.delay({ op: 'mkdir', ms: 5000 });
    const making = fs.mkdir('/slow');
    await vi.advanceTimersByTimeAsync(4999);
    expect(source.existsSync('/slow')).toBe(false);
    await vi.advanceTimersByTimeAsync(1);
    await making;
    expect(source.existsSync('/slow')).toBe(true);
  });

  test('blocks a blocking call', () => {
    const { fs } = setUp();
    fs.delay({ ms: 30 });
    const start = performance.now();
    fs.statSync('/');
    expect(performance.now() - start).toBeGreaterThan(25);
  });
});

test('calls lists each step with its outcome', () => {
  const { fs } = setUp();
  fs.writeFileSync('f', 'abc');
  fs.renameSync('/f', '/g');
  fs.existsSync('/f');
  fs.removeSync('/g');
  expect(fs.calls).toEqual([
    { op: 'open', path: '/f' },
    { op: 'write', path: '/f', bytes: 3 },
    { op: 'close', path: '/f' },
    { op: 'rename', path: '/f', dest: '/g' },
    { op: 'stat', path: '/f', error: 'ENOENT' },
    { op: 'remove', path: '/g' },
  ]);
});

test('works over the whole disk and over a source that cannot block, but for crash', async () => {
  const root = tempFolder();
  const disk = new FaultFs(new OsFs());
  const remote = new FaultFs(
    defineFs({ stat: async () => ({ type: 'directory' }), readDir: async () => [], readFile: async () => '' }),
  );
  disk.fail({ op: 'write', afterBytes: 1, path: root });
  remote.fail({ op: 'readDir', times: 1, code: 'ETIMEDOUT' });
  await expect(disk.writeFile(`${root}/f`, 'ab')).rejects.toMatchObject({ code: 'EIO' });
  expect(await disk.readFile(`${root}/f`, 'utf8')).toBe('a');
  await expect(remote.readDir('/')).rejects.toMatchObject({ code: 'ETIMEDOUT' });
  expect(await remote.readDir('/')).toEqual([]);
  for (const fs of [disk, remote]) expect(outcome(() => fs.crash())).toBe('ENOTSUP');
});
