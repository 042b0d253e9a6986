import { readdirSync } from 'node:fs';
import { defineFs, FsError, MemMapFs, OsFs, ReadOnlyFs } from 'stratafs';
import { checkFs } from 'stratafs/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { tempFolder } from '../../support/temp';
import { mapMethods, methodsOver, pick } from './stores';

/** Makes memory filesystems on which `damage` has replaced some members. It gets an intact view of the same files. */
function broken(damage, make = () => new MemMapFs()) {
  return () => {
    const fs = make();
    return Object.defineProperties(Object.create(fs), Object.getOwnPropertyDescriptors(damage(fs)));
  };
}

const claiming = (claims) => (fs) => ({ capabilities: { ...fs.capabilities, ...claims } });
const plainStore = () => defineFs({ sync: true, ...mapMethods() });
const faultsOf = (makeFs, options) =>
  checkFs(makeFs, options).then(
    () => 'none',
    (error) => error.message,
  );

describe('catches a filesystem that', () => {
  test.each([
    [
      'makes missing parents',
      (fs) => ({ writeFile: (path, data, options) => fs.writeFile(path, data, { ...options, parents: true }) }),
      'writeFile("/no/f", "x") succeeded, and should give ENOENT (async)',
    ],
    [
      'removes full folders, but only when blocking',
      (fs) => ({ removeSync: (path) => fs.removeAllSync(path) }),
      'remove("/d") succeeded, and should give ENOTEMPTY (blocking)',
    ],
    [
      'lists in another order',
      (fs) => ({ readDirSync: (path) => fs.readDirSync(path).reverse() }),
      'reading: listings are sorted and typed',
    ],
    ['follows links in lstat', (fs) => ({ lstat: (path) => fs.stat(path) }), 'reading: symbolic links'],
    ['ignores chmod', () => ({ chmod: async () => {} }), 'metadata: modes are kept'],
    [
      'hands out its own array',
      (fs) => {
        const kept = new Map();
        const bytes = (path) => kept.get(path) ?? kept.set(path, fs.readFileSync(path)).get(path);
        return { readFileSync: (path, encoding) => (encoding ? bytes(path).toString(encoding) : bytes(path)) };
      },
      'the content after changing what readFile returned',
    ],
    [
      "keeps the caller's array until the file is closed",
      (fs) => ({
        async create(path) {
          const file = await fs.create(path);
          const [kept, write, close] = [[], file.write.bind(file), file.close.bind(file)];
          const flush = () => Promise.all(kept.splice(0).map((data) => write(data))).then(close);
          return Object.assign(file, { write: async (data) => kept.push(data) && data.length, close: flush });
        },
      }),
      'writing: no array is shared',
    ],
    [
      'shows an inner path',
      (fs) => ({
        stat: (path) => fs.stat(path).catch(({ code }) => Promise.reject(new FsError(code, { path: '/in' }))),
      }),
      'the error from stat("/no") has the path "/in"',
    ],
    [
      'throws plain errors',
      (fs) => ({ mkdir: (path) => fs.mkdir(path).catch((error) => Promise.reject(Object.assign(new Error(), error))) }),
      'the error from mkdir("/d") is not an FsError',
    ],
    ['blocks in an async method', (fs) => ({ isDir: (path) => fs.isDirSync(path) }), 'returned no promise'],
    ['reports no changes', (fs) => ({ watch: () => fs.watch('/', { signal: AbortSignal.abort() }) }), 'did not come'],
  ])('%s', async (_, damage, fault) => {
    expect(await faultsOf(broken(damage))).toContain(fault);
  });

  test.each(Object.keys(new MemMapFs().capabilities).filter((name) => !/^(atomic|live|fsync|posix)/.test(name)))(
    'has %s and denies it',
    async (name) => {
      expect(await faultsOf(broken(claiming({ [name]: false })))).toMatch(/refusals: |case is ignored/);
    },
  );

  test.each(['symlinks', 'hardLinks', 'permissions', 'owners', 'times', 'atomicWrite', 'liveHandles', 'watch'])(
    'claims %s and lacks it',
    async (name) => {
      expect(await faultsOf(broken(claiming({ [name]: true }), plainStore))).toMatch(/^CustomFs failed \d+ of/);
    },
  );

  test('is read-only, and loses the fixture', async () => {
    expect(await faultsOf((_fixture) => new ReadOnlyFs(new MemMapFs()))).toContain('reading: whole files');
  });

  test('is read-only, and gives wrong sizes for content of its own', async () => {
    const methods = pick(methodsOver(MemMapFs.from({ '/f': 'four' })), 'stat', 'readDir');
    expect(await faultsOf(() => defineFs({ ...methods, readFile: () => 'five!' }))).toContain('size of /f is 4, not 5');
  });

  test('hangs', async () => {
    const makeFs = broken(() => ({ isEmpty: () => new Promise(() => {}) }));
    expect(await faultsOf(makeFs, { timeoutMs: 500 })).toContain('it did not end within 500 ms (async)');
  });
});

