// walk and glob over this project's node_modules, and copy, against the fastest tools made for just that.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { fdir } from 'fdir';
import { copy, glob, globSync, MemMapFs, OsFs, walk, walkSync } from 'stratafs';
import * as tinyglobby from 'tinyglobby';
import { race, report } from '../harness.js';

const cwd = realpathSync(new URL('../../../node_modules', import.meta.url));
const disk = new OsFs();

function pathsOf(items) {
  const paths = [];
  for (const { path } of items) paths.push(path);
  return paths;
}

async function pathsLater(items) {
  const paths = [];
  for await (const { path } of items) paths.push(path);
  return paths;
}

const tidy = (paths) => paths.map((path) => path.replace(/\/$/, '')).sort();

async function compare(title, peerName, ours, peer) {
  const expected = tidy(await peer());
  assert.ok(expected.length > 100);
  const check = (paths) => assert.deepEqual(tidy(paths), expected);
  const times = await race({ ours: { run: ours, check }, peer: { run: peer, check } }, { rounds: 15, warmups: 3 });
  report(`${title}, ${expected.length} results: time against ${peerName}`, times.ours / times.peer, 'x', {
    atMost: 1.2,
  });
}

const crawl = () => new fdir().withBasePath().withDirs().crawl(cwd);
await compare(
  'walkSync',
  'fdir',
  () => pathsOf(walkSync(disk, cwd)),
  () => crawl().sync(),
);
await compare(
  'walk',
  'fdir',
  () => pathsLater(walk(disk, cwd)),
  () => crawl().withPromise(),
);

for (const [pattern, ignore] of [
  ['**/*.js', []],
  ['**/*.{ts,json}', ['**/dist/**']],
  ['*/package.json', []],
]) {
  const options = { cwd, ignore };
  const same = { ...options, onlyFiles: false, expandDirectories: false, followSymbolicLinks: false };
  await compare(
    `globSync ${pattern}`,
    'tinyglobby',
    () => globSync(disk, pattern, options),
    () => tinyglobby.globSync(pattern, same),
  );
  await compare(
    `glob ${pattern}`,
    'tinyglobby',
    () => glob(disk, pattern, options),
    () => tinyglobby.glob(pattern, same),
  );
}

const memory = new MemMapFs();
for (let n = 0; n < 100_000; n++) memory.writeFileSync(`/a/b/${n % 70}/${n % 3500}/${n}`, '', { parents: true });
const entries = 100_000 + 3500 + 70 + 3;
const check = (paths) => assert.equal(paths.length, entries);
const times = await race({
  walkSync: { run: () => pathsOf(walkSync(memory, '/')), check },
  walk: { run: () => pathsLater(walk(memory, '/')), check },
});
for (const [name, ms] of Object.entries(times)) report(`${name} in memory, for each entry`, (ms * 1e6) / entries, 'ns');

const scratch = mkdtempSync(`${tmpdir()}/stratafs-bench-`);
try {
  const [from, to] = [`${scratch}/from`, `${scratch}/to`];
  for (let n = 0; n < 4000; n++)
    disk.writeFileSync(`${from}/${n % 200}/${n}`, Buffer.alloc(3000, n), { parents: true });
  const copying = (run) => ({
    before: () => rmSync(to, { recursive: true, force: true }),
    run,
    check: () => execFileSync('diff', ['-r', from, to]),
  });
  const ms = await race(
    { ours: copying(() => copy(disk, from, disk, to)), cp: copying(() => execFileSync('cp', ['-a', from, to])) },
    { rounds: 5, warmups: 1 },
  );
  report('copy of 4,000 small files on disk: time against cp -a', ms.ours / ms.cp, 'x');
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
