// How MemMapFs holds up with size and forks, and what importing the package costs.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { memfs } from 'memfs';
import { MemMapFs, walkSync } from 'stratafs';
import { median, race, report, settleHeap } from '../harness.js';
import { check, layout } from '../support/layout.js';

function fill(fs, mkdirAll, { folders, files }) {
  for (const folder of folders) mkdirAll(fs, folder);
  for (const path of files) fs.writeFileSync(path, '');
  return fs;
}

const ours = (tree) => fill(new MemMapFs(), (fs, path) => fs.mkdirAllSync(path), tree);
const theirs = (tree) => fill(memfs().fs, (fs, path) => fs.mkdirSync(path, { recursive: true }), tree);

function bytesHeldBy(make) {
  const used = () => {
    globalThis.gc();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  };
  const before = used();
  const held = make();
  return [used() - before, held];
}

// The paths are made inside the measurement, so that a name which keeps its whole path alive is charged for it.
const [ourBytes] = bytesHeldBy(() => ours(layout(100_000, 3500)));
const [theirBytes] = bytesHeldBy(() => theirs(layout(100_000, 3500)));
report('Memory for each empty file', ourBytes / 100_000, 'B', { atMost: 400 });
report("Memory for each empty file, against memfs's", ourBytes / theirBytes, 'x');

function timesForEachFile(count) {
  const tree = layout(count, count * 0.035);
  const others = JSON.parse(JSON.stringify(tree.files.map((path) => `${path}.new`)));
  const times = {};
  const time = (name, run) => {
    settleHeap();
    const start = performance.now();
    const result = run();
    times[name] = (performance.now() - start) / count;
    return result;
  };
  const fs = time('write', () => ours(tree));
  check(
    time('read', () => tree.files.every((path) => fs.readFileSync(path).length === 0)),
    'read',
  );
  check(
    time('stat', () => tree.files.every((path) => fs.statSync(path).isFile())),
    'stat',
  );
  check(!time('exists, missing', () => others.some((path) => fs.existsSync(path))), 'exists');
  const walked = time('walk', () => {
    let files = 0;
    for (const { entry } of walkSync(fs, '/')) if (entry.type === 'file') files++;
    return files;
  });
  time('rename', () => tree.files.map((path, index) => fs.renameSync(path, others[index])));
  check(walked === count && fs.existsSync(others.at(-1)), 'walk and rename');
  return times;
}

const rounds = Array.from({ length: 3 }, () => [timesForEachFile(100_000), timesForEachFile(1_000_000)]);
for (const name of Object.keys(rounds[0][0])) {
  const growth = median(rounds.map(([, large]) => large[name])) / median(rounds.map(([small]) => small[name]));
  report(`${name}: time for each file among 1,000,000, against 100,000`, growth, 'x', { atMost: 2 });
}

const big = layout(100_000, 3500);
const fixture = ours(big);
const tiny = ours(layout(1, 1));
const forks = (fs) => Array.from({ length: 10_000 }, () => fs.fork());
const forking = (fs) => ({ run: () => forks(fs), check: (all) => check(all.at(-1).dirExistsSync('/src'), 'fork') });
const forkTimes = await race({ fixture: forking(fixture), tiny: forking(tiny) });
report('fork of 100,000 files', forkTimes.fixture / 10, 'µs');
report('fork of 100,000 files, against a fork of one', forkTimes.fixture / forkTimes.tiny, 'x', { atMost: 1.5 });
report('Memory for each fork', bytesHeldBy(() => forks(fixture))[0] / 10_000, 'B');

let descendant = fixture;
for (let index = 0; index < 10_000; index++) {
  descendant = descendant.fork();
  descendant.writeFileSync(`${big.files[index * 10]}.new`, '');
}
const reading = (fs) => ({
  run: () => big.files.every((path) => fs.readFileSync(path).length === 0),
  check: (ok) => check(ok, 'read'),
});
const reads = await race({ first: reading(ours(big)), last: reading(descendant) });
report('Reads after 10,000 successive forks, against none', reads.last / reads.first, 'x', { atMost: 1.5 });

const timeImport = fileURLToPath(new URL('../support/time-import.js', import.meta.url));
const importTime = (name) => Number(execFileSync(process.execPath, [timeImport, name], { encoding: 'utf8' }));
const imports = Array.from({ length: 15 }, () => [importTime('stratafs'), importTime('memfs')]);
const [ourImport, theirImport] = [0, 1].map((side) => median(imports.map((pair) => pair[side])));
report("import 'stratafs'", ourImport, 'ms');
report("import 'stratafs', against import 'memfs'", ourImport / theirImport, 'x', { atMost: 0.333 });
