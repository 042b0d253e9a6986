import fc from 'fast-check';
import { CacheOnReadFs, defineFs, MemMapFs } from 'stratafs';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, test } from 'vitest';
import { gate, names, outcome, remoteOver } from '../support';

const text = (fs, path) => fs.readFileSync(path, 'utf8');

function setUp(files, options) {
  const origin = MemMapFs.from(files, options);
  return { origin, fs: new CacheOnReadFs(origin) };
}

/** Like an SFTP server: hard links, but no inode numbers, and times too coarse to show a change. */
function withoutInodes(memory) {
  return defineFs({
    sync: true,
    stat: (path) => ({ type: memory.lstatSync(path).type, size: memory.lstatSync(path).size, mtimeMs: 1000 }),
    readDir: (path) => memory.readDirSync(path),
    readFile: (path) => memory.readFileSync(path),
    writeFile: (path, data) => memory.writeFileSync(path, data),
    link: (from, to) => memory.linkSync(from, to),
  });
}

describe('a write is never hidden', () => {
  test('through a symbolic link, even one that has been changed behind the cache', () => {
    const { fs, origin } = setUp({ '/a/f': 'a', '/b/f': 'b' });
    origin.symlinkSync('a', '/l');
    expect(['/l/f', '/b/f'].map((path) => text(fs, path))).toEqual(['a', 'b']);
    origin.removeSync('/l');
    origin.symlinkSync('b', '/l');
    fs.writeFileSync('/l/f', 'X');
    expect(['/l/f', '/a/f', '/b/f'].map((path) => text(fs, path))).toEqual(['X', 'a', 'X']);
  });

  test.each([
    ['with', (memory) => memory],
    ['without', withoutInodes],
  ])('through a hard link, %s inode numbers', (_, wrap) => {
    const origin = MemMapFs.from({ '/a': 'old' });
    origin.linkSync('/a', '/b');
    const fs = new CacheOnReadFs(wrap(origin));
    text(fs, '/b');
    fs.writeFileSync('/a', 'new');
    expect(text(fs, '/b')).toBe('new');
    using file = fs.openSync('/a', 'r+');
    file.writeSync('N');
    file.syncSync();
    expect(text(fs, '/b')).toBe('New');
  });

  test('through an open file whose folder has been renamed', () => {
    const { fs } = setUp({ '/d/f': 'old' });
    using file = fs.openSync('/d/f', 'r+');
    fs.renameSync('/d', '/e');
    for (const word of ['one', 'three']) {
      text(fs, '/e/f');
      file.writeAtSync(Buffer.from(word), 0);
      expect([text(fs, '/e/f'), fs.statSync('/e/f').size]).toEqual([word, word.length]);
    }
  });

  test('from a file that was opened from the cache', () => {
    const { fs } = setUp({ '/f': 'old' });
    using file = fs.openSync('/f');
    fs.writeFileSync('/f', 'newer');
    fs.removeSync('/f');
    const buffer = Buffer.alloc(5);
    expect([file.readSync(buffer), String(buffer), file.statSync().nlink]).toEqual([5, 'newer', 0]);
  });

  test('by the rename of a parent', () => {
    const { fs } = setUp({ '/a/f': 'a', '/b/f': 'b' });
    const look = () => ['/a/f', '/b/f', '/c/f'].map((path) => fs.existsSync(path) && text(fs, path));
    expect(look()).toEqual(['a', 'b', false]);
    fs.renameSync('/a', '/c');
    fs.renameSync('/b', '/a');
    expect(look()).toEqual(['b', false, 'a']);
  });

  test('by another spelling, where case does not count', () => {
    const { fs } = setUp({ '/Dir/File': 'old' }, { caseInsensitive: true });
    text(fs, '/Dir/File');
    fs.readDirSync('/DIR');
    fs.writeFileSync('/dir/file', 'new');
    fs.writeFileSync('/dir/other', '');
    expect([text(fs, '/Dir/File'), names(fs.readDirSync('/DIR'))]).toEqual(['new', ['File', 'other']]);
  });

  test('by a folder on the way that the cache believed missing', async () => {
    const origin = new MemMapFs();
    const fs = new CacheOnReadFs(remoteOver(origin).fs);
    expect([await fs.exists('/a'), await fs.readDir('/')]).toEqual([false, []]);
    await origin.mkdirAll('/a/b');
    await fs.writeFile('/a/b/f', '');
    expect([await fs.exists('/a'), names(await fs.readDir('/'))]).toEqual([true, ['a']]);
  });

  test.each(['stat', 'readFile', 'readDir'])('by the late answer to an earlier %s', async (slow) => {
    const remote = remoteOver(MemMapFs.from({ '/f': 'old' }));
    const fs = new CacheOnReadFs(remote.fs);
    const look = () => Promise.all([fs.readFile('/f', 'utf8'), fs.readDir('/').then(names)]);
    const [answered, held] = [gate(), gate()];
    remote.after = (step, path) => {
      if (step !== slow || (step === 'stat' && path !== '/f')) return undefined;
      remote.after = () => {};
      answered.open();
      return held.passed;
    };
    const early = look();
    await answered.passed;
    await fs.writeFile('/f', 'new');
    await fs.writeFile('/g', '');
    expect(await look()).toEqual(['new', ['f', 'g']]);
    held.open();
    await early;
    expect(await look()).toEqual(['new', ['f', 'g']]);
  });

  test('in any interleaving of reads and changes', async () => {
    const path = fc.constantFrom('/a/f', '/a/g', '/b/f', '/b/g');
    const folder = fc.constantFrom('/a', '/b');
    const call = fc.oneof(
      fc.tuple(fc.constantFrom('readFile', 'stat', 'remove'), path),
      fc.tuple(fc.constantFrom('readDir', 'mkdir', 'removeAll'), folder),
      fc.tuple(fc.constant('writeFile'), path, fc.constantFrom('1', '2', '33')),
      fc.tuple(fc.constant('rename'), path, path),
      fc.tuple(fc.constant('rename'), folder, folder),
    );
    const look = (fs) =>
      Promise.all([
        ...['/a/f', '/a/g', '/b/f', '/b/g'].map((each) => fs.readFile(each, 'utf8').catch(({ code }) => code)),
        ...['/', '/a', '/b'].map((each) => fs.readDir(each).catch(({ code }) => code)),
      ]);
    const property = fc.asyncProperty(fc.scheduler(), fc.array(call, { minLength: 8 }), async (order, calls) => {
      const origin = MemMapFs.from({ '/a/f': '0', '/a/g': '0' });
      const remote = remoteOver(origin);
      const fs = new CacheOnReadFs(remote.fs);
      remote.before = remote.after = () => order.schedule(Promise.resolve());
      const started = calls.map(([method, ...args]) => remote.before().then(() => fs[method](...args)));
      await order.waitFor(Promise.allSettled(started));
      remote.before = remote.after = () => {};
      expect(await look(fs)).toEqual(await look(origin));
    });
    await fc.assert(property, { seed: 5, numRuns: 300 });
  });
});

