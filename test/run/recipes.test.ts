// The samples that need more than test/docs/samples.test.ts gives them: a WASI program, Node 26, bubblewrap and lz4.
import { execFileSync, spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import loadWabt from 'wabt';
import { runSample, sampleUnder } from '../support/samples';
import { hasProgram, lacks, project, strategies } from './support';

/** Runs the sample under `heading` and then `more`, and returns what they print. */
function runRecipe(heading, { name = 'recipes', more = '', ...options }) {
  return runSample(sampleUnder(name, heading) + more, options);
}

/** Copies in.txt to out.txt in the first preopened folder, and exits with the sum of the calls' error numbers. */
const COPY = `(module
  (import "wasi_snapshot_preview1" "path_open" (func $open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_close" (func $close (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
  (memory (export "memory") 1)
  ;; At 20 and 4 lie the descriptors, and at 8 an iovec for 1,024 bytes at 256. The read puts its count into the iovec.
  (data (i32.const 8) "\\00\\01\\00\\00\\00\\04\\00\\00")
  (data (i32.const 32) "in.txtout.txt")
  (func (export "_start")
    (call $open (i32.const 3) (i32.const 1) (i32.const 32) (i32.const 6) (i32.const 0) (i64.const 2) (i64.const 0) (i32.const 0) (i32.const 20))
    (call $open (i32.const 3) (i32.const 1) (i32.const 38) (i32.const 7) (i32.const 9) (i64.const 64) (i64.const 0) (i32.const 0) (i32.const 4))
    (call $read (i32.load (i32.const 20)) (i32.const 8) (i32.const 1) (i32.const 12))
    (call $write (i32.load (i32.const 4)) (i32.const 8) (i32.const 1) (i32.const 16))
    (call $close (i32.load (i32.const 4)))
    i32.add i32.add i32.add i32.add
    call $exit))`;

test('WASI', async () => {
  const { buffer } = (await loadWabt()).parseWat('copy.wat', COPY).toBinary({});
  const more = 'console.log(JSON.stringify(memory));';
  const printed = await runRecipe('WASI', { files: { 'copy.wasm': buffer }, more });
  expect(JSON.parse(printed)).toEqual({ '/in.txt': 'hello', '/out.txt': 'hello' });
});

const node26 = Number.parseInt(process.versions.node, 10) >= 26 ? process.execPath : process.env.STRATAFS_NODE26;

test.skipIf(lacks(node26, 'set STRATAFS_NODE26 to the path of Node 26 for the node:vfs recipe'))(
  'node:vfs',
  async () => {
    const more = `
    import { pipeline } from 'node:stream/promises';
    import { fromNodeFs } from 'stratafs/node';
    const again = vfs.mount();
    await nodeFs.promises.mkdir(again + '/d');
    await pipeline(nodeFs.createReadStream(again + '/log'), nodeFs.createWriteStream(again + '/d/copy'));
    const file = await nodeFs.promises.open(again + '/d/copy', 'r+');
    await file.truncate(5);
    await file.close();
    const theirs = fromNodeFs(create());
    await theirs.writeFile('/a/b', 'theirs', { parents: true });
    console.log(memory.readFileSync('/d/copy', 'utf8'), nodeFs.readdirSync(again + '/d')[0], theirs.readFileSync('/a/b', 'utf8'));`;
    expect(await runRecipe('node:vfs', { node: [node26, '--experimental-vfs'], more })).toBe('writt copy theirs\n');
  },
);

const hasBubblewrap =
  spawnSync('bwrap', ['--unshare-all', '--ro-bind', '/', '/', '--proc', '/proc', 'true']).status === 0;

test.skipIf(lacks(hasBubblewrap, 'install bubblewrap')).each(strategies())('bubblewrap, %s', async (strategy) => {
  const outside = project({ file: '' });
  const more = `
    const script = 'cat out; test -e "$0" || echo confined; : > made';
    const { stdout } = await box.run('bwrap', [...confinement, 'sh', '-c', script, ${JSON.stringify(outside)}], { strategy: '${strategy}' });
    console.log(stdout + (await box.changes()).map(({ path }) => path));`;
  expect(await runRecipe('Confine the program with bubblewrap', { name: 'run', more })).toBe(
    'hi\nconfined\n/made,/out\n',
  );
});

test.skipIf(lacks(hasProgram('lz4'), 'install lz4'))('a tar compressed with lz4', async () => {
  const tar = execFileSync('tar', ['-c', '-C', project({ COPYING: 'text' }), 'COPYING']);
  const compressed = execFileSync('lz4', { input: tar });
  const run = (archive) =>
    runRecipe('Other compression', {
      name: 'archives',
      files: { 'linux.tar.lz4': archive },
      more: "console.log(await tar.readFile('/COPYING', 'utf8'));",
    });
  expect(await run(compressed)).toBe('text\n');
  await expect(run(compressed.subarray(0, -1))).rejects.toThrow('lz4 could not decompress');
});
