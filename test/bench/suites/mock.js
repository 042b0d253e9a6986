// A whole test under mockFs, against the same test on memfs and in a real temp folder.
import { fork } from 'node:child_process';
import { median, report } from '../harness.js';

const script = new URL('../support/mock-contender.js', import.meta.url);
const CONTENDERS = ['memfs', 'mockFs', 'hideDisk', 'overlays', 'disk'];
const TURNS = 20;

/** Resolves to the times that `child` sends next. */
function answerOf(child) {
  return new Promise((resolve, reject) => {
    const fail = (code) => reject(new Error(`A contender ended with ${code}`));
    child.once('exit', fail).once('message', (times) => {
      child.off('exit', fail);
      resolve(times);
    });
  });
}

/** The contenders take short turns, so that a slow spell of the machine falls on all of them. */
async function contest(form, place) {
  const entrants = CONTENDERS.map((name) => ({ name, child: fork(script, [name, form, place]), times: [] }));
  try {
    await Promise.all(entrants.map(({ child }) => answerOf(child)));
    for (let turn = 0; turn < TURNS; turn++) {
      for (const { name, child, times } of entrants) {
        child.send(name === 'disk' ? 2 : 10);
        times.push(...(await answerOf(child)));
      }
    }
  } finally {
    for (const { child } of entrants) child.kill();
  }
  return entrants.map(({ times }) => ({ first: times[0], median: median(times) }));
}

for (const form of ['sync', 'async']) {
  for (const place of ['/project', 'cwd']) {
    const [memfs, over, hidden, merged, disk] = await contest(form, place);
    const job = `60 files in ${place}, ${form}`;
    report(`${job}: mockFs(files)`, over.median, 'ms');
    report(`${job}: mockFs(files), against memfs`, memfs.median / over.median, 'x', { atLeast: 2 });
    report(`${job}: with hideDisk, against memfs`, memfs.median / hidden.median, 'x', { atLeast: 4 });
    report(`${job}: mockFs(files), against a temp folder`, disk.median / over.median, 'x', { atLeast: 1 });
    report(`${job}: after a look at mock.fs, against memfs`, memfs.median / merged.median, 'x');
    report(`${job}: the first in a process`, over.first, 'ms');
  }
}
