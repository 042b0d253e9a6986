// Conflicts, renames, parts, checkpoints, and the arguments that choose them.
import {
  BasePathFs,
  CacheOnReadFs,
  CopyOnWriteFs,
  FilterFs,
  MemMapFs,
  MountFs,
  OsFs,
  ReadOnlyFs,
  RegexpFs,
} from 'stratafs';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, test } from 'vitest';
import { codeOf, errorOf } from '../../support/outcomes';
import { tempFolder } from '../../support/temp';
import { asOrdinaryUser } from '../../support/user';
import { contentOf, SIDES } from './sides';

const FILES = { '/a': 'one', '/b': 'two', '/d/f': 'three', '/d/sub/g': 'four' };
const pathsOf = (list) => list.map(({ path }) => path);

describe.each(SIDES)('an overlay %s', (_, side) => {
  function setUp() {
    const [base, layer] = [side(FILES), side()];
    return { base, layer, fs: new CopyOnWriteFs(base, layer) };
  }

  test('records a rename, and commits it as one', async () => {
    const { base, fs } = setUp();
    const { ino } = await base.stat('/d/f');
    await fs.rename('/d', '/e');
    await fs.rename('/a', '/e/a');
    await fs.appendFile('/e/a', '!');
    await fs.remove('/e/sub/g');
    expect(await fs.changes({ renames: true })).toEqual([
      { path: '/e', kind: 'renamed', from: '/d' },
      { path: '/e/a', kind: 'renamed', from: '/a', modified: true },
      { path: '/e/sub/g', kind: 'removed' },
    ]);
    expect(pathsOf(await fs.changes())).toEqual(['/a', '/d', '/e', '/e/a', '/e/f', '/e/sub']);
    await base.writeFile('/d/f', 'saved meanwhile');
    await fs.commit();
    expect(contentOf(base)).toEqual({ '/b': 'two', '/e/a': 'one!', '/e/f': 'saved meanwhile', '/e/sub': null });
    expect((await base.stat('/e/f')).ino).toBe(ino);
  });

  test('names every conflict, and changes nothing', async () => {
    const { base, fs } = setUp();
    for (const path of ['/a', '/b', '/d/f', '/new']) await fs.writeFile(path, 'ours');
    await fs.rename('/d/sub', '/moved');
    for (const path of ['/a', '/b', '/d/f']) await base.writeFile(path, 'theirs');
    await base.removeAll('/d/sub');
    const [before, conflicts] = [contentOf(base), await fs.conflicts()];
    expect(pathsOf(conflicts)).toEqual(['/a', '/b', '/d/f', '/d/sub']);
    for (const options of [{}, { dryRun: true }])
      expect(await errorOf(fs.commit(options))).toMatchObject({ code: 'ESTALE', path: '/a', conflicts });
    expect([contentOf(base), await fs.conflicts({ force: true }), await fs.conflicts('/new')]).toEqual([
      before,
      [],
      [],
    ]);
  });

  test('sees no conflict in a save of the same bytes, or in a file that was only opened', async () => {
    const { base, fs } = setUp();
    await fs.writeFile('/a', 'ours');
    await fs.appendFile('/b', '!');
    await fs.removeAll('/d/sub');
    await (await fs.open('/d/f', 'r+')).close();
    for (const path of ['/a', '/b', '/d/sub/g']) await base.writeFile(path, FILES[path], { atomic: true });
    await base.writeFile('/d/f', 'theirs');
    await fs.commit();
    expect(contentOf(base)).toEqual({ '/a': 'ours', '/b': 'two!', '/d/f': 'theirs' });
  });

  test.each([
    ['a file that it replaces', (fs) => fs.writeFile('/a', 'ours'), '/a'],
    ['a file that it adds', (fs) => fs.writeFile('/new', 'ours'), '/new'],
    ['a file that it removes', (fs) => fs.remove('/a'), '/a'],
    ['a file in a folder that it removes', (fs) => fs.removeAll('/d'), '/d/sub/g'],
    ['a file in a folder that it replaces', (fs) => fs.removeAll('/d').then(() => fs.writeFile('/d', '')), '/d/new'],
    ['the new name of a file that it moves', (fs) => fs.rename('/a', '/new'), '/new'],
  ])('keeps a save to %s that comes while the commit runs', async (_name, edit, path) => {
    const { base, fs } = setUp();
    await edit(fs);
    await fs.writeFile('/z', 'ours');
    const view = contentOf(fs);
    const onProgress = ({ phase }) => phase === 'stage' && base.writeFileSync(path, 'their save');
    expect(await errorOf(fs.commit({ onProgress }))).toMatchObject({ code: 'ESTALE', path });
    expect([base.readFileSync(path, 'utf8'), contentOf(fs), pathsOf(await fs.conflicts())]).toEqual([
      'their save',
      view,
      [path],
    ]);
    await fs.commit({ force: true });
    expect(contentOf(base)).toEqual(view);
  });

  test('commits and discards parts, by any way of naming them', async () => {
    const { base, layer, fs } = setUp();
    for (const path of ['/a', '/b', '/n/e/w', '/n/other']) await fs.writeFile(path, 'new', { parents: true });
    await fs.rename('/d', '/e');
    expect(pathsOf(await fs.commit({ paths: ['n/e/w'], dryRun: true }))).toEqual(['/n', '/n/e', '/n/e/w']);
    expect([await fs.commit({ dryRun: true }), contentOf(base)]).toEqual([await fs.changes(), FILES]);
    await fs.commit('/n/e/');
    await fs.commit(['/a']);
    await fs.commit([]);
    await fs.discard('/b');
    expect(contentOf(base)).toEqual({ ...FILES, '/a': 'new', '/n/e/w': 'new' });
    expect([await layer.exists('/a'), pathsOf(await fs.changes({ renames: true }))]).toEqual([
      false,
      ['/e', '/n/other'],
    ]);
    await fs.discard({ paths: ['/e'] });
    expect(contentOf(fs)).toEqual({ ...contentOf(base), '/n/other': 'new' });
  });

  test('refuses a part that would take other changes with it', async () => {
    const { fs } = setUp();
    await fs.rename('/a', '/moved');
    await fs.writeFile('/a', 'new');
    await fs.removeAll('/d');
    const view = contentOf(fs);
    const calls = [fs.discard('/moved'), fs.discard('/d/f'), fs.commit('/d/f')];
    expect([await Promise.all(calls.map(codeOf)), contentOf(fs)]).toEqual([Array(3).fill('EINVAL'), view]);
  });

  test('returns to checkpoints in any order, until a commit', async () => {
    const { base, fs } = setUp();
    const states = [];
    const edits = [
      () => fs.appendFile('/a', '!'),
      () => fs.rename('/d', '/e'),
      () => fs.link('/a', '/e/a'),
      () => fs.discard(),
    ];
    for (const edit of edits) {
      await edit();
      states.push([JSON.stringify(await fs.checkpoint()), contentOf(fs), await fs.changes({ renames: true })]);
    }
    for (const [checkpoint, view, changes] of [...states, ...states.slice(0, 3).toReversed(), states[2]]) {
      await fs.writeFile('/a', 'junk');
      await fs.rollback(JSON.parse(checkpoint));
      expect([contentOf(fs), await fs.changes({ renames: true })]).toEqual([view, changes]);
    }
    await base.writeFile('/a', 'theirs');
    expect(pathsOf(await fs.conflicts())).toEqual(['/a']);
    await fs.commit({ force: true });
    expect([(await base.stat('/a')).nlink, await codeOf(fs.rollback(JSON.parse(states[0][0])))]).toEqual([2, 'EINVAL']);
  });

  test('gives content the time of the commit, unless the user set one', async () => {
    const base = side(FILES);
    const fs = new CopyOnWriteFs(base, new MemMapFs({ now: () => 5000 }));
    await base.chtimes('/d/f', 1000, 1000);
    for (const path of ['/a', '/set', '/again']) await fs.writeFile(path, 'new');
    for (const path of ['/set', '/again']) await fs.chtimes(path, 2000, 2000);
    await fs.appendFile('/again', '!');
    await fs.rename('/set', '/d/set');
    await fs.rename('/d', '/e');
    await fs.commit();
    const times = ['/a', '/again', '/e/set', '/e/f'].map((path) => base.statSync(path).mtimeMs);
    expect(times.map((time) => (Math.abs(Date.now() - time) < 60_000 ? 'now' : time))).toEqual([
      'now',
      'now',
      2000,
      1000,
    ]);
  });

  test('stops at a signal with nothing changed, and reports its progress', async () => {
    const { base, fs } = setUp();
    for (const path of ['/a', '/b']) await fs.writeFile(path, 'new');
    await fs.removeAll('/d');
    const controller = new AbortController();
    const onProgress = ({ phase }) => phase === 'stage' && controller.abort();
    expect((await errorOf(fs.commit({ signal: controller.signal, onProgress }))).name).toBe('AbortError');
    expect(contentOf(base)).toEqual(FILES);
    const seen = [];
    await fs.commit({ onProgress: ({ phase, done, total }) => seen.push(`${phase} ${done}/${total}`) });
    expect(seen).toEqual(['plan 3/3', 'stage 1/2', 'stage 2/2', 'apply 1/3', 'apply 2/3', 'apply 3/3']);
  });

  test.each([
    ['a filter of names', (source) => new RegexpFs(source, /^[a-z]$/)],
    ['a filter of dotfiles', (source) => new FilterFs(source, (_path, { name }) => !name.startsWith('.'))],
  ])('commits through %s, and what it hides moves with its folder', async (_name, wrap) => {
    const source = side({ ...FILES, '/d/.env': 'secret', '/.env': 'secret' });
    const fs = new CopyOnWriteFs(wrap(source), side());
    await fs.writeFile('/a', 'new');
    await fs.rename('/d', '/e');
    await fs.commit();
    const after = contentOf(source);
    expect(after).toMatchObject({ '/a': 'new', '/e/.env': 'secret', '/e/f': 'three' });
    for (const path of ['/.env', '/z']) await fs.writeFile(path, 'new');
    await fs.removeAll('/e');
    const { conflicts } = await errorOf(fs.commit({ force: true }));
    expect(conflicts.map(({ path, code }) => `${code} ${path}`)).toEqual(['ENOENT /.env', 'ENOTEMPTY /e']);
    expect(contentOf(source)).toEqual(after);
  });

  test('is stopped by a read-only mount before its first change', async () => {
    const source = side(FILES);
    const fs = new CopyOnWriteFs(new MountFs({ '/': source, '/ro': new ReadOnlyFs(side(FILES)) }), side());
    for (const path of ['/a', '/ro/a']) await fs.writeFile(path, 'new');
    expect([await errorOf(fs.commit()), contentOf(source)]).toMatchObject([{ code: 'EROFS', path: '/ro/a' }, FILES]);
  });

  test('finds a conflict that a cache below it has not seen', async () => {
    const source = side(FILES);
    const fs = new CopyOnWriteFs(new CacheOnReadFs(source), side());
    for (const path of ['/a', '/d/new']) await fs.appendFile(path, '!');
    await fs.removeAll('/d/sub');
    await fs.changes();
    for (const path of ['/a', '/d/new', '/d/sub/new']) await source.writeFile(path, 'theirs');
    expect(pathsOf((await errorOf(fs.commit())).conflicts)).toEqual(['/a', '/d/new', '/d/sub/new']);
  });
});

