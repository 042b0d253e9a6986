// What a test that is written on Windows does with paths, under each kind of mock.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { MemMapFs, OsFs } from 'stratafs';
import { FaultFs, mockFs, withMockFs } from 'stratafs/testing';

const disk = new OsFs();
const read = (path) => fs.readFileSync(path, 'utf8');

function checksWith(options) {
  const check = (files, more, work) => async (dir) => {
    const mock = mockFs(files(), { ...options, ...more() });
    await work(mock).finally(mock.restore);
    assert.deepEqual([process.cwd(), disk.readDirSync(dir)], [dir, []]);
  };
  const checks = {
    'keys and calls may be spelled by path.join, path.resolve and os.tmpdir': check(
      () => ({ [join('conf', 'a')]: 'a', [resolve('b')]: 'b', [join(tmpdir(), 'c')]: 'c', '/etc/d': 'd' }),
      () => ({}),
      async () => {
        const paths = [resolve('conf/a'), '.\\b', join(tmpdir(), 'c'), '/etc/d', resolve('/etc', 'd')];
        assert.deepEqual(paths.map(read), [...'abcdd']);
        const temp = await fs.promises.mkdtemp(join(tmpdir(), 'job-'));
        fs.cpSync('conf', join(temp, 'conf'), { recursive: true });
        assert.deepEqual(fs.readdirSync(temp, { recursive: true }), ['conf', join('conf', 'a')]);
        assert.equal(disk.existsSync(temp), false);
      },
    ),

    'the working directory may be one that only the mock has': check(
      () => ({ 'sub/f': 'x' }),
      () => ({ cwd: join(tmpdir(), 'only-mocked') }),
      async () => {
        process.chdir('sub');
        assert.deepEqual([process.cwd(), read(resolve('f'))], [join(tmpdir(), 'only-mocked', 'sub'), 'x']);
      },
    ),

    'modules load': check(
      () => ({
        'a.cjs': "module.exports = [__filename, require('./n')]",
        'n.json': '1',
        'b.mjs': "export { default } from './a.cjs'",
      }),
      () => ({}),
      async (mock) => {
        assert.deepEqual(mock.require(resolve('a.cjs')), [resolve('a.cjs'), 1]);
        assert.deepEqual((await mock.import(resolve('b.mjs'))).default, [resolve('a.cjs'), 1]);
      },
    ),
  };
  return Object.entries(checks).map(([name, run]) => [`${name}, with ${JSON.stringify(options)}`, run]);
}

export default {
  ...Object.fromEntries([{}, { hideDisk: true }].flatMap(checksWith)),

  'a rule of a FaultFs may name a native path'() {
    const faulty = new FaultFs(new MemMapFs());
    faulty.fail({ path: join('logs', 'out'), code: 'ENOSPC' });
    withMockFs(faulty, () => assert.throws(() => fs.writeFileSync(resolve('logs/out'), ''), { code: 'ENOSPC' }));
  },
};
