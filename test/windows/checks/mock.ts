import assert from 'node:assert/strict';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { MemMapFs, tempDir } from 'stratafs';
import { mockFs } from 'stratafs/testing';
import { filesIn, plant } from './support';

/** Runs `work` under a mock, and expects the real `dir` to be left as it was. */
async function mocked(dir, tree, options, work) {
  const before = filesIn(dir);
  const mock = mockFs(tree, options);
  try {
    await work(mock);
  } finally {
    mock.restore();
  }
  assert.deepEqual(filesIn(dir), before);
}

/** What a test that was written on Windows does with node:fs. */
async function ordinaryTest(dir) {
  assert.equal(fs.readFileSync(path.join('conf', 'app.json'), 'utf8'), '{}');
  assert.equal(await fs.promises.readFile(path.resolve('conf', 'app.json'), 'utf8'), '{}');
  assert.equal(fs.readFileSync(pathToFileURL(path.resolve('conf/app.json')), 'utf8'), '{}');
  assert.equal(fs.realpathSync('conf'), path.join(dir, 'conf'));

  const temp = fs.mkdtempSync(path.join(tmpdir(), 'job-'));
  assert.equal(path.dirname(temp), tmpdir());
  assert.equal(fs.mkdirSync(path.join(temp, 'a', 'b'), { recursive: true }).endsWith(path.join(temp, 'a')), true);
  fs.cpSync('conf', path.join(temp, 'a', 'b'), { recursive: true });
  const listed = fs.readdirSync(temp, { recursive: true }).sort();
  assert.deepEqual(listed, ['a', path.join('a', 'b'), path.join('a', 'b', 'app.json')]);
  fs.chmodSync(path.join(temp, 'a', 'b', 'app.json'), 0o755);
  fs.rmSync(temp, { recursive: true });
  assert.equal(fs.existsSync(temp), false);

  fs.writeFileSync(path.join(dir, 'out.txt'), 'out');
  assert.throws(() => fs.readFileSync(path.resolve('missing')), { code: 'ENOENT', path: path.resolve('missing') });
}

/** What Linux would refuse. */
function windowsRules() {
  assert.equal(fs.readFileSync(path.resolve('CONF', 'APP.json'), 'utf8'), '{}');
  fs.chownSync('conf', 0, 0);
}

export default {
  async 'the test that the others run passes on the real disk'(dir) {
    plant(dir, { 'conf/app.json': '{}' });
    await ordinaryTest(dir);
    windowsRules();
  },

  'mockFs takes the paths that node:path and node:os make': (dir) =>
    mocked(dir, { 'conf/app.json': '{}' }, {}, () => ordinaryTest(dir).then(windowsRules)),

  'so it does with the disk hidden': (dir) =>
    mocked(dir, { [path.join(dir, 'conf', 'app.json')]: '{}' }, { hideDisk: true }, () =>
      ordinaryTest(dir).then(windowsRules),
    ),

  'a hidden disk starts a path without a drive on that of the working directory': (dir) =>
    mocked(dir, { '/etc/app.json': '{}' }, { hideDisk: true }, (mock) => {
      for (const name of ['/etc/app.json', path.resolve('/etc/app.json')]) {
        assert.equal(mock.fs.readFileSync(name, 'utf8'), '{}');
      }
      assert.throws(() => fs.writeFileSync('a?b', ''), { code: 'ENOENT' });
    }),

  'real files show through, and changes to them stay in the mock'(dir) {
    plant(dir, { 'real/a.txt': 'real', 'real/b.txt': 'real' });
    return mocked(dir, {}, {}, () => {
      fs.appendFileSync(path.resolve('REAL', 'a.txt'), '!');
      fs.unlinkSync('real\\B.txt');
      fs.renameSync('real', 'moved');
      assert.deepEqual(filesIn(dir), { 'moved/a.txt': 'real!' });
    });
  },

  async 'a MemMapFs takes them too'() {
    const memory = new MemMapFs();
    await memory.mkdirAll(path.join('/a', 'b'));
    assert.deepEqual(await memory.readDir('/a'), [{ name: 'b', type: 'directory' }]);
    for (const file of [path.resolve('x', 'f'), path.join(tmpdir(), 'x', 'f'), path.join('x', 'y', 'f')]) {
      await memory.writeFile(file, file, { parents: true });
      assert.equal(memory.readFileSync(file, 'utf8'), file);
      assert.equal(await memory.isDir(path.dirname(file)), true);
    }
    await memory.writeFile(path.join(await tempDir(memory, tmpdir()), 'f'), '');
  },
};
