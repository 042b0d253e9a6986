// MemMapFs against the other memory filesystems and the kernel's, with the files taken folder by folder.
// With BENCH_CHART=FILE it draws the chart there.
import { writeFileSync } from 'node:fs';
import { report } from '../harness.js';
import { drawChart } from '../support/chart.js';
import { geometricMean } from '../support/layout.js';
import { Contest, showTimes } from '../support/memory-contest.js';
import { OURS, PEERS } from '../support/memory-peers.js';
import { MAIN } from '../support/memory-workloads.js';

const contest = new Contest(Object.keys({ ...OURS, ...PEERS }));
const times = await contest.time(Object.keys(MAIN), false);
contest.end();
showTimes(times);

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

if (process.env.BENCH_CHART) {
  writeFileSync(
    process.env.BENCH_CHART,
    drawChart(times, 'memfs', `Speed as a multiple of memfs's, on Node ${process.versions.node}`),
  );
}
