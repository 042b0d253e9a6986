import { CacheOnReadFs, MemMapFs } from 'stratafs';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, test } from 'vitest';
import { gate, names, outcome, recorded, remoteOver } from '../support';

function setUp(files, options = {}) {
  const clock = { ms: 1000 };
  const origin = MemMapFs.from(files);
  const { fs: source, take } = recorded(origin);
  return { clock, origin, take, fs: new CacheOnReadFs(source, undefined, { now: () => clock.ms, ...options }) };
}

describe('a warm cache', () => {
  test('answers reads, opens, stats, listings, links and misses without the source, for ever by default', () => {
    const { fs, origin, take, clock } = setUp({ '/d/f': 'text' });
    origin.symlinkSync('d', '/l');
    const look = () => {
      using file = fs.openSync('/d/f');
      return [
        [fs.readFileSync('/d/f', 'utf8'), fs.readFileSync('/l/f').length, fs.readFileSync('d/../d/./f', 'utf8')],
        [file.readSync(new Uint8Array(9)), file.statSync().size, fs.statSync('/d/f').size],
        [names(fs.readDirSync('/l')), fs.readlinkSync('/l'), fs.realpathSync('/l/f')],
        [fs.existsSync('/d/no'), fs.existsSync('/no/deeper'), outcome(() => fs.statSync('/d/f/x'))],
      ];
    };
    const expected = [
      ['text', 4, 'text'],
      [4, 4, 4],
      [['f'], 'd', '/d/f'],
      [false, false, 'ENOTDIR'],
    ];
    expect(look()).toEqual(expected);
    expect(take().filter((call) => call.startsWith('readFile'))).toEqual(['readFile /d/f']);
    clock.ms += 1e12;
    expect(look()).toEqual(expected);
    expect(take()).toEqual([]);
    expect(fs.stats).toEqual({ hits: 7, misses: 1, evictions: 0, errors: 0, files: 1, bytes: 4 });
  });

  test('shares no array with a caller', async () => {
    const { fs } = setUp({ '/f': 'text' });
    for (let round = 0; round < 2; round++) {
      (await fs.readFile('/f')).fill(0);
      (await fs.readDir('/')).pop().name = 'changed';
    }
    expect([await fs.readFile('/f', 'utf8'), names(await fs.readDir('/'))]).toEqual(['text', ['f']]);
  });

  test('serves bytes that are not UTF-8 as text without downloading again', () => {
    const { fs } = setUp({ '/f': Uint8Array.of(0xff) });
    expect([1, 2, 3].map(() => fs.readFileSync('/f', 'utf8'))).toEqual(['\ufffd', '\ufffd', '\ufffd']);
    expect(fs.stats).toMatchObject({ misses: 1, errors: 0 });
  });
});

