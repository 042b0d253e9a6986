import { Bench } from 'tinybench';

/**
 * Moves what has been set up to the old generation, which takes two collections, so that the round does not pay for it.
 * A forced full collection would also throw away compiled code, and the round would time the compiler.
 */
export function settleHeap() {
  globalThis.gc?.({ type: 'minor' });
  globalThis.gc?.({ type: 'minor' });
}

/**
 * The milliseconds that one round of a contender takes. It is `{ run, before?, check? }`: `before` sets the round up,
 * and `check` gets what `run` returned and throws unless the work was done. Neither is timed.
 */
export async function timeRound({ run, before, check }) {
  await before?.();
  settleHeap();
  let result;
  const bench = new Bench({ iterations: 1, time: 0, warmup: false, throws: true });
  const timed = async () => {
    result = await run();
  };
  await bench.add('round', timed, { async: true }).run();
  await check?.(result);
  return bench.tasks[0].result.latency.mean;
}

/** Each name's median of `round(name)`. They take turns, so that a busy spell on the machine falls on all of them. */
export async function alternate(names, round, { rounds = 9, warmups = 2 } = {}) {
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let count = 0; count < warmups + rounds; count++)
    for (const name of names) samples[name].push(await round(name));
  return Object.fromEntries(names.map((name) => [name, median(samples[name].slice(warmups))]));
}

/** The median milliseconds of each of `contenders`, which are as for `timeRound`. */
export function race(contenders, options) {
  return alternate(Object.keys(contenders), (name) => timeRound(contenders[name]), options);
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
