// MemMapFs against memfs, used as tests use it: no two files in a row share a folder.
import { race, report } from '../harness.js';
import { check, geometricMean } from '../support/layout.js';
import { Contest, showTimes } from '../support/memory-contest.js';
import { CEILING, OURS } from '../support/memory-peers.js';
import { AGAINST_MEMFS, COUNT, LARGE, LARGE_FILE, MAIN } from '../support/memory-workloads.js';

const contest = new Contest([...Object.keys(OURS), 'memfs']);
const main = await contest.time(Object.keys(MAIN), true);
const others = await contest.time(Object.keys(AGAINST_MEMFS), true);
contest.end();
showTimes({ ...main, ...others });

// A Map has no folders to walk.
const withoutWalk = Object.keys(MAIN).filter((name) => name !== 'walk');
const ceiling = new Contest([...Object.keys(CEILING), 'MemMapFs', 'memfs']);
const lookups = Object.values(await ceiling.time(withoutWalk, true));
ceiling.end();
for (const who of [...Object.keys(CEILING), 'MemMapFs']) {
  const mean = geometricMean(lookups.map((row) => row.memfs / row[who]));
  report(`${who}: speed against memfs, geometric mean without the walk`, mean, 'x');
}

// A filesystem has to copy the bytes once on the way in and once on the way out.
const { copying } = await race({
  copying: { run: () => Buffer.from(Buffer.from(LARGE)), check: (copy) => check(LARGE.equals(copy), 'a plain copy') },
});

// Through the adapter, each async call waits for a turn of the event loop, as Node's own do and memfs's do not.
async function takeTurns() {
  for (let count = 0; count < COUNT; count++) await new Promise(setImmediate);
}
const { turns } = await race({ turns: { run: takeTurns } });
report("A turn of the event loop alone, speed against memfs's async stat", others['async stat'].memfs / turns, 'x');

for (const ours of Object.keys(OURS)) {
  const mean = geometricMean(Object.values(main).map((row) => row.memfs / row[ours]));
  report(`${ours}: speed against memfs, geometric mean of the first six`, mean, 'x', { atLeast: 15 });
  for (const [name, row] of Object.entries({ ...main, ...others })) {
    report(
      `${ours}: ${name}, speed against memfs`,
      row.memfs / row[ours],
      'x',
      name === LARGE_FILE ? {} : { atLeast: 4 },
    );
  }
  report(`${ours}: ${LARGE_FILE}, time against two plain copies`, others[LARGE_FILE][ours] / copying, 'x');
}
