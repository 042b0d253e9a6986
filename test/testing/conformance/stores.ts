/** The methods of a backend that keeps files as arrays, and folders as null, in a Map. */
export function mapMethods(entries = new Map()) {
  const inside = (dir) => [...entries.keys()].filter((path) => path.startsWith(dir === '/' ? dir : `${dir}/`));
  return {
    stat(path) {
      const entry = entries.get(path);
      if (entry === undefined) return undefined;
      return entry === null ? { type: 'directory' } : { type: 'file', size: entry.length };
    },
    readDir: (dir) =>
      inside(dir)
        .map((path) => path.slice(dir === '/' ? 1 : dir.length + 1))
        .filter((name) => !name.includes('/')),
    readFile: (path) => entries.get(path),
    writeFile: (path, data) => entries.set(path, data),
    mkdir: (path) => entries.set(path, null),
    remove: (path) => entries.delete(path),
    rename(from, to) {
      for (const path of [from, ...inside(from)]) {
        entries.set(to + path.slice(from.length), entries.get(path));
        entries.delete(path);
      }
    },
  };
}

/** Every method that a backend can have, passed on to the blocking filesystem `fs`. */
export function methodsOver(fs) {
  const same = ['readDir', 'readFile', 'mkdir', 'remove', 'rename', 'readlink', 'symlink', 'link', 'chmod', 'chown'];
  return {
    ...Object.fromEntries([...same, 'chtimes'].map((name) => [name, (...args) => fs[`${name}Sync`](...args)])),
    stat: (path) => fs.lstatSync(path),
    writeFile: (path, data, mode) => fs.writeFileSync(path, data, { mode }),
  };
}

/** `methods`, each of which now takes a turn of the event loop. */
export function delayed(methods) {
  const slow =
    (method) =>
    (...args) =>
      new Promise(setImmediate).then(() => method(...args));
  return Object.fromEntries(Object.entries(methods).map(([name, method]) => [name, slow(method)]));
}

export function pick(methods, ...names) {
  return Object.fromEntries(names.map((name) => [name, methods[name]]));
}
