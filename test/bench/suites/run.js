// What `run` adds to a program's own time, over a project of 30,000 files with 10 pending changes.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { promisify } from 'node:util';
import { openSandbox } from 'stratafs/sandbox';
import { median, race, report } from '../harness.js';

const execute = promisify(execFile);
const home = mkdtempSync(join(tmpdir(), 'stratafs-bench-'));
const opened = [];

/** 20 files of 2 kB in each folder, and 30 folders in each package. */
function makeProject(files) {
  const dir = join(home, `project-${files}`);
  for (let index = 0; index < files; index++) {
    const folder = join(dir, `p${Math.floor(index / 600)}/d${Math.floor(index / 20) % 30}`);
    if (index % 20 === 0) mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, `f${index % 20}.js`), 'x'.repeat(2000));
  }
  return dir;
}

async function withChanges(dir, options) {
  const box = await openSandbox(dir, options);
  opened.push(box);
  for (let index = 0; index < 8; index++) await box.writeFile(`/p0/d${index}/f0.js`, 'edited');
  await box.writeFile('/new.js', 'new');
  await box.removeAll('/p0/d9');
  return box;
}

/** A command that does nothing, on the sandbox that `open` gives for each round. */
function noOp(open, strategy) {
  let box;
  return {
    before: async () => {
      box = await open();
    },
    run: () => box.run('true', [], { strategy }),
    check: (result) => assert.deepEqual([result.exitCode, result.strategy], [0, strategy]),
  };
}

async function overlay(small, large) {
  const hide = ['.env', '*.pem'];
  const hiding = await withChanges(large, { hide });
  const ms = await race({
    bare: { run: () => execute('true') },
    small: noOp(() => withChanges(small), 'overlay'),
    large: noOp(() => withChanges(large), 'overlay'),
    firstHiding: noOp(() => withChanges(large, { hide }), 'overlay'),
    laterHiding: noOp(() => hiding, 'overlay'),
  });
  report('overlay: added to a no-op, 30,000 files', ms.large - ms.bare, 'ms', { atMost: 150 });
  report('overlay: 30,000 files against 300', ms.large / ms.small, 'x', { atMost: 1.5 });
  report('overlay: added with hide patterns, first run', ms.firstHiding - ms.bare, 'ms', { atMost: 150 });
  report('overlay: added with hide patterns, later runs', ms.laterHiding - ms.bare, 'ms', { atMost: 150 });
}

/** Copies are removed only at the end, since a disk that has just freed many inodes is slow to give out new ones. */
async function copy(large) {
  let copies = 0;
  const untilStart = [];
  const ms = await race(
    {
      cp: {
        before: () => execute('sync'),
        run: () => execute('cp', ['-a', large, join(home, `copy-${++copies}`)]),
        check: () => assert.equal(readdirSync(join(home, `copy-${copies}`)).length, 50),
      },
      first: {
        before: () => execute('sync').then(() => withChanges(large)),
        run() {
          const start = performance.now();
          const stdout = new PassThrough().once('data', () => untilStart.push(performance.now() - start));
          return opened.at(-1).run('echo', [], { strategy: 'copy', stdio: ['ignore', stdout, 'ignore'] });
        },
        check: (result) => assert.equal(result.exitCode, 0),
      },
      later: noOp(() => opened.at(-1), 'copy'),
    },
    { rounds: 3, warmups: 0 },
  );
  report('copy: cp -a of 30,000 files', ms.cp, 'ms');
  report('copy: the first copy, until the program runs, against cp -a', median(untilStart) / ms.cp, 'x', {
    atMost: 1.5,
  });
  report('copy: the whole first run of a no-op, against cp -a', ms.first / ms.cp, 'x', { atMost: 1.5 });
  report('copy: a later run, against cp -a', ms.later / ms.cp, 'x');
}

try {
  const [small, large] = [makeProject(300), makeProject(30_000)];
  if ((await (await withChanges(small)).run('true')).strategy === 'overlay') await overlay(small, large);
  else console.log('This machine does not allow the overlay strategy.');
  await copy(large);
} finally {
  for (const box of opened) await box.close();
  rmSync(home, { recursive: true });
}
