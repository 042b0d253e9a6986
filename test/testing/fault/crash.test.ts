import fc from 'fast-check';
import { BasePathFs, MemMapFs, OsFs } from 'stratafs';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../../support/temp';

const BEFORE = { '/a/f': 'old', '/a/link': { symlink: 'f' }, '/b': null };

function flush(fs, ...paths) {
  for (const path of paths) {
    using file = fs.openSync(path);
    file.syncSync();
  }
}

describe.each([
  ['memory', () => new MemMapFs()],
  ['a disk', () => new BasePathFs(new OsFs(), tempFolder())],
])('crash over %s', (_name, makeSource) => {
  function setUp(prepare?) {
    const source = makeSource();
    source.writeFileSync('/a/f', 'old', { parents: true });
    source.symlinkSync('f', '/a/link');
    source.mkdirSync('/b');
    prepare?.(source);
    return new FaultFs(source);
  }

  test('takes back all that was not flushed, and leaves the running filesystem alone', () => {
    const fs = setUp();
    fs.appendFileSync('/a/link', 'er');
    fs.renameSync('/a', '/b/moved');
    fs.removeAllSync('/b');
    fs.writeFileSync('/a', 'a file now');
    expect(fs.crash().toJSON()).toEqual(BEFORE);
    expect(fs.readFileSync('/a', 'utf8')).toBe('a file now');
  });

  test('a new file needs its folder flushed for its name, and itself for its content', () => {
    const fs = setUp();
    fs.writeFileSync('/b/content', 'text');
    fs.writeFileSync('/b/name', 'text');
    flush(fs, '/b/content');
    expect(fs.crash().toJSON()).toEqual(BEFORE);
    flush(fs, '/b');
    expect(fs.crash().toJSON()).toMatchObject({ '/b/content': 'text', '/b/name': '' });
  });

  test('keeps the writes up to the last flush, whichever handle made them', async () => {
    const fs = setUp();
    await using file = await fs.open('/a/f', 'r+');
    await file.writeAt('X', 1);
    await fs.appendFile('/a/f', '12345');
    await file.truncate(5);
    await file.sync();
    const early = fs.crash();
    await fs.writeFile('/a/f', 'new');
    expect(await fs.crash().readFile('/a/f', 'utf8')).toBe('oXd12');
    await file.sync();
    expect(await fs.crash().readFile('/a/f', 'utf8')).toBe('new');
    expect(await early.readFile('/a/f', 'utf8')).toBe('oXd12');
  });

  test('a flush that fails makes nothing durable, and O_SYNC needs none', () => {
    const fs = setUp();
    fs.fail({ op: 'sync' });
    fs.appendFileSync('/a/f', '1');
    expect(() => flush(fs, '/a/f')).toThrow(/^EIO/);
    expect(fs.crash().toJSON()).toEqual(BEFORE);
    fs.appendFileSync('/a/f', '2', { flag: 'as' });
    expect(fs.crash().readFileSync('/a/f', 'utf8')).toBe('old12');
  });

  test('shows the empty file that a rename without fsync leaves', () => {
    const fs = setUp();
    fs.writeFileSync('/a/temp', 'new');
    fs.renameSync('/a/temp', '/a/f');
    flush(fs, '/a');
    expect(fs.crash().toJSON()).toEqual({ ...BEFORE, '/a/f': '' });
  });

  test('a move is durable at each end on its own, but a folder never has two names', () => {
    const fs = setUp();
    fs.renameSync('/a/f', '/b/f');
    flush(fs, '/b');
    expect(fs.crash().statSync('/a/f').nlink).toBe(2);
    fs.renameSync('/a', '/b/a');
    flush(fs, '/b');
    expect(Object.keys(fs.crash().toJSON())).toEqual(['/b/a/f', '/b/a/link', '/b/f']);
  });

  test('hard links share their durable content', () => {
    const fs = setUp((source) => source.linkSync('/a/f', '/b/twin'));
    fs.writeFileSync('/a/f', 'new');
    fs.removeSync('/a/f');
    flush(fs, '/a');
    expect(fs.crash().readFileSync('/b/twin', 'utf8')).toBe('old');
    flush(fs, '/b/twin');
    expect(fs.crash().readFileSync('/b/twin', 'utf8')).toBe('new');
  });

  test('modes and times are durable by a flush of their entry', () => {
    const fs = setUp((source) => source.chmodSync('/a/f', 0o640));
    fs.chmodSync('/a/f', 0o755);
    fs.chtimesSync('/a/f', 1000, 2000);
    expect(fs.crash().statSync('/a/f').mode & 0o777).toBe(0o640);
    flush(fs, '/a/f');
    expect(fs.crash().statSync('/a/f')).toMatchObject({ mode: 0o100755, mtimeMs: 2000 });
  });
});

test('the result has the user and the spelling of its source', () => {
  const fs = new FaultFs(MemMapFs.from({ '/Dir/File': 'old' }, { uid: 1234, caseInsensitive: true }));
  fs.writeFileSync('/dir/FILE', 'new');
  fs.renameSync('/dir/file', '/DIR/fILE');
  expect(fs.crash().toJSON()).toEqual({ '/Dir/File': 'old' });
  flush(fs, '/dir');
  const after = fs.crash();
  expect(after.toJSON()).toEqual({ '/Dir/fILE': 'old' });
  after.chmodSync('/dir/file', 0);
  expect(() => after.readFileSync('/dir/file')).toThrow(/^EACCES/);
});

test('after any calls, a crash gives the first tree, or the last once all is flushed', () => {
  const path = fc.constantFrom('/a', '/b', '/c', '/a/f', '/a/link', '/b/f', '/b/a', '/b/a/f', '/twin');
  const method = fc.constantFrom('writeFile', 'appendFile', 'rename', 'link', 'symlink', 'mkdir', 'removeAll');
  const property = fc.property(fc.array(fc.tuple(method, path, path), { maxLength: 30, size: 'max' }), (calls) => {
    const source = MemMapFs.from(BEFORE);
    source.linkSync('/a/f', '/twin');
    const first = source.toJSON();
    const fs = new FaultFs(source);
    for (const [name, one, other] of calls) {
      try {
        fs[`${name}Sync`](one, name === 'mkdir' ? undefined : other);
      } catch (error) {
        expect(error.name).toBe('FsError');
      }
    }
    expect(fs.crash().toJSON()).toEqual(first);
    const folders = [''];
    for (const dir of folders) {
      flush(fs, `${dir}/`);
      for (const { name, type } of fs.readDirSync(`${dir}/`)) {
        if (type === 'directory') folders.push(`${dir}/${name}`);
        else if (type === 'file') flush(fs, `${dir}/${name}`);
      }
    }
    expect(fs.crash().toJSON()).toEqual(source.toJSON());
  });
  fc.assert(property, { seed: 3, numRuns: 500 });
});
