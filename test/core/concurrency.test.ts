import { expect, test } from 'vitest';
import { forEachLimited, Lock } from '../../src/core/concurrency';
import { done, runAsync, runSync, wait } from '../../src/core/task';

const tick = () => wait(() => new Promise((resolve) => setImmediate(resolve)));

test('a lock lets async tasks through in order, past failures, and a blocking one at once', async () => {
  const lock = new Lock();
  const log = [];
  const step = (name) =>
    lock.run(function* () {
      log.push(`${name} in`);
      yield* tick();
      log.push(`${name} out`);
      if (name === 'a') throw new Error('failed');
    });
  const all = Promise.allSettled(['a', 'b', 'c'].map((name) => runAsync(step(name))));
  runSync(lock.run(() => done(log.push('blocking'))));
  await all;
  expect(log).toEqual(['a in', 'blocking', 'a out', 'b in', 'b out', 'c in', 'c out']);
  expect(lock.busy).toBe(false);
});

test('forEachLimited keeps to its limit, and starts nothing after a failure', async () => {
  const started = [];
  let running = 0;
  let most = 0;
  const work = function* (item) {
    started.push(item);
    most = Math.max(most, ++running);
    yield* tick();
    running--;
    if (item === 3) throw new Error('three');
  };
  await expect(runAsync(forEachLimited([0, 1, 2, 3, 4, 5, 6, 7, 8], 3, work))).rejects.toThrow('three');
  expect({ most, running, started }).toEqual({ most: 3, running: 0, started: [0, 1, 2, 3, 4, 5] });
});
