import { Bench } from 'tinybench';

/**
 * Times contenders in alternating rounds, so that a busy spell on the machine falls on all of them.
 * Each is `{ run, before?, check? }`: `before` sets a round up, and `check` gets what `run` returned and throws unless
 * the work was done. Neither is timed. Returns each one's median milliseconds.
 */
export async function race(contenders, { rounds = 9, warmups = 2 } = {}) {
  const samples = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = -warmups; round < rounds; round++) {
    for (const [name, { run, before, check }] of Object.entries(contenders)) {
      await before?.();
      globalThis.gc?.();
      let result;
      const bench = new Bench({ iterations: 1, time: 0, warmup: false, throws: true });
      const timed = async () => {
        result = await run();
      };
      await bench.add(name, timed, { async: true }).run();
      await check?.(result);
      if (round >= 0) samples[name].push(bench.tasks[0].result.latency.mean);
    }
  }
  return Object.fromEntries(Object.entries(samples).map(([name, times]) => [name, median(times)]));
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** Prints one figure, and whether it meets its target: `{ atMost }` or `{ atLeast }`. `unit` is `x` for a ratio. */
export function report(name, value, unit, { atMost, atLeast } = {}) {
  const met = value <= (atMost ?? Infinity) && value >= (atLeast ?? -Infinity);
  const bound = atMost === undefined ? atLeast !== undefined && `at least ${atLeast}` : `at most ${atMost}`;
  const figure = `${Number(value.toPrecision(3)).toLocaleString('en-US')} ${unit}`;
  console.log(`${name.padEnd(76)} ${figure.padStart(14)}${bound ? `  ${met ? 'ok  ' : 'MISS'} ${bound}` : ''}`);
}