test('a write that fails halfway leaves the cache agreeing with the source', () => {
  const source = new FaultFs(MemMapFs.from({ '/f': 'old content' }));
  const fs = new CacheOnReadFs(source);
  text(fs, '/f');
  source.fail({ op: 'write', afterBytes: 3, code: 'ENOSPC' });
  expect(outcome(() => fs.writeFileSync('/f', 'new content'))).toBe('ENOSPC');
  expect([text(fs, '/f'), fs.statSync('/f').size]).toEqual(['new', 3]);
});

test('locking a folder locks what is cached below it', () => {
  const { fs } = setUp({ '/d/f': 'text' }, { uid: 1000 });
  text(fs, '/d/f');
  fs.chmodSync('/d', 0);
  expect(outcome(() => text(fs, '/d/f'))).toBe('EACCES');
  fs.chmodSync('/d', 0o700);
  expect([text(fs, '/d/f'), fs.stats.misses]).toEqual(['text', 1]);
});

test('mkdirAll of a folder that exists keeps what is cached in it', () => {
  const { fs } = setUp({ '/d/f': 'text' });
  text(fs, '/d/f');
  fs.mkdirAllSync('/d');
  expect([text(fs, '/d/f'), fs.stats.misses]).toEqual(['text', 1]);
});

test('whoever hears of a change from a watch reads the new content', async () => {
  const { fs, origin } = setUp({ '/d/f': 'old' });
  origin.symlinkSync('d', '/l');
  text(fs, '/d/f');
  const events = fs.watch('/l');
  origin.writeFileSync('/d/f', 'new');
  expect((await events.next()).value).toEqual({ kind: 'modified', path: '/l/f' });
  expect(text(fs, '/d/f')).toBe('new');
  await fs.close();
});
