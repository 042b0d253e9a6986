// MemMapFs against the other memory filesystems and the kernel's. With BENCH_CHART=FILE it draws the chart there.
import { writeFileSync } from 'node:fs';
import { race, report } from '../harness.js';
import { drawChart } from '../support/chart.js';
import { check, geometricMean, layout } from '../support/layout.js';
import { OURS, PEERS } from '../support/memory-peers.js';

const { folders, files } = layout();
const KIB = Buffer.alloc(1024, 'x');
const LARGE = Buffer.alloc(64 * 2 ** 20, 'x');
const LINE = Buffer.alloc(100, 'x');
const COUNT = files.length;

function setUp(make, filled) {
  const side = make();
  const spell = (suffix) => JSON.parse(JSON.stringify(files.map((path) => side.root + path + suffix)));
  const state = { ...side, paths: spell(''), others: spell('.new') };
  for (const folder of folders) side.mkdirAll(side.root + folder);
  if (filled) for (const path of state.paths) side.fs.writeFileSync(path, KIB);
  return state;
}

function sum(paths, each) {
  let total = 0;
  for (let index = 0; index < paths.length; index++) total += each(paths[index], index);
  return total;
}

async function sumLater(paths, each) {
  let total = 0;
  for (const path of paths) total += await each(path);
  return total;
}

const filesIn = ({ countFiles, root }) => countFiles(`${root}/src`);
const allWritten = (state) => filesIn(state) === COUNT && KIB.equals(state.fs.readFileSync(state.paths.at(-1)));

/** `run` is timed, and `done` says whether it did the work. */
const MAIN = {
  write: { empty: true, run: ({ fs, paths }) => sum(paths, (path) => fs.writeFileSync(path, KIB)), done: allWritten },
  read: {
    run: ({ fs, paths }) => sum(paths, (path) => fs.readFileSync(path).length),
    done: (_, total) => total === COUNT * 1024,
  },
  stat: {
    run: ({ fs, paths }) => sum(paths, (path) => Number(fs.statSync(path).isFile())),
    done: (_, total) => total === COUNT,
  },
  'exists, missing': {
    run: ({ fs, others }) => sum(others, (path) => (fs.existsSync(path) ? 0 : 1)),
    done: (_, total) => total === COUNT,
  },
  walk: { run: filesIn, done: (_, total) => total === COUNT },
  rename: {
    run: ({ fs, paths, others }) => sum(paths, (path, index) => fs.renameSync(path, others[index])),
    done: ({ fs, paths, others }) => others.every((path) => fs.existsSync(path)) && !fs.existsSync(paths[0]),
  },
};

const AGAINST_MEMFS = {
  '100-byte appends': {
    empty: true,
    run: ({ fs, paths }) => sum(paths, () => fs.appendFileSync(paths[0], LINE)),
    done: ({ fs, paths }) => fs.statSync(paths[0]).size === COUNT * 100,
  },
  'removing a tree': { run: ({ removeAll }) => removeAll('/src'), done: ({ fs }) => !fs.existsSync('/src') },
  'writing and reading 64 MiB': {
    empty: true,
    run: ({ fs, paths }) => fs.writeFileSync(paths[0], LARGE) ?? fs.readFileSync(paths[0]),
    done: (_, content) => LARGE.equals(content),
  },
  'async write': {
    empty: true,
    run: ({ promises, paths }) => sumLater(paths, (path) => promises.writeFile(path, KIB)),
    done: allWritten,
  },
  'async read': {
    run: ({ promises, paths }) => sumLater(paths, async (path) => (await promises.readFile(path)).length),
    done: (_, total) => total === COUNT * 1024,
  },
  'async stat': {
    run: ({ promises, paths }) => sumLater(paths, async (path) => (await promises.stat(path)).size),
    done: (_, total) => total === COUNT * 1024,
  },
};

/** Every round works on a tree built just for it, so no contender answers from what an earlier round left. */
function measure(name, { empty, run, done }, makers) {
  let state;
  const contender = ([who, make]) => [
    who,
    {
      before: () => {
        state = setUp(make, !empty);
      },
      run: () => run(state),
      check: (result) => check(done(state, result), `${name} on ${who}`),
    },
  ];
  return race(Object.fromEntries(Object.entries(makers).map(contender)), { rounds: 7, warmups: 3 });
}

const times = {};
for (const [name, workload] of Object.entries(MAIN)) times[name] = await measure(name, workload, { ...OURS, ...PEERS });

console.log('Nanoseconds for each file');
const nanoseconds = (row) =>
  Object.fromEntries(Object.entries(row).map(([who, ms]) => [who, Math.round((ms * 1e6) / COUNT)]));
console.table(Object.fromEntries(Object.entries(times).map(([name, row]) => [name, nanoseconds(row)])));

for (const ours of Object.keys(OURS)) {
  const mean = geometricMean(Object.values(times).map((row) => row.memfs / row[ours]));
  report(`${ours}: speed against memfs, geometric mean`, mean, 'x', { atLeast: 12 });
  for (const [name, row] of Object.entries(times)) {
    const [best] = Object.keys(PEERS)
      .filter((peer) => peer !== 'tmpfs')
      .sort((a, b) => row[a] - row[b]);
    report(`${ours}: ${name}, speed against the best peer (${best})`, row[best] / row[ours], 'x', { atLeast: 1 });
  }
}

for (const [name, workload] of Object.entries(AGAINST_MEMFS)) {
  const row = await measure(name, workload, { ...OURS, memfs: PEERS.memfs });
  for (const ours of Object.keys(OURS))
    report(`${ours}: ${name}, speed against memfs`, row.memfs / row[ours], 'x', { atLeast: 1 });
}

if (process.env.BENCH_CHART) {
  writeFileSync(
    process.env.BENCH_CHART,
    drawChart(times, 'memfs', `Speed as a multiple of memfs's, on Node ${process.versions.node}`),
  );
}
