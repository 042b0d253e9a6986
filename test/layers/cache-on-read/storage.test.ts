import fc from 'fast-check';
import { BasePathFs, CacheOnReadFs, defineFs, MemMapFs, OsFs, ReadOnlyFs } from 'stratafs';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../../support/temp';
import { names, outcome, recorded, remoteOver } from '../support';

const FOLDER = '/stratafs-cache-v1';
const text = (fs, path) => fs.readFileSync(path, 'utf8');
const stored = (storage, ending) =>
  names(storage.readDirSync(FOLDER))
    .filter((name) => name.endsWith(ending))
    .map((name) => `${FOLDER}/${name}`);
const contents = (storage) =>
  stored(storage, '.data')
    .map((path) => text(storage, path))
    .sort();

function viaHandle(fs, path) {
  using file = fs.openSync(path);
  const buffer = Buffer.alloc(100);
  return buffer.toString('utf8', 0, file.readSync(buffer));
}

describe('maxBytes', () => {
  const files = { '/a': 'aaa', '/b': 'bbb', '/c': 'ccc', '/d': 'ddd', '/large': 'x'.repeat(10) };

  test('evicts the least recently used', () => {
    const storage = new MemMapFs();
    const fs = new CacheOnReadFs(MemMapFs.from(files), storage, { maxBytes: 9 });
    for (const path of ['/a', '/b', '/c', '/a', '/d']) text(fs, path);
    expect(contents(storage)).toEqual(['aaa', 'ccc', 'ddd']);
    viaHandle(fs, '/c');
    text(fs, '/b');
    expect(contents(storage)).toEqual(['bbb', 'ccc', 'ddd']);
    expect(fs.stats).toMatchObject({ evictions: 2, bytes: 9 });
  });

  test('evicts in that order over a long run of reads', () => {
    const paths = Array.from({ length: 12 }, (_, index) => `/${index}`);
    const source = MemMapFs.from(Object.fromEntries(paths.map((path) => [path, 'x'])));
    const fs = new CacheOnReadFs(source, undefined, { maxBytes: 6 });
    let recent = [];
    for (const path of fc.sample(fc.constantFrom(...paths), { seed: 1, numRuns: 500 })) {
      const { hits } = fs.stats;
      fs.readFileSync(path);
      expect(fs.stats.hits - hits).toBe(Number(recent.includes(path)));
      recent = [path, ...recent.filter((other) => other !== path)].slice(0, 6);
    }
  });

  test('lets a larger file stream through, evicting nothing', () => {
    const source = new FaultFs(MemMapFs.from(files));
    const fs = new CacheOnReadFs(source, undefined, { maxBytes: 9 });
    text(fs, '/a');
    source.reset();
    using file = fs.openSync('/large');
    file.readSync(new Uint8Array(2));
    expect(source.calls.filter(({ op }) => op === 'read')).toMatchObject([{ bytes: 2 }]);
    expect([text(fs, '/large'), fs.stats.bytes]).toEqual([files['/large'], 3]);
  });

  test('holds during concurrent fills', async () => {
    const storage = new MemMapFs();
    const slow = remoteOver(storage);
    let most = 0;
    slow.after = (step) => {
      if (step === 'writeFile') most = Math.max(most, contents(storage).join('').length);
    };
    const fs = new CacheOnReadFs(MemMapFs.from(files), slow.fs, { maxBytes: 7 });
    const all = await Promise.all(['/a', '/b', '/c', '/d'].map((path) => fs.readFile(path, 'utf8')));
    expect([all, most]).toEqual([['aaa', 'bbb', 'ccc', 'ddd'], 6]);
  });

  test('applies to what an earlier run left', () => {
    const [source, storage] = [MemMapFs.from(files), new MemMapFs()];
    const first = new CacheOnReadFs(source, storage);
    for (const path of ['/a', '/b', '/c']) text(first, path);
    new CacheOnReadFs(source, storage, { maxBytes: 4 }).statSync('/');
    expect(contents(storage)).toHaveLength(1);
  });
});

describe('a read that the source can serve does not fail', () => {
  const source = MemMapFs.from({ '/f': 'content' });
  const readEveryWay = (fs) => [text(fs, '/f'), String(fs.readFileSync('/f')), viaHandle(fs, '/f'), text(fs, '/f')];
  const expected = Array(4).fill('content');

  test.each([
    ['full', () => new MemMapFs({ maxBytes: 3 })],
    ['read-only', () => new ReadOnlyFs(new MemMapFs())],
    ['blocked by a file of the same name', () => MemMapFs.from({ [FOLDER]: 'mine' })],
  ])('when the cache is %s', (_, make) => {
    const fs = new CacheOnReadFs(source, make());
    expect(readEveryWay(fs)).toEqual(expected);
    expect(fs.stats.errors).toBeGreaterThan(0);
  });

  test.each([1, Number.POSITIVE_INFINITY])('when the cache fails %d times from any call on', (times) => {
    for (let nth = 1, hits = 1; hits > 0; nth++) {
      const storage = new FaultFs(new MemMapFs());
      const rule = storage.fail({ nth, times });
      expect(readEveryWay(new CacheOnReadFs(source, storage))).toEqual(expected);
      hits = rule.hits;
    }
  });

  test.each([
    ['cut short', (storage) => storage.truncateSync(stored(storage, '.data')[0], 3)],
    ['removed', (storage) => storage.removeAllSync('/')],
  ])('when a copy is %s', (_, damage) => {
    for (const read of [text, viaHandle]) {
      const storage = new MemMapFs();
      const fs = new CacheOnReadFs(source, storage);
      text(fs, '/f');
      damage(storage);
      expect([read(fs, '/f'), text(fs, '/f'), contents(storage)]).toEqual(['content', 'content', ['content']]);
    }
  });

  test('but an open file never mixes its copy with a newer file', () => {
    const [origin, storage] = [MemMapFs.from({ '/f': 'old' }), new FaultFs(new MemMapFs())];
    using file = new CacheOnReadFs(origin, storage).openSync('/f');
    origin.writeFileSync('/f', 'new');
    storage.fail({ op: 'read' });
    expect(outcome(() => file.readSync(new Uint8Array(3)))).toBe('ESTALE');
  });
});

