// One contender of the memory benchmark, named as the argument. It runs a round for each message, and answers its time.
import { timeRound } from '../harness.js';
import { check } from './layout.js';
import { CEILING, OURS, PEERS } from './memory-peers.js';
import { AGAINST_MEMFS, MAIN, setUp } from './memory-workloads.js';

const who = process.argv[2];
const make = { ...OURS, ...PEERS, ...CEILING }[who];

// Every round works on a tree built just for it, so no contender answers from what an earlier round left.
process.on('message', async ({ name, isScattered }) => {
  const { empty, run, done } = MAIN[name] ?? AGAINST_MEMFS[name];
  const state = setUp(make, !empty, isScattered);
  process.send(
    await timeRound({ run: () => run(state), check: (result) => check(done(state, result), `${name} on ${who}`) }),
  );
});
