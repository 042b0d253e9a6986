import * as stratafs from 'stratafs';
import { BasePathFs, defineFs, MemMapFs, OsFs } from 'stratafs';
import { tempFolder } from '../support/temp';

const gather = async (items) => {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
};

/** The tree functions under their async names, in each form. `walk` gives an array. */
export const FORMS = ['', 'Sync'].map((suffix) => {
  const call =
    (name) =>
    async (...args) =>
      Reflect.get(stratafs, name + suffix)(...args);
  const names = ['glob', 'copy', 'tempFile', 'tempDir', 'fileContains'];
  return {
    form: suffix ? 'blocking' : 'async',
    walk: async (...args) => gather(await call('walk')(...args)),
    ...Object.fromEntries(names.map((name) => [name, call(name)])),
  };
});

/** A real folder as a filesystem that holds `files`. */
export function onDisk(files = {}, dir = tempFolder()) {
  const fs = new BasePathFs(new OsFs(), dir);
  for (const [path, entry] of Object.entries(files)) {
    fs.mkdirAllSync(entry === null ? path : path.replace(/[^/]*$/, ''));
    if (entry?.symlink) fs.symlinkSync(entry.symlink, path);
    else if (entry !== null) fs.writeFileSync(path, entry);
  }
  return fs;
}

export const PLACES = [
  { place: 'memory', make: (files = {}) => MemMapFs.from(files) },
  { place: 'disk', make: onDisk },
];

/** `inner` as an async store of plain files and folders, which records its calls and how many ran at once. */
export function slowStore(inner = new MemMapFs()) {
  const log = { listed: [], running: 0, mostAtOnce: 0 };
  const slowly =
    (method) =>
    async (...args) => {
      log.mostAtOnce = Math.max(log.mostAtOnce, ++log.running);
      await new Promise(setImmediate);
      log.running--;
      if (method === 'readDir') log.listed.push(args[0]);
      return inner[method](...(method === 'writeFile' ? args.slice(0, 2) : args));
    };
  const methods = ['readDir', 'readFile', 'writeFile', 'mkdir', 'remove', 'rename'];
  const stat = (path) => slowly('lstat')(path).then(({ type, size }) => ({ type, size }));
  return { log, fs: defineFs({ stat, ...Object.fromEntries(methods.map((name) => [name, slowly(name)])) }) };
}

export const DEEP = '/d'.repeat(2000);