describe('after a restart', () => {
  test('a disk cache is used again, at the cost of a stat', () => {
    const { fs: source, take } = recorded(MemMapFs.from({ '/f': 'text' }));
    const folder = tempFolder();
    const start = () => new CacheOnReadFs(source, new BasePathFs(new OsFs(), folder));
    text(start(), '/f');
    take();
    expect([text(start(), '/f'), take()]).toEqual(['text', ['stat /f']]);
  });

  test('the documented format is read, and written', () => {
    const source = defineVersioned();
    const stamp = '["CustomFs",4,33188,0,0,0,5,5,"v1"]';
    const record = { path: '/f', stamp, size: 4, cachedAtMs: 1 };
    const old = MemMapFs.from({
      [`${FOLDER}/0123456789av.data`]: 'KEPT',
      [`${FOLDER}/0123456789av.json`]: JSON.stringify(record),
    });
    expect(text(new CacheOnReadFs(source, old), '/f')).toBe('KEPT');
    const storage = new MemMapFs();
    text(new CacheOnReadFs(source, storage), '/f');
    expect(JSON.parse(text(storage, stored(storage, '.json')[0]))).toEqual({
      ...record,
      cachedAtMs: expect.any(Number),
    });
    expect(storage.statSync(FOLDER).mode & 0o777).toBe(0o700);
  });

  test('neither a changed file nor another source is served from the old copy', () => {
    const clock = { now: () => 1000 };
    const [one, other] = [MemMapFs.from({ '/f': 'one' }, clock), MemMapFs.from({ '/f': 'two' }, clock)];
    const storage = new MemMapFs();
    const read = (source) => text(new CacheOnReadFs(source, storage), '/f');
    expect([read(one), read(other), read(one)]).toEqual(['one', 'two', 'one']);
    one.writeFileSync('/f', 'new');
    expect([read(one), contents(storage)]).toEqual(['new', ['new']]);
  });

  test('a write drops the old copy, though the source shows no change', () => {
    const [source, storage] = [defineVersioned(), new MemMapFs()];
    text(new CacheOnReadFs(source, storage), '/f');
    new CacheOnReadFs(source, storage).writeFileSync('/f', 'TEXT');
    expect(text(new CacheOnReadFs(source, storage), '/f')).toBe('TEXT');
  });

  test('a kill or a power cut at any step of a fill leaves nothing partial', () => {
    const source = MemMapFs.from({ '/f': 'the whole content' });
    for (let nth = 1, hits = 1; hits > 0; nth++) {
      const disk = MemMapFs.from({ [FOLDER]: null });
      const storage = new FaultFs(disk);
      storage.shorten({ op: 'write', bytes: 10 });
      const rule = storage.fail({ nth, times: Number.POSITIVE_INFINITY });
      text(new CacheOnReadFs(source, storage), '/f');
      rule.remove();
      // The worst that a power cut can do: all names are durable, and only the content that was synced.
      for (const path of [FOLDER, ...stored(disk, '.json')]) {
        using file = storage.openSync(path);
        file.syncSync();
      }
      for (const left of [disk.fork(), storage.crash()]) {
        const fs = new CacheOnReadFs(source, left);
        expect([text(fs, '/f'), contents(left), fs.stats.errors]).toEqual([
          'the whole content',
          ['the whole content'],
          0,
        ]);
      }
      hits = rule.hits;
    }
  });

  test('unrelated files are left alone', async () => {
    const mine = { '/f': 'mine', [`${FOLDER}/notes.json`]: 'mine', [`${FOLDER}/0123456789ab.data/f`]: 'mine' };
    const storage = MemMapFs.from(mine);
    const fs = new CacheOnReadFs(MemMapFs.from({ '/f': 'text' }), storage);
    expect(text(fs, '/f')).toBe('text');
    await fs.invalidate();
    await fs.close();
    expect(storage.toJSON()).toEqual(mine);
  });
});

/** One file whose time and version never change. */
function defineVersioned() {
  let content = 'text';
  return defineFs({
    sync: true,
    stat: (path) => (path === '/f' ? { type: 'file', size: 4, mtimeMs: 5, version: 'v1' } : undefined),
    readDir: () => ['f'],
    readFile: () => content,
    writeFile: (_, data) => {
      content = data;
    },
  });
}
