import { once } from 'node:events';
import { MemMapFs } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { NODE } from '../../../src/node/versions';

const setUp = () => toNodeFs(MemMapFs.from({ '/d/f': 'x', '/d/sub': null }));

/** The events that `act` causes. A later call's result comes after them all. */
async function eventsOf(fs, path, options, act) {
  const events = [];
  const watcher = fs.watch(path, options, (type, name) => events.push(`${type} ${name}`));
  act();
  expect(events).toEqual([]);
  await fs.promises.stat('/');
  watcher.close();
  return events;
}

describe('watch', () => {
  test("reports a folder's own entries", async () => {
    const fs = setUp();
    const events = await eventsOf(fs, '/d', {}, () => {
      fs.appendFileSync('/d/f', 'y');
      fs.renameSync('/d/f', '/d/g');
      fs.mkdirSync('/d/sub/unseen');
    });
    expect(events).toEqual(['change f', 'rename f', 'rename g']);
  });

  test('reports a file by its name', async () => {
    const fs = setUp();
    expect(await eventsOf(fs, '/d/f', 'hex', () => fs.chmodSync('/d/f', 0o600))).toEqual(['change 66']);
  });

  test.runIf(NODE.watchTakesIgnore)('reports a whole tree, without what is to be ignored', async () => {
    const fs = setUp();
    const ignore = ['*.log', 'sub/tmp*', /~$/, (name) => name === 'by-function'];
    const events = await eventsOf(fs, '/d', { recursive: true, ignore }, () => {
      for (const name of ['sub/a.log', 'sub/tmp1', 'a~', 'by-function', 'sub/kept']) fs.mkdirSync(`/d/${name}`);
    });
    expect(events).toEqual(['rename sub/kept']);
  });

  test('throws for a missing path', () => {
    expect(() => setUp().watch('/no')).toThrow("ENOENT: no such file or directory, watch '/no'");
  });

  test('ends with its signal, and reports nothing more', async () => {
    const [fs, controller, listener] = [setUp(), new AbortController(), vi.fn()];
    const watcher = fs.watch('/d', { signal: controller.signal }, listener);
    fs.unlinkSync('/d/f');
    controller.abort();
    await once(watcher, 'close');
    expect(listener).not.toHaveBeenCalled();
  });

  test('is an iterator in its promise form', async () => {
    const [fs, controller] = [setUp(), new AbortController()];
    const events = fs.promises.watch('/d', { signal: controller.signal });
    const first = events.next();
    fs.unlinkSync('/d/f');
    expect((await first).value).toEqual({ eventType: 'rename', filename: 'f' });
    const second = events.next();
    controller.abort();
    await expect(second).rejects.toMatchObject({ name: 'AbortError' });
  });
});

describe('watchFile', () => {
  function polling(path) {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => vi.useRealTimers());
    const [fs, sizes] = [setUp(), []];
    fs.watchFile(path, { interval: 100 }, (now, before) =>
      sizes.push(`${before.size} to ${now.nlink ? now.size : 'gone'}`),
    );
    const settle = () => fs.promises.stat('/').then(() => fs.promises.stat('/'));
    const pollAfter = async (act) => {
      await settle();
      act();
      vi.advanceTimersByTime(100);
      await settle();
      return sizes.splice(0);
    };
    return { fs, pollAfter };
  }

  test('reports each change once, until it is stopped', async () => {
    const { fs, pollAfter } = polling('/d/f');
    expect(await pollAfter(() => fs.readFileSync('/d/f'))).toEqual([]);
    expect(await pollAfter(() => fs.writeFileSync('/d/f', 'y'))).toEqual(['1 to 1']);
    expect(await pollAfter(() => fs.unlinkSync('/d/f'))).toEqual(['1 to gone']);
    expect(await pollAfter(() => {})).toEqual([]);
    expect(await pollAfter(() => fs.writeFileSync('/d/f', 'back'))).toEqual(['1 to 4']);
    fs.unwatchFile('/d/../d/f');
    expect(vi.getTimerCount()).toBe(0);
  });

  test('reports a file that is missing at the start', async () => {
    const { fs, pollAfter } = polling('/d/new');
    expect(await pollAfter(() => fs.writeFileSync('/d/new', 'ab'))).toEqual(['0 to gone', '0 to 2']);
  });
});
