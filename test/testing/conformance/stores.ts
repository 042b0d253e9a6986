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
  const same = ['readDir', 'readFile', 'mkdir', 'remove', 'rename', 'readlink', 'symlink', 'link', 'chmod'];
  const exceptOnLinks =
    (name) =>
    (path, ...rest) =>
      fs.lstatSync(path).isSymbolicLink() || fs[name](path, ...rest);
  return {
    ...Object.fromEntries(same.map((name) => [name, (...args) => fs[`${name}Sync`](...args)])),
    chown: exceptOnLinks('chownSync'),
    chtimes: exceptOnLinks('chtimesSync'),
    stat: (path) => fs.lstatSync(path),
    writeFile: (path, data, mode) => fs.writeFileSync(path, data, { mode }),
  };
}

/** `methods`, each of which now takes a turn of the event loop, as do those of a writer. */
export function delayed(methods) {
  const slow =
    (method) =>
    (...args) =>
      new Promise(setImmediate)
        .then(() => method.apply(methods, args))
        .then((result) => (result?.commit ? delayed(result) : result));
  const hooks = Object.entries(methods).filter(([name]) => !name.startsWith('_'));
  return Object.fromEntries(hooks.map(([name, method]) => [name, slow(method)]));
}

export function pick(methods, ...names) {
  return Object.fromEntries(names.map((name) => [name, methods[name]]));
}

export const isBelow = (dir, path) => path.startsWith(dir === '/' ? dir : `${dir}/`);

/**
 * A backend in the manner of a database table, with one row for each path, and with ranges, writers, deep listings and
 * `watch`. Its methods reach each other through `this`, so a copy with one replaced behaves as if it were written so.
 */
export function tableMethods() {
  const rows = new Map();
  const listeners = new Set();
  let version = 0;
  return {
    _rows: rows,
    _below: (dir) => [...rows.keys()].filter((path) => isBelow(dir, path)),
    _report(kind, path) {
      for (const listener of listeners) listener.change(kind, path);
    },
    _store(path, content, mode) {
      const old = rows.get(path);
      const size = content.length;
      rows.set(path, { type: 'file', mode: mode ?? old?.mode, content, size, mtimeMs: Date.now(), version: ++version });
      this._report(old ? 'modified' : 'added', path);
    },
    _move(paths, renamed) {
      const moved = paths.map((path) => [renamed(path), rows.get(path)]);
      for (const path of paths) rows.delete(path);
      for (const [path, row] of moved) rows.set(path, row);
    },
    stat: (path) => rows.get(path),
    _list(dir) {
      const start = dir === '/' ? 1 : dir.length + 1;
      return this._below(dir).map((path) => ({ ...rows.get(path), path: path.slice(start) }));
    },
    readDir(dir) {
      return this._list(dir).flatMap(({ path, type }) => (path.includes('/') ? [] : { name: path, type }));
    },
    readDirDeep(dir) {
      return this._list(dir);
    },
    readFile: (path) => rows.get(path).content,
    readRange: (path, position, length) => rows.get(path).content.subarray(position, position + length),
    writeFile(path, data, mode) {
      this._store(path, data, mode);
    },
    openWriter(path, mode) {
      const parts = [];
      const commit = () => this._store(path, Buffer.concat(parts), mode);
      return {
        write: (part, position) => parts.splice(position / 2 ** 20, 1, part),
        read: (position) => parts[position / 2 ** 20],
        commit,
        abort() {},
      };
    },
    mkdir(path, mode) {
      rows.set(path, { type: 'directory', mode });
      this._report('added', path);
    },
    remove(path) {
      rows.delete(path);
      this._report('removed', path);
    },
    rename(from, to) {
      this._move([from, ...this._below(from)], (path) => to + path.slice(from.length));
      this._report('removed', from);
      this._report('added', to);
    },
    chmod: (path, mode) => Object.assign(rows.get(path), { mode }),
    chtimes: (path, atimeMs, mtimeMs) => Object.assign(rows.get(path), { atimeMs, mtimeMs }),
    watch(_path, _recursive, listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
  };
}
