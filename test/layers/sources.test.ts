import { BasePathFs, CacheOnReadFs, CopyOnWriteFs, FilterFs, MemMapFs, MountFs, OsFs, RegexpFs } from 'stratafs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { tempFolder } from '../support/temp';
import { outcome, recorded } from './support';

describe.each([
  ['CacheOnReadFs', (source) => new CacheOnReadFs(source)],
  ['MountFs', (source) => new MountFs({ '/': source, '/other': new MemMapFs() })],
  ['FilterFs', (source) => new FilterFs(source, (path) => !path.endsWith('secret'))],
  ['RegexpFs', (source) => new RegexpFs(source, /f/)],
])('%s', (name, wrap) => {
  test('has its name, and the working directory of the disk', () => {
    const [before, folder] = [process.cwd(), tempFolder()];
    process.chdir(folder);
    onTestFinished(() => process.chdir(before));
    const fs = wrap(new OsFs());
    fs.writeFileSync('f', 'text');
    expect([fs.name, fs.realpathSync('f'), fs.readFileSync('./f', 'utf8')]).toEqual([name, `${folder}/f`, 'text']);
  });

  test('is as confined as its source', () => {
    const memory = MemMapFs.from({ '/jail/f': '', '/f': '' });
    const climb = (source) => outcome(() => wrap(source).readFileSync('/../f'));
    expect([climb(memory), climb(new BasePathFs(memory, '/jail'))]).toEqual(['ok', 'EACCES']);
  });

  test('leaves its source open', async () => {
    const source = new MemMapFs();
    const events = source.watch('/');
    await wrap(source).close();
    await source.mkdir('/d');
    expect((await events.next()).value).toEqual({ kind: 'added', path: '/d' });
  });

  test('works 2,000 levels down, with a few calls for each level', () => {
    const origin = new MemMapFs();
    const { fs: source, calls } = recorded(origin);
    const fs = wrap(source);
    const deep = '/d'.repeat(2000);
    origin.mkdirAllSync('/d'.repeat(1900));
    fs.mkdirAllSync(deep);
    fs.writeFileSync(`${deep}/f`, 'text');
    fs.renameSync('/d', '/e');
    const moved = `/e${deep.slice(2)}`;
    expect(new BasePathFs(fs, '/').readFileSync(`${moved}/f`, 'utf8')).toBe('text');
    expect([fs.existsSync(`${moved}/no/f`), calls.length < 2000 * 30]).toEqual([false, true]);
    fs.removeAllSync('/e');
    expect(origin.toJSON()).toEqual({});
  });
});

test.each([
  ['BasePathFs', (source) => new BasePathFs(source, '/')],
  ['CopyOnWriteFs', (source) => new CopyOnWriteFs(source)],
  ['CacheOnReadFs', (source) => new CacheOnReadFs(source)],
  ['MountFs', (source) => new MountFs({ '/': source })],
  ['FilterFs', (source) => new FilterFs(source, () => true)],
  ['RegexpFs', (source) => new RegexpFs(source, /./)],
])('%s describes the folder that a link to "." leads to', (_, wrap) => {
  const source = MemMapFs.from(
    { '/d/here': { symlink: '.' }, '/top': { symlink: './.' } },
    { uid: 1000, now: () => 5000 },
  );
  source.chmodSync('/d', 0o750);
  const fs = wrap(source);
  expect(fs.statSync('/d/here')).toMatchObject({ mode: 0o40750, uid: 1000, mtimeMs: 5000 });
  expect(fs.statSync('/top')).toMatchObject({ type: 'directory', uid: 1000, mtimeMs: 5000 });
});
