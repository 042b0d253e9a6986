import { BasePathFs, defineFs, MemMapFs } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { expect, test, vi } from 'vitest';
import { methodsOver, pick } from '../../testing/conformance/stores';

/** A read-only backend whose changes the test reports. */
function watched(more = {}) {
  const memory = MemMapFs.from({ '/w/f': '', '/l': { symlink: 'w' } }, { caseInsensitive: true });
  const stop = vi.fn();
  const watch = vi.fn(() => stop);
  const methods = pick(methodsOver(memory), 'stat', 'readDir', 'readFile', 'readlink');
  const fs = defineFs({ sync: true, ...methods, watch, ...more });
  return { fs, stop, watch, listener: () => watch.mock.lastCall[2] };
}

async function heard(fs, listener, path, recursive) {
  const controller = new AbortController();
  const events = fs.watch(path, { recursive, signal: controller.signal });
  for (const each of ['/', '/w', '/w/f', '/w/d/g', '/wide', '/wide/f']) listener().change('modified', each);
  controller.abort();
  const paths = [];
  for await (const event of events) paths.push(event.path);
  return paths;
}

test.each([
  ['/w', false, ['/w', '/w/f']],
  ['/l', true, ['/l', '/l/f', '/l/d/g']],
  ['/w/f', true, ['/w/f']],
  ['/', false, ['/', '/w', '/wide']],
])('a watch on %s, recursive %s, takes what it covers', async (path, recursive, expected) => {
  const { fs, listener, watch, stop } = watched();
  expect(await heard(fs, listener, path, recursive)).toEqual(expected);
  expect(watch.mock.calls).toEqual([[path.replace('/l', '/w'), recursive, expect.anything()]]);
  expect(stop).toHaveBeenCalledTimes(1);
});

test('where case is ignored, so is that of the watched path', async () => {
  const { fs, listener } = watched({ capabilities: { caseSensitive: false } });
  expect(await heard(fs, listener, '/W', false)).toEqual(['/W', '/W/f']);
});

test('events pass through layers and the adapter', async () => {
  const { fs, listener } = watched();
  expect(await heard(new BasePathFs(fs, '/w'), listener, '/', true)).toEqual(['/', '/f', '/d/g']);
  const seen = vi.fn();
  const watcher = toNodeFs(fs).watch('/w', seen);
  listener().change('modified', '/w/f');
  await expect.poll(() => seen.mock.calls).toEqual([['change', 'f']]);
  watcher.close();
});

test.each([
  [({ fail }) => fail(Object.assign(new Error('gone'), { code: 'ECONNRESET' })), 'ECONNRESET'],
  [({ fail }) => fail(new Error('gone')), 'EIO'],
  [({ change }) => change('change', '/w/f'), 'must report one of added, modified, removed'],
  [({ change }) => change('added', 'f'), 'an absolute path'],
])('a failure or a report of the wrong shape ends the watch %#', async (act, message) => {
  const { fs, listener, stop } = watched();
  const events = fs.watch('/w');
  act(listener());
  await expect(events.next()).rejects.toThrow(message);
  expect(stop).toHaveBeenCalledTimes(1);
});

test('closing the filesystem stops a watch, even one that is still starting, and whatever stopping throws', async () => {
  const stop = vi.fn(() => Promise.reject(new Error('too late')));
  const { fs } = watched({ sync: false, watch: async () => stop });
  const next = fs.watch('/w').next();
  await fs.close();
  expect((await next).done).toBe(true);
  await expect.poll(() => stop.mock.calls.length).toBe(1);
});

test('a missing path never reaches the method, and a watch that cannot be stopped is refused', async () => {
  const { fs, watch } = watched();
  await expect(fs.watch('/no').next()).rejects.toMatchObject({ code: 'ENOENT' });
  expect(watch).not.toHaveBeenCalled();
  await expect(
    watched({ watch() {} })
      .fs.watch('/w')
      .next(),
  ).rejects.toThrow('no function that stops it');
});