test('lists every fault at once, under its check', async () => {
  const faults = await faultsOf(broken(() => ({ chtimes: async () => {}, link: async () => {} })));
  expect(faults).toMatch(/^MemMapFs failed \d+ of \d+ checks:\n/);
  expect(faults).toContain('\n  metadata: times are kept\n    ');
  expect(faults).toContain('link("/a", "/b") succeeded, and should give EEXIST');
  expect(faults).toContain('link("/d", "/c") succeeded, and should give EPERM');
});

test('skips checks and groups by name, and reports why', async () => {
  const skip = { 'metadata: modes are kept': 'modes are fixed', watch: 'too slow' };
  const { passed, skipped } = await checkFs(() => new MemMapFs(), { skip });
  expect(skipped).toContainEqual({ name: 'metadata: modes are kept', reason: 'modes are fixed' });
  expect(skipped.filter(({ reason }) => reason === 'too slow')).toHaveLength(3);
  expect(passed.filter((name) => /^watch|modes are kept/.test(name))).toEqual([]);
});

test('a filesystem that is too small for a large file passes, and the report says so', async () => {
  const { skipped } = await checkFs(() => new MemMapFs({ maxBytes: 2 ** 21 }));
  expect(skipped).toContainEqual({ name: 'large files: keep every byte', reason: 'a large file gives ENOSPC' });
});

test('closes every filesystem, and harms nothing that was there', async () => {
  const shared = MemMapFs.from({ '/f': 'mine', '/d/f': 'mine' });
  const close = vi.spyOn(shared, 'close');
  const makeFs = vi.fn(() => shared);
  await checkFs(makeFs);
  expect(close).toHaveBeenCalledTimes(makeFs.mock.calls.length);
  expect(shared.toJSON()).toEqual({ '/f': 'mine', '/d/f': 'mine' });
});

test("works in the system's temp folder if it is given the whole disk", async () => {
  const dir = tempFolder();
  vi.stubEnv('TMPDIR', dir);
  onTestFinished(() => void vi.unstubAllEnvs());
  const disk = new OsFs();
  const mkdir = vi.spyOn(disk, 'mkdir');
  await checkFs(() => disk);
  expect(mkdir.mock.calls[0][0]).toContain(`${dir}/checkfs-`);
  expect(readdirSync(dir)).toEqual([]);
});

test.each([
  [new MemMapFs(), undefined, '"makeFs" argument must be a function'],
  [() => ({}), undefined, 'a function that returns a filesystem'],
  [() => new MemMapFs(), { skip: { typo: 'why' } }, 'names of checks or groups. Received "typo"'],
  [() => new MemMapFs(), { skip: { watch: true } }, 'a reason'],
  [() => new MemMapFs(), { timeoutMs: 0 }, '"timeoutMs"'],
  [() => new MemMapFs(), { dir: '/no' }, "ENOENT: no such file or directory, realpath '/no'"],
  [() => MemMapFs.from({ '/f': '' }), { dir: '/f' }, '"dir"'],
])('refuses bad input %#', async (makeFs, options, message) => {
  const faults = await faultsOf(makeFs, options);
  expect(faults).toContain(message);
  expect(faults).not.toContain('\n');
});