describe('ttlMs', () => {
  function warm() {
    const made = setUp({ '/a/b/f': 'old' }, { ttlMs: 100 });
    made.fs.readFileSync('/a/b/f');
    made.take();
    return made;
  }

  test('one stat finds a file unchanged and restarts the clock', () => {
    const { fs, clock, take } = warm();
    const callsAfter = (ms) => {
      clock.ms += ms;
      expect(fs.readFileSync('/a/b/f', 'utf8')).toBe('old');
      return take();
    };
    expect([99, 1, 99, 1].map(callsAfter)).toEqual([[], ['stat /a/b/f'], [], ['stat /a/b/f']]);
  });

  test('a changed file is fetched again, even at the same size', () => {
    const { fs, origin, clock, take } = warm();
    origin.writeFileSync('/a/b/f', 'new');
    expect(fs.readFileSync('/a/b/f', 'utf8')).toBe('old');
    clock.ms += 100;
    expect(fs.readFileSync('/a/b/f', 'utf8')).toBe('new');
    expect(take()).toEqual(['stat /a/b/f', 'readFile /a/b/f']);
  });

  test('a file that is gone is gone, from the cache too', () => {
    const { fs, origin, clock } = warm();
    origin.removeAllSync('/a');
    clock.ms += 100;
    expect(outcome(() => fs.readFileSync('/a/b/f'))).toBe('ENOENT');
    expect(fs.stats).toMatchObject({ files: 0, bytes: 0 });
  });

  test('stats, misses, listings and links expire by the same rule', () => {
    const { fs, origin, clock } = warm();
    origin.symlinkSync('/a', '/l');
    const look = () => [
      fs.statSync('/a/b/f').size,
      fs.existsSync('/a/g'),
      names(fs.readDirSync('/a')),
      fs.realpathSync('/l'),
    ];
    const before = look();
    origin.writeFileSync('/a/b/f', 'longer');
    origin.writeFileSync('/a/g', '');
    origin.removeSync('/l');
    origin.symlinkSync('/a/b', '/l');
    clock.ms += 99;
    expect(look()).toEqual(before);
    clock.ms += 1;
    expect(look()).toEqual([6, true, ['b', 'g'], '/a/b']);
  });

  test('a clock that is set back prolongs nothing', () => {
    const { fs, origin, clock } = warm();
    origin.writeFileSync('/a/b/f', 'new');
    clock.ms -= 500;
    expect(fs.readFileSync('/a/b/f', 'utf8')).toBe('new');
  });

  test('a source without times or versions cannot show that a file is unchanged', async () => {
    const origin = MemMapFs.from({ '/f': 'old' });
    let ms = 0;
    const fs = new CacheOnReadFs(remoteOver(origin, { stamps: false }).fs, undefined, { ttlMs: 10, now: () => ms });
    await fs.readFile('/f');
    await origin.writeFile('/f', 'new');
    expect(await fs.readFile('/f', 'utf8')).toBe('old');
    ms = 10;
    expect(await fs.readFile('/f', 'utf8')).toBe('new');
  });
});

describe('over a remote source', () => {
  test('without links, no name on the way is looked up, and a write takes one call', async () => {
    const { fs: source, take } = recorded(remoteOver(MemMapFs.from({ '/a/b/c/d/f': 'text' })).fs);
    const fs = new CacheOnReadFs(source);
    await fs.readFile('/a/b/c/d/f');
    await fs.writeFile('/a/b/c/d/g', '');
    expect(take()).toEqual(['stat /a/b/c/d/f', 'readFile /a/b/c/d/f', 'writeFile /a/b/c/d/g']);
  });

  test('with links, the way takes one call for each folder that is read from', () => {
    const { fs, take } = setUp({ '/a/b/c/f': '', '/a/b/c/g': '' });
    fs.statSync('/a/b/c/f');
    fs.statSync('/a/b/c/g');
    expect(take()).toEqual(['holdDirectory /a/b/c', 'stat /a/b/c/f', 'stat /a/b/c/g']);
  });

  test('100 first reads and opens cause one stat and one download', async () => {
    const { fs: source, take } = recorded(remoteOver(MemMapFs.from({ '/f': 'text' })).fs);
    const fs = new CacheOnReadFs(source);
    const viaHandle = async () => {
      await using file = await fs.open('/f');
      return Buffer.from(await new Response(file.readable).arrayBuffer());
    };
    const all = await Promise.all(
      Array.from({ length: 100 }, (_, index) => (index % 2 ? viaHandle() : fs.readFile('/f'))),
    );
    expect(all.map(String)).toEqual(Array(100).fill('text'));
    expect(new Set(all).size).toBe(100);
    expect(take()).toEqual(['stat /f', 'readFile /f']);
    expect(fs.stats).toMatchObject({ hits: 99, misses: 1 });
  });

  test('a second read that starts in the middle of the first is whole, and shares its download', async () => {
    const remote = remoteOver(MemMapFs.from({ '/f': 'text' }));
    const [started, held] = [gate(), gate()];
    remote.after = async (step) => {
      if (step !== 'readFile') return;
      started.open();
      await held.passed;
    };
    const fs = new CacheOnReadFs(remote.fs);
    const first = fs.readFile('/f', 'utf8');
    await started.passed;
    const second = fs.readFile('/f', 'utf8');
    held.open();
    expect([await first, await second, fs.stats.misses]).toEqual(['text', 'text', 1]);
  });
});

