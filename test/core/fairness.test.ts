import { CopyOnWriteFs, MemMapFs, memFile } from 'stratafs';
import { afterEach, expect, test, vi } from 'vitest';

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

/** A loop that starves the event loop would also starve the test's timeout, so it has an end of its own. */
async function expectTimerDuring(call, schedule = setTimeout) {
  let fired = false;
  schedule(() => {
    fired = true;
  }, 1);
  for (let count = 0; !fired && count < 1e6; count++) await call();
  expect(fired).toBe(true);
}

async function loadAfresh() {
  vi.resetModules();
  return new (await import('../../src/backends/memory/mem-map-fs')).MemMapFs();
}

const memory = new MemMapFs();
const overlay = new CopyOnWriteFs(new MemMapFs());
const file = memFile('f', 'x');

test.each([
  ['writes', () => memory.writeFile('/f', 'x')],
  ['failing calls', () => memory.stat('/missing').catch(() => {})],
  ['calls on a File', () => file.readAt(new Uint8Array(1), 0)],
  ['calls through a layer', () => overlay.writeFile('/f', 'x')],
  ['batches', () => Promise.all([memory.exists('/a'), memory.exists('/b'), memory.exists('/c')])],
])('a timer fires during a loop of %s', (_, call) => expectTimerDuring(call));

test('a signal aborts during a loop', async () => {
  const signal = AbortSignal.timeout(1);
  for (let count = 0; !signal.aborted && count < 1e6; count++) await memory.exists('/');
  expect(signal.aborted).toBe(true);
});

test('a call takes effect at once, and results keep their order across a pause', async () => {
  const order = [];
  const all = Array.from({ length: 40_000 }, (_, index) =>
    memory.writeFile('/n', `${index}`).then(() => order.push(index)),
  );
  expect(memory.readFileSync('/n', 'utf8')).toBe('39999');
  await Promise.all(all);
  expect(order.findIndex((value, index) => value !== index)).toBe(-1);
});

test('calls that leave the event loop free are never put off', async () => {
  for (let round = 0; round < 20; round++) {
    // Two turns, so that the one that the last round waited for has surely come.
    for (const _ of [1, 2]) await new Promise((resolve) => setTimeout(resolve, 3));
    let settled = 0;
    for (let count = 0; count < 10; count++) memory.exists('/').then(() => settled++);
    await Promise.resolve();
    expect(settled).toBe(10);
  }
});

test.each(['before', 'after'])(
  'fake timers installed %s loading do not stall a loop, or gain a timer',
  async (when) => {
    const realTimeout = setTimeout;
    vi.useFakeTimers();
    const fs = when === 'before' ? await loadAfresh() : memory;
    await expectTimerDuring(() => fs.exists('/'), realTimeout);
    expect(vi.getTimerCount()).toBe(0);
  },
);

class SilentChannel {
  port1 = {};
  port2 = { postMessage() {} };
}

test.each([
  ['missing', undefined],
  ['a stub', SilentChannel],
])('a timer fires where MessageChannel is %s, as under jsdom', async (_, channel) => {
  vi.stubGlobal('MessageChannel', channel);
  const fs = await loadAfresh();
  await expectTimerDuring(() => fs.exists('/'));
});

test('with no channel, a loop ends under fake timers and lets real ones through once they are back', async () => {
  vi.stubGlobal('MessageChannel', undefined);
  vi.useFakeTimers();
  const fs = await loadAfresh();
  let found = 0;
  for (let count = 0; count < 40_000; count++) found += await fs.exists('/');
  expect(found).toBe(40_000);
  vi.useRealTimers();
  await expectTimerDuring(() => fs.exists('/'));
});
