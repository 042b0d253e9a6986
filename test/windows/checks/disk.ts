import assert from 'node:assert/strict';
import * as nodeFs from 'node:fs';
import { tmpdir } from 'node:os';
import { join, toNamespacedPath } from 'node:path';
import { copy, glob, OsFs, tempDir } from 'stratafs';
import { checkFs } from 'stratafs/testing';
import { filesIn, outcomeOf, plant } from './support';

const portable = (path) => `/${path.replaceAll('\\', '/')}`;

export default {
  'says what Windows lacks'() {
    const { capabilities } = new OsFs();
    const lacking = Object.keys(capabilities).filter((name) => !capabilities[name]);
    // Links are missing because Wine cannot make them.
    const expected = ['atomicWrite', 'caseSensitive', 'liveHandles', 'owners', 'permissions', 'posixNames', 'symlinks'];
    assert.deepEqual(lacking.sort(), expected);
  },

  async 'passes checkFs for the rest'(dir) {
    const { passed } = await checkFs(() => new OsFs(), { dir });
    assert.ok(passed.length >= 60, `${passed.length} checks ran`);
  },

  async 'takes every spelling of a path'(dir) {
    plant(dir, { 'a/f': 'text' });
    const [fs, path] = [new OsFs(), join(dir, 'a', 'f')];
    const spellings = [path, path.toUpperCase(), path.replaceAll('\\', '/'), path.slice(2), toNamespacedPath(path)];
    for (const spelling of [...spellings, portable(path), 'a\\f', '.\\a/f', 'a\\..\\a\\f']) {
      assert.equal(await fs.readFile(spelling, 'utf8'), 'text');
      assert.equal(fs.realpathSync(spelling), portable(path));
    }
    assert.equal((await fs.stat(path)).name, 'f');
  },

  async 'dots never leave a drive'() {
    const fs = new OsFs();
    assert.equal(await fs.realpath(`C:\\..\\..${tmpdir().slice(2)}`), portable(tmpdir()));
  },

  async 'trees are made, searched, copied and removed by native paths'(dir) {
    const fs = new OsFs();
    await fs.mkdirAll(join(dir, 'a', 'b', 'c'));
    await fs.writeFile(join('a', 'x', 'f.txt'), 'f', { parents: true, atomic: true });
    const made = await tempDir(fs, dir, 'copy-');
    await copy(fs, join(dir, 'a'), fs, `${made}/a`);
    assert.deepEqual(await glob(fs, '**/*.txt', { cwd: join(dir, 'a') }), ['x/f.txt']);
    await fs.removeAll(join(dir, 'a'));
    assert.deepEqual(Object.values(filesIn(dir)), ['f']);
  },

  async 'a stream is refused'() {
    assert.equal(await outcomeOf(() => new OsFs().writeFile('file:stream', '')), 'EINVAL');
  },

  async 'chmod sets and clears the read-only attribute'(dir) {
    plant(dir, { f: 'old' });
    const fs = new OsFs();
    await fs.chmod('f', 0o444);
    assert.equal(await outcomeOf(() => fs.writeFile('f', 'new')), 'EPERM');
    assert.equal(await outcomeOf(() => fs.writeFile('f', 'new', { atomic: true })), 'EPERM');
    await fs.chmod('f', 0o644);
    await fs.writeFile('f', 'new');
    assert.deepEqual(filesIn(dir), { f: 'new' });
  },

  async 'a reader can flush, and an appender truncate'(dir) {
    plant(dir, { f: 'abc' });
    const fs = new OsFs();
    const [reader, appender] = [await fs.open('f'), await fs.open('f', 'a')];
    await reader.sync();
    await appender.truncate(1);
    await Promise.all([reader.close(), appender.close()]);
    assert.deepEqual(filesIn(dir), { f: 'a' });
  },

  async 'a rename can change only the case of a name'(dir) {
    plant(dir, { 'src/readme': 'text' });
    await new OsFs().rename('src/readme', 'src/README');
    await new OsFs().rename('src', 'SRC');
    assert.deepEqual(filesIn(dir), { 'SRC/README': 'text' });
  },

  async 'a rename waits a moment for a file that is open, and then gives EPERM'(dir) {
    plant(dir, { new: 'new', old: 'old' });
    const fs = new OsFs();
    const fd = nodeFs.openSync('old', 'r');
    assert.equal(await outcomeOf(() => fs.renameSync('new', 'old')), 'EPERM');
    const renaming = fs.rename('new', 'old');
    setTimeout(nodeFs.closeSync, 20, fd);
    await renaming;
    assert.deepEqual(filesIn(dir), { old: 'new' });
  },

  async 'a watch follows a tree whose folders are renamed'(dir) {
    plant(dir, { 'w/a/b/f': 'old' });
    const fs = new OsFs();
    const events = fs.watch('w', { recursive: true, signal: AbortSignal.timeout(30_000) });
    const until = async (wanted) => {
      for (let next = await events.next(); !next.done; next = await events.next()) {
        if (`${next.value.kind} ${next.value.path}` === wanted) return;
      }
      assert.fail(`no event "${wanted}"`);
    };
    await fs.writeFile('w/new', '');
    await until('added w/new');
    await fs.rename('w/a', 'w/c');
    await until('added w/c/b/f');
    await fs.close();
  },
};
