// `run` on a Windows build of Node, where the copy is the only strategy.
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openSandbox } from 'stratafs/sandbox';

/** Runs `use` on a sandbox over a small project, and checks that neither the project nor the temp folder keeps a trace. */
async function inSandbox(cwd, use) {
  const dir = join(cwd, 'app');
  mkdirSync(join(dir, 'src'), { recursive: true });
  for (const name of ['a.txt', 'src/b.txt', '.env']) writeFileSync(join(dir, name), name);
  mkdirSync(join(cwd, 'tmp'));
  process.env.TEMP = join(cwd, 'tmp');
  const box = await openSandbox(dir, { hide: ['.env'] });
  // Under Wine, Node cannot use a pipe as its standard stream.
  const node = (script, args = [], options = {}) =>
    box.run(process.execPath, ['-e', script, ...args], { stdio: 'ignore', ...options });
  try {
    await use({ box, node, dir });
  } finally {
    await box.close();
  }
  assert.deepEqual([readdirSync(dir), readFileSync(join(dir, 'a.txt'), 'utf8')], [['.env', 'a.txt', 'src'], 'a.txt']);
  assert.deepEqual(readdirSync(tmpdir()), []);
}

export default {
  'a program sees the sandbox, and its changes land there': (cwd) =>
    inSandbox(cwd, async ({ box, node, dir }) => {
      await box.writeFile('/new.txt', 'pending');
      const script = `fs.writeFileSync('seen', fs.readdirSync('.') + ' ' + fs.readFileSync('new.txt'));
        fs.appendFileSync(process.argv[1], '!'); fs.renameSync('src', 'lib'); process.exitCode = 3`;
      const { exitCode, strategy, refused } = await node(script, [join(dir, 'a.txt')]);
      assert.deepEqual([exitCode, strategy, refused], [3, 'copy', []]);
      assert.equal(await box.readFile('/seen', 'utf8'), 'a.txt,new.txt,src pending');
      assert.deepEqual(await box.changes({ renames: true }), [
        { path: '/a.txt', kind: 'modified' },
        { path: '/lib', kind: 'renamed', from: '/src' },
        { path: '/new.txt', kind: 'added' },
        { path: '/seen', kind: 'added' },
      ]);
    }),

  'a .cmd file is found without its ending': (cwd) =>
    inSandbox(cwd, async ({ box }) => {
      await box.writeFile('/src/tool.cmd', '@echo hello\r\n');
      assert.equal((await box.run('tool', [], { cwd: 'src' })).stdout, 'hello\r\n');
    }),

  'a timeout ends the program': (cwd) =>
    inSandbox(cwd, async ({ node }) =>
      assert.equal((await node('setInterval(() => {}, 1e3)', [], { timeout: 500 })).timedOut, true),
    ),

  'a missing program is an error': (cwd) =>
    inSandbox(cwd, ({ box }) =>
      assert.rejects(box.run('no-such-program'), { code: 'ENOENT', path: 'no-such-program' }),
    ),
};
