import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { MemMapFs, OsFs, walk, walkSync } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../support/temp';
import { asOrdinaryUser } from '../support/user';
import { DEEP, FORMS, onDisk, PLACES, slowStore } from './support';

const FILES = { '/r/b/x': '', '/r/a.txt': '', '/r/a/z': '', '/r/a/e': null, '/r/l': { symlink: 'b' } };
const paths = (items) => items.map((item) => item.path);
const folders = (count) => MemMapFs.from(Object.fromEntries(Array.from({ length: count }, (_, n) => [`/${n}/f`, ''])));

describe.each(FORMS)('$form', ({ walk }) => {
  describe.each(PLACES)('on $place', ({ make }) => {
    test('yields the root, then parents first, sorted, without following links', async () => {
      expect(await walk(make(FILES), '/r')).toEqual([
        { path: '/r', entry: { name: 'r', type: 'directory' } },
        { path: '/r/a', entry: { name: 'a', type: 'directory' } },
        { path: '/r/a/e', entry: { name: 'e', type: 'directory' } },
        { path: '/r/a/z', entry: { name: 'z', type: 'file' } },
        { path: '/r/a.txt', entry: { name: 'a.txt', type: 'file' } },
        { path: '/r/b', entry: { name: 'b', type: 'directory' } },
        { path: '/r/b/x', entry: { name: 'x', type: 'file' } },
        { path: '/r/l', entry: { name: 'l', type: 'symlink' } },
      ]);
    });

    test.each([
      ['/r/a.txt', ['/r/a.txt']],
      ['/r/l', ['/r/l']],
      ['/r/l/', ['/r/l/', '/r/l/x']],
      ['./r/b', ['./r/b', './r/b/x']],
      ['/r/a/e', ['/r/a/e']],
    ])('from %s', async (root, expected) => {
      expect(paths(await walk(make(FILES), root))).toEqual(expected);
    });

    test('skip leaves out an entry with all below it, and is asked once about each of the rest', async () => {
      const asked = [];
      const skip = (path, entry) => asked.push(path) && (entry.name === 'a' || path === '/r/b/x');
      expect(paths(await walk(make(FILES), '/', { skip }))).toEqual(['/', '/r', '/r/a.txt', '/r/b', '/r/l']);
      expect(asked.sort()).toEqual(['/', '/r', '/r/a', '/r/a.txt', '/r/b', '/r/b/x', '/r/l']);
      expect(await walk(make(FILES), '/', { skip: () => true })).toEqual([]);
    });

    test("an error from skip is the walk's", async () => {
      const error = new Error('mine');
      const skip = (path) => {
        if (path === '/r/b/x') throw error;
      };
      await expect(walk(make(FILES), '/', { skip })).rejects.toBe(error);
    });
  });

  test('refuses bad input', async () => {
    const fs = new MemMapFs();
    await expect(walk(fs, '/no')).rejects.toMatchObject({ name: 'FsError', code: 'ENOENT', path: '/no' });
    await expect(walk(fs, 7)).rejects.toThrow('"root"');
    await expect(walk({}, '/')).rejects.toThrow('"fs"');
    await expect(walk(fs, '/', { skip: 'node_modules' })).rejects.toThrow('"options.skip"');
  });

  test('goes 2,000 levels down, and through a large folder', async () => {
    expect((await walk(MemMapFs.from({ [DEEP]: null }), '/')).at(-1).path).toBe(DEEP);
    expect(await walk(folders(50_000), '/')).toHaveLength(100_001);
  });
});

test.each([walk, walkSync])('an unreadable folder fails the walk when its turn comes', (walk) =>
  asOrdinaryUser(async () => {
    const fs = onDisk({ '/a/f': '', '/b/f': '', '/c': '' });
    fs.chmodSync('/b', 0);
    const seen = [];
    const items = walk(fs, '/');
    const loop = async () => {
      for await (const { path } of items) seen.push(path);
    };
    await expect(loop()).rejects.toMatchObject({ code: 'EACCES', syscall: 'scandir', path: '/b' });
    expect(seen).toEqual(['/', '/a', '/a/f', '/b']);
    expect((await items.next()).done).toBe(true);
  }),
);

test('a folder that the loop removes counts as empty', () => {
  const dir = tempFolder();
  const fs = onDisk(FILES, dir);
  const seen = [];
  for (const { path } of walkSync(new OsFs(), dir)) {
    seen.push(path.slice(dir.length));
    if (path === `${dir}/r`) fs.removeAllSync('/r');
  }
  expect(seen).toEqual(['', '/r']);
});

describe('reading ahead', () => {
  test('is bounded, and stops with the loop', async () => {
    const { fs, log } = slowStore(folders(1000));
    for await (const { path } of walk(fs, '/')) {
      if (path !== '/0/f') continue;
      while (log.running > 0) await new Promise(setImmediate);
      break;
    }
    expect(log.listed.length).toBeGreaterThan(16);
    expect(log.listed.length).toBeLessThan(70);
    expect(log.mostAtOnce).toBeLessThan(20);
  });

  test('goes further on a disk, where it is bounded too and keeps the order', async () => {
    const [disk, top] = [new OsFs(), tempFolder()];
    for (let n = 0; n < 1500; n++) disk.mkdirAllSync(`${top}/${n}/inner`);
    let known = 0;
    let yielded = 0;
    let furthest = 0;
    const skip = (_, { name }) => {
      if (name === 'inner') furthest = Math.max(furthest, ++known - yielded);
      return false;
    };
    const seen = [];
    for await (const { path, entry } of walk(disk, top, { skip })) {
      seen.push(path);
      if (entry.name !== 'inner' || ++yielded > 1) continue;
      // The loop stands still until the listings ahead of it have stopped coming.
      for (let before = -1; known < 200 || known > before; await sleep(100)) before = known;
    }
    expect(seen).toEqual(paths([...walkSync(disk, top)]));
    expect(furthest).toBeLessThanOrEqual(1025);
  });

  test('never lists a skipped folder', async () => {
    const { fs, log } = slowStore(MemMapFs.from(FILES));
    await FORMS[0].walk(fs, '/', { skip: (path) => path === '/r/a' });
    expect(log.listed).toEqual(['/', '/r', '/r/b']);
  });

  test('keeps the order, even for calls of next that do not wait', async () => {
    const path = fc.array(fc.constantFrom('a', 'b', 'c', 'a.b'), { minLength: 1, maxLength: 5 });
    const property = fc.asyncProperty(fc.array(path, { maxLength: 60, size: 'max' }), async (tree) => {
      const memory = MemMapFs.from(Object.fromEntries(tree.map((names) => [`/${names.join('/')}`, null])));
      const expected = [...walkSync(memory, '/')];
      expect(await FORMS[0].walk(slowStore(memory).fs, '/')).toEqual(expected);
      const items = walk(slowStore(memory).fs, '/');
      const steps = await Promise.all([...expected, 'end'].map(() => items.next()));
      expect(steps.map((step) => step.value)).toEqual([...expected, undefined]);
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });
});

test('walkSync refuses a filesystem that cannot block', () => {
  expect(() => walkSync(slowStore().fs, '/')).toThrow('ENOTSUP');
});

test('a long walk in memory lets timers run', async () => {
  const fs = folders(50_000);
  let seen = 0;
  let seenAtTimer: number | undefined;
  setTimeout(() => {
    seenAtTimer = seen;
  });
  for await (const _ of walk(fs, '/')) seen++;
  expect(seenAtTimer).toBeLessThan(100_001);
});