test('a rename, a checkpoint and their commit take the same calls however much a folder holds', async () => {
  const counts = [];
  for (const size of [1, 500]) {
    const files = Object.fromEntries(Array.from({ length: size }, (_, index) => [`/d/${index}/f`, 'text']));
    const base = new FaultFs(MemMapFs.from(files));
    const fs = new CopyOnWriteFs(base, new MemMapFs({ maxBytes: 2000, maxEntries: 10 }));
    await fs.rename('/d', '/e');
    await fs.checkpoint();
    await fs.commit();
    counts.push(base.calls.length);
    expect(await base.readDir('/e')).toHaveLength(size);
  }
  expect(counts[1]).toBe(counts[0]);
});

test('a full layer commits and discards, also by parts', async () => {
  const [base, layer] = [MemMapFs.from(FILES), new MemMapFs({ maxBytes: 3000 })];
  const fs = new CopyOnWriteFs(base, layer);
  await fs.rename('/d', '/e');
  await fs.rename('/e/f', '/f');
  for (const path of ['/a', '/b', '/fill']) await fs.writeFile(path, 'new');
  const fill = async () => {
    while ((await fs.appendFile('/fill', 'x').catch(({ code }) => code)) !== 'ENOSPC');
  };
  for (const call of [() => fs.commit('/e'), () => fs.discard('/b'), () => fs.commit()]) await fill().then(call);
  expect(contentOf(base)).toMatchObject({ '/a': 'new', '/b': 'two', '/f': 'three', '/e/sub/g': 'four' });
});

