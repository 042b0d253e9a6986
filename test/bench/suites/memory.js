// MemMapFs against the other memory filesystems and the kernel's. With BENCH_CHART=FILE it draws the chart there.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { alternate, report } from '../harness.js';
import { drawChart } from '../support/chart.js';
import { geometricMean } from '../support/layout.js';
import { OURS, PEERS } from '../support/memory-peers.js';
import { AGAINST_MEMFS, COUNT, MAIN } from '../support/memory-workloads.js';

// Each contender has a process of its own, so that none pays for another's garbage or shares its compiled code.
const processes = new Map();
for (const who of Object.keys({ ...OURS, ...PEERS })) {
  const child = fork(new URL('../support/memory-contender.js', import.meta.url), [who]);
  processes.set(
    who,
    child.on('exit', (code) => code === 0 || process.exit(1)),
  );
}

function measure(name, contenders, isScattered = false) {
  const round = async (who) => {
    processes.get(who).send({ name, isScattered });
    return (await once(processes.get(who), 'message'))[0];
  };
  return alternate(contenders, round, { rounds: 11, warmups: 5 });
}

const WITH_MEMFS = [...Object.keys(OURS), 'memfs'];

const times = {};
for (const name of Object.keys(MAIN)) times[name] = await measure(name, [...processes.keys()]);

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

const jumping = [];
for (const name of Object.keys(MAIN)) jumping.push(await measure(name, WITH_MEMFS, true));
for (const ours of Object.keys(OURS)) {
  const mean = geometricMean(jumping.map((row) => row.memfs / row[ours]));
  report(`${ours}: the same mean, with the files in scattered order`, mean, 'x');
}

for (const name of Object.keys(AGAINST_MEMFS)) {
  const row = await measure(name, WITH_MEMFS);
  for (const ours of Object.keys(OURS))
    report(`${ours}: ${name}, speed against memfs`, row.memfs / row[ours], 'x', { atLeast: 1 });
}

for (const child of processes.values()) child.disconnect();

if (process.env.BENCH_CHART) {
  writeFileSync(
    process.env.BENCH_CHART,
    drawChart(times, 'memfs', `Speed as a multiple of memfs's, on Node ${process.versions.node}`),
  );
}
