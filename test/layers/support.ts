import { defineFs, Fs } from 'stratafs';
import { driverOf } from '../../src/core/api/fs';

/** An async store without links, modes or inode numbers, whose files are in `memory`. `before` runs ahead of each step. */
export function remoteOver(memory, { stamps = true } = {}) {
  const remote = { before: async () => {}, after: async () => {}, fs: undefined };
  const step =
    (name, work) =>
    async (...args) => {
      await remote.before(name, args[0]);
      const result = await work(...args);
      await remote.after(name, args[0]);
      return result;
    };
  remote.fs = defineFs({
    stat: step('stat', async (path) => {
      const { type, size, mtimeMs, version } = await memory.lstat(path);
      return stamps ? { type, size, mtimeMs, version } : { type, size };
    }),
    readDir: step('readDir', (path) => memory.readDir(path)),
    readFile: step('readFile', (path) => memory.readFile(path)),
    writeFile: step('writeFile', (path, data) => memory.writeFile(path, data)),
    mkdir: step('mkdir', (path) => memory.mkdir(path)),
    remove: step('remove', (path) => memory.remove(path)),
    rename: step('rename', (from, to) => memory.rename(from, to)),
  });
  return remote;
}

const CALLS =
  `stat probe exists readDir open readFile readText readlink realpath holdDirectory access writeFile truncate
  mkdir unlink rmdir remove removeAll rename symlink link chmod`.split(/\s+/);

/** Records the calls that layers make on `fs`, as "name path", and not those that `fs` makes on itself. */
export function recorded(fs) {
  const calls = [];
  const driver = driverOf(fs);
  const spy = new Proxy(driver, {
    get(_, key) {
      const value = driver[key];
      if (typeof value !== 'function') return value;
      return (...args) => {
        if (CALLS.includes(key)) calls.push(`${key} ${args[0]}`);
        return value.apply(driver, args);
      };
    },
  });
  return { fs: new Fs(spy), calls, take: () => calls.splice(0) };
}

/** A promise with its `open` function, to hold a step back. */
export function gate() {
  let open: (value?: unknown) => void;
  const passed = new Promise((resolve) => {
    open = resolve;
  });
  return { passed, open };
}

export const names = (entries) => entries.map(({ name }) => name);

/** The code that `work` fails with, or 'ok'. */
export function outcome(work) {
  try {
    work();
    return 'ok';
  } catch (error) {
    return error.code ?? error;
  }
}

/** The events, as "kind path", up to the first one for `last`. */
export async function eventsUntil(events, last) {
  const seen = [];
  for await (const { kind, path } of events) {
    if (path === last) break;
    seen.push(`${kind} ${path}`);
  }
  return seen;
}