describe('a fill', () => {
  const big = Buffer.from(Uint8Array.from({ length: 3 * 2 ** 20 }, (_, index) => index % 251));
  const readers = {
    readFile: (fs) => fs.readFile('/f'),
    async open(fs) {
      await using file = await fs.open('/f');
      return Buffer.from(await new Response(file.readable).arrayBuffer());
    },
  };

  test.each(Object.keys(readers))(
    'by %s that the source fails halfway gives the error and leaves nothing',
    async (how) => {
      const source = new FaultFs(MemMapFs.from({ '/f': big }));
      const storage = new MemMapFs();
      const fs = new CacheOnReadFs(source, storage);
      source.fail({ op: 'read', afterBytes: 2 ** 20, code: 'ECONNRESET', times: 1 });
      await expect(readers[how](fs)).rejects.toMatchObject({ code: 'ECONNRESET', path: '/f' });
      expect(Object.values(storage.toJSON()).filter(Boolean)).toEqual([]);
      expect(fs.stats).toMatchObject({ files: 0, errors: 0 });
      expect((await readers[how](fs)).equals(big)).toBe(true);
      expect(fs.stats.bytes).toBe(big.length);
    },
  );

  test.each(Object.keys(readers))('by %s can be met by a blocking read at any step', async (how) => {
    for (let steps = 0, isOver = false; !isOver; steps++) {
      const [source, storage] = [new FaultFs(MemMapFs.from({ '/f': big })), new FaultFs(new MemMapFs())];
      for (const side of [source, storage]) side.delay({ ms: 0 });
      const fs = new CacheOnReadFs(source, storage);
      const filling = readers[how](fs).finally(() => {
        isOver = true;
      });
      for (let step = 0; step < steps * 3; step++) await new Promise((resolve) => setTimeout(resolve));
      const wasOver = isOver;
      expect(fs.readFileSync('/f').equals(big)).toBe(true);
      expect((await filling).equals(big)).toBe(true);
      expect(fs.stats).toMatchObject({ files: 1, bytes: big.length });
      isOver = wasOver;
    }
  });

  test('is not kept if the file has grown since its stat', () => {
    const { fs, origin } = setUp({ '/f': 'old' });
    fs.statSync('/f');
    origin.writeFileSync('/f', 'longer');
    expect([fs.readFileSync('/f', 'utf8'), fs.statSync('/f').size]).toEqual(['longer', 6]);
  });
});

test('invalidate forgets a file, a folder, what a link leads to, or everything', async () => {
  const paths = ['/a', '/b', '/d/f', '/e/f'];
  const { fs, origin, take } = setUp(Object.fromEntries(paths.map((path) => [path, 'old'])));
  origin.symlinkSync('b', '/l');
  const fresh = () => [...paths, '/l'].filter((path) => fs.readFileSync(path, 'utf8') === 'new');
  fresh();
  for (const path of paths) origin.writeFileSync(path, 'new');
  take();
  await fs.invalidate('a');
  fs.invalidateSync('/d/');
  expect(take()).toEqual([]);
  expect(fresh()).toEqual(['/a', '/d/f']);
  await fs.invalidate('/l');
  expect(fresh()).toEqual(['/a', '/b', '/d/f', '/l']);
  await fs.invalidate();
  expect([fs.stats.files, fresh().length]).toEqual([0, 5]);
});

test('bad arguments are refused', () => {
  const source = new MemMapFs();
  for (const options of [{ ttlMs: -1 }, { ttlMs: '5' }, { maxBytes: Number.NaN }, { now: 0 }]) {
    expect(() => new CacheOnReadFs(source, undefined, options)).toThrow(Object.keys(options)[0]);
  }
  expect(() => new CacheOnReadFs(source, { ttlMs: 5 })).toThrow('"cache" argument');
});

test('it blocks only if the source and the cache both can', () => {
  const { fs: source, calls } = recorded(MemMapFs.from({ '/f': '' }));
  const fs = new CacheOnReadFs(source, remoteOver(new MemMapFs()).fs);
  expect([fs.capabilities.sync, outcome(() => fs.readFileSync('/f')), calls]).toEqual([false, 'ENOTSUP', []]);
});