test('an argument that cannot be obeyed is refused, and nothing is done', async () => {
  const base = MemMapFs.from(FILES);
  const fs = new CopyOnWriteFs(base);
  await fs.writeFile('/a', 'new');
  const wrong = [
    [new MemMapFs()],
    [{ path: '/b' }],
    [{ dryrun: true }],
    [new Set(['/b'])],
    [{ paths: [1] }],
    [null],
    [true],
    ['/b', '/a'],
  ];
  for (const args of wrong) {
    for (const method of ['commit', 'discard']) await expect(fs[method](...args)).rejects.toThrow(TypeError);
  }
  await expect(fs.rollback('1')).rejects.toThrow(TypeError);
  expect([contentOf(base), pathsOf(await fs.changes())]).toEqual([FILES, ['/a']]);
});

describe('a layer on disk', () => {
  const [, onDisk] = SIDES[1];

  test("is refused if it is the base's own folder", () => {
    const dir = tempFolder();
    const jail = (path) => new BasePathFs(new OsFs(), path);
    expect(() => new CopyOnWriteFs(new ReadOnlyFs(jail(dir)), jail(`${dir}/.`))).toThrow(/base's own folder/);
  });

  test('keeps the files that lay in it before, unless they are discarded with force', async () => {
    const [base, project] = [new MemMapFs(), onDisk(FILES)];
    const fs = new CopyOnWriteFs(base, project);
    await fs.writeFile('/new', '');
    for (const overlay of [fs, new CopyOnWriteFs(base, project)])
      expect([await codeOf(overlay.discard()), await codeOf(overlay.discard('/a'))]).toEqual(['EPERM', 'EPERM']);
    await fs.commit({ force: true });
    expect([contentOf(project), contentOf(base), await fs.changes()]).toMatchObject([FILES, FILES, []]);
    await fs.discard({ force: true });
    expect(await project.readDir('/')).toEqual([]);
  });

  test('keeps its checkpoints for the next overlay', async () => {
    const [base, layer] = [onDisk(FILES), onDisk()];
    const fs = new CopyOnWriteFs(base, layer);
    await fs.rename('/d', '/e');
    const checkpoint = await fs.checkpoint();
    await fs.removeAll('/e');
    const next = new CopyOnWriteFs(base, layer);
    await next.rollback(checkpoint);
    await next.commit();
    expect([await base.readFile('/e/f', 'utf8'), await layer.readDir('/')]).toEqual(['three', []]);
  });
});

test.runIf(process.geteuid() === 0)("a folder that has become another's stops the commit beforehand", async () => {
  const base = SIDES[1][1](FILES);
  for (const path of ['/', '/a', '/d', '/d/f']) await base.chown(path, 65534, 65534);
  const fs = await asOrdinaryUser(async () => {
    const overlay = new CopyOnWriteFs(base);
    for (const path of ['/a', '/d/f']) await overlay.writeFile(path, 'new');
    return overlay;
  });
  await base.chown('/d', 0, 0);
  expect(await asOrdinaryUser(() => errorOf(fs.commit()))).toMatchObject({ code: 'EACCES', path: '/d/f' });
  expect(contentOf(base)).toEqual(FILES);
});
