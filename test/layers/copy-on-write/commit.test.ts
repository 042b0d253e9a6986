import { CopyOnWriteFs, defineFs, MemMapFs, ReadOnlyFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { codeOf, errorOf } from '../../support/outcomes';
import { contentOf, SIDES } from './sides';

const FILES = { '/README.md': 'old', '/build/a': '1', '/build/deep/b': '2', '/src/kept': 'k', '/src/main': 'm' };
const spell = (changes) => changes.map(({ path, kind }) => `${kind} ${path}`);

describe.each(SIDES)('an overlay %s', (_, side) => {
  function setUp() {
    const [base, layer] = [side(FILES), side()];
    return { base, layer, fs: new CopyOnWriteFs(base, layer) };
  }

  test('lists what differs, and commits it', async () => {
    const { base, layer, fs } = setUp();
    await fs.writeFile('/README.md', 'new');
    await fs.removeAll('/build');
    await fs.chmod('/src/main', 0o700);
    await fs.writeFile('/src/lib/util', 'u', { parents: true });
    expect(spell(fs.changesSync())).toEqual([
      'modified /README.md',
      'removed /build',
      'added /src/lib',
      'added /src/lib/util',
      'modified /src/main',
    ]);
    const view = contentOf(fs);
    await fs.commit();
    expect([contentOf(base), contentOf(fs), await fs.changes(), await layer.readDir('/')]).toEqual([
      view,
      view,
      [],
      [],
    ]);
    expect((await base.stat('/src/main')).mode & 0o777).toBe(0o700);
  });

  test('lists nothing for work that was undone', async () => {
    const { fs } = setUp();
    await (await fs.open('/src/main', 'r+')).close();
    await fs.writeFile('/README.md', 'old');
    await fs.rename('/build', '/elsewhere');
    await fs.rename('/elsewhere', '/build');
    await fs.writeFile('/temp', '');
    await fs.remove('/temp');
    expect(await fs.changes()).toEqual([]);
  });

  test('a recreated folder shows as the removal of what it held', async () => {
    const { fs } = setUp();
    await fs.removeAll('/build');
    await fs.mkdir('/build');
    expect(spell(await fs.changes())).toEqual(['removed /build/a', 'removed /build/deep']);
  });

  test('discard drops the changes', async () => {
    const { layer, fs } = setUp();
    await fs.removeAll('/');
    await fs.chmod('/', 0o700);
    await fs.discard();
    expect([contentOf(fs), await fs.changes(), await layer.readDir('/')]).toEqual([FILES, [], []]);
  });

  test.each([
    [
      'an edited file is edited',
      (fs) => fs.appendFile('/src/main', '!'),
      (base) => base.writeFile('/src/main', 'x'),
      '/src/main',
    ],
    [
      'an edited file is removed',
      (fs) => fs.appendFile('/src/main', '!'),
      (base) => base.remove('/src/main'),
      '/src/main',
    ],
    [
      'a removed file is edited',
      (fs) => fs.remove('/src/main'),
      (base) => base.writeFile('/src/main', 'x'),
      '/src/main',
    ],
    [
      'a file that was renamed and edited is edited',
      (fs) => fs.rename('/src', '/lib').then(() => fs.appendFile('/lib/main', '!')),
      (base) => base.writeFile('/src/main', 'x'),
      '/lib/main',
    ],
    [
      'a replaced file is edited',
      (fs) => fs.rename('/src/kept', '/src/main'),
      (base) => base.writeFile('/src/main', 'x'),
      '/src/main',
    ],
    [
      'a file in a removed folder is edited',
      (fs) => fs.removeAll('/build'),
      (base) => base.writeFile('/build/deep/b', 'x'),
      '/build/deep/b',
    ],
    [
      'a removed folder gains a file',
      (fs) => fs.removeAll('/build'),
      (base) => base.writeFile('/build/new', ''),
      '/build/new',
    ],
    [
      'a recreated folder gains a file',
      (fs) => fs.removeAll('/build').then(() => fs.mkdir('/build')),
      (base) => base.writeFile('/build/new', ''),
      '/build/new',
    ],
    [
      'an added file appears',
      (fs) => fs.writeFile('/src/new', 'a'),
      (base) => base.writeFile('/src/new', 'b'),
      '/src/new',
    ],
    [
      'a file in an added folder appears',
      (fs) => fs.writeFile('/x/y', 'a', { parents: true }),
      (base) => base.writeFile('/x/y', 'b', { parents: true }),
      '/x/y',
    ],
  ])('commit refuses if %s in the base, even when the layer is opened anew', async (_name, ours, theirs, path) => {
    const { base, layer, fs } = setUp();
    for (const file of Object.keys(FILES)) await base.chtimes(file, 1000, 1000);
    await fs.writeFile('/README.md', 'new');
    await ours(fs);
    await theirs(base);
    const [before, view] = [contentOf(base), contentOf(fs)];
    for (const overlay of [fs, new CopyOnWriteFs(base, layer)])
      expect(await errorOf(overlay.commit())).toMatchObject({ code: 'ESTALE', path });
    expect(contentOf(base)).toEqual(before);
    await fs.commit({ force: true });
    expect(contentOf(base)).toEqual(view);
  });

  test('changes elsewhere in the base are no conflict, and are kept', async () => {
    const { base, fs } = setUp();
    await fs.writeFile('/src/main', 'ours');
    await base.writeFile('/src/kept', 'theirs');
    await base.chmod('/src', 0o750);
    await fs.commit();
    expect(contentOf(base)).toMatchObject({ '/src/main': 'ours', '/src/kept': 'theirs' });
    expect((await base.stat('/src')).mode & 0o777).toBe(0o750);
  });

  test('a file that is open across a commit loses no write', async () => {
    const { base, fs } = setUp();
    const file = await fs.open('/log', 'a');
    await file.write('one');
    await fs.commit();
    await file.write(' two');
    await file.close();
    expect([await base.readFile('/log', 'utf8'), await fs.readFile('/log', 'utf8')]).toEqual(['one', 'one two']);
    await fs.commit();
    expect(await base.readFile('/log', 'utf8')).toBe('one two');
  });

  test('a write made while a commit runs is not lost', async () => {
    const { base, fs } = setUp();
    await fs.writeFile('/README.md', 'first');
    const committing = fs.commit();
    fs.writeFileSync('/README.md', 'second');
    fs.writeFileSync('/late', 'x');
    await committing;
    await fs.commit();
    expect(contentOf(base)).toMatchObject({ '/README.md': 'second', '/late': 'x' });
  });

  test('another target gets the changes, and the overlay keeps them', async () => {
    const { base, fs } = setUp();
    await fs.writeFile('/src/main', 'new');
    await fs.removeAll('/build');
    const target = MemMapFs.from({ '/build/z': '' });
    await fs.commit({ target });
    expect([target.toJSON(), contentOf(base)]).toEqual([{ '/src/main': 'new' }, FILES]);
    expect(spell(await fs.changes())).toEqual(['removed /build', 'modified /src/main']);
  });

  test('a read-only base is committed through its source', async () => {
    const base = side(FILES);
    const fs = new CopyOnWriteFs(new ReadOnlyFs(base), side());
    for (const text of ['one', 'two']) {
      await fs.writeFile('/src/main', text);
      expect(await codeOf(fs.commit())).toBe('EROFS');
      await fs.commit({ target: base });
      expect(await base.readFile('/src/main', 'utf8')).toBe(text);
    }
  });

  test('an overlay commits into another overlay', async () => {
    const { base, fs } = setUp();
    const upper = new CopyOnWriteFs(fs);
    await upper.writeFile('/src/main', 'new');
    await upper.commit();
    expect([spell(await fs.changes()), contentOf(base)]).toEqual([['modified /src/main'], FILES]);
  });
});

test('a commit that lacks room changes nothing, and the next one finishes', async () => {
  const base = MemMapFs.from({ '/a': 'old', '/b': 'old', '/ballast': 'x'.repeat(10) }, { maxBytes: 22 });
  const fs = new CopyOnWriteFs(base);
  await fs.writeFile('/a', 'new');
  await fs.writeFile('/b', 'much longer');
  const view = contentOf(fs);
  expect(await errorOf(fs.commit())).toMatchObject({ code: 'ENOSPC', path: '/b' });
  expect([contentOf(fs), base.toJSON()]).toEqual([view, { ...view, '/a': 'old', '/b': 'old' }]);
  await fs.writeFile('/a', 'NEW');
  await base.remove('/ballast');
  await fs.commit();
  expect(base.toJSON()).toEqual({ '/a': 'NEW', '/b': 'much longer' });
});

test('changes looks at the base only where the layer has something', async () => {
  const files = MemMapFs.from(FILES);
  const asked = new Set();
  const noting = (method) => (path) => asked.add(path) && files[method](path);
  const fs = new CopyOnWriteFs(
    defineFs({
      sync: true,
      stat: noting('lstatSync'),
      readDir: noting('readDirSync'),
      readFile: noting('readFileSync'),
    }),
  );
  await fs.writeFile('/src/main', 'x');
  await fs.removeAll('/build');
  asked.clear();
  await fs.changes();
  expect([...asked].sort()).toEqual(['/', '/build', '/src', '/src/main']);
});

describe('a layer in format 1', () => {
  const JOURNAL = '/.wh..wh.stratafs';
  const stamp = '{"type":"file","size":3,"mode":33188,"uid":7,"gid":7,"mtimeMs":1000,"ctimeMs":1000}';
  const lines = `{"format":1,"id":"abc"}\n{"root":{"mode":16832}}\n{"path":"/f","base":${stamp}}\n{"path":"/new","base":null}\n`;
  const options = { uid: 7, umask: 0o022, now: () => 1000 };
  const open = (text, journal) =>
    new CopyOnWriteFs(
      MemMapFs.from({ '/f': text }, options),
      MemMapFs.from({ '/f': 'ours', '/new': '', [JOURNAL]: journal }, options),
    );

  test('opens with its changes and its stamps, also after a torn last line', async () => {
    for (const journal of [lines, `${lines}{"path":"/to`]) {
      const fs = open('old', journal);
      await fs.writeFile('/more', '');
      expect(spell(await fs.changes())).toEqual(['modified /', 'modified /f', 'added /more', 'added /new']);
      await fs.commit();
      expect(await codeOf(open('changed', journal).commit())).toBe('ESTALE');
    }
  });

  test('is told from a damaged one and from a later format', async () => {
    expect((await errorOf(open('old', `${lines}junk\n`).stat('/f'))).message).toContain('damaged');
    expect((await errorOf(open('old', '{"format":3}\n').stat('/f'))).message).toContain('later release');
  });
});

test('the blocking forms open, change and discard', () => {
  const fs = new CopyOnWriteFs(MemMapFs.from({ '/f': 'text' }));
  fs.openFileSync('/f', 'w').closeSync();
  expect(fs.isEmptySync('/f')).toBe(true);
  fs.discardSync();
  expect([fs.isEmptySync('/f'), fs.changesSync()]).toEqual([false, []]);
});
