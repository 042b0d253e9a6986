// Makes a call in any of the three forms, on the real node:fs or the adapter, and describes what came of it.
import { pathToFileURL } from 'node:url';
import { isNewerThan20 } from './differences';

export const FORMS = ['sync', 'callback', 'promise'];

const HANDLE_METHODS = {
  fstat: 'stat',
  ftruncate: 'truncate',
  fchmod: 'chmod',
  fchown: 'chown',
  futimes: 'utimes',
  fsync: 'sync',
  fdatasync: 'datasync',
};
const KINDS = ['isFile', 'isDirectory', 'isSymbolicLink', 'isFIFO', 'isSocket', 'isBlockDevice', 'isCharacterDevice'];

/** Times below this were set by a call; those above are the clock's, and differ between the sides. */
const SET_TIMES_END = 1e12;

/** Calls `method`. The callback form gives all of the callback's arguments after the error. */
export function invoke(fs, form, method, args) {
  const [name, variant] = method.split('.');
  const pick = (owner, key) => (variant ? owner[key][variant] : owner[key]);
  if (form === 'sync') return pick(fs, `${name}Sync`)(...args);
  if (form === 'promise') {
    const [first, ...rest] = args;
    const isMethod = typeof first?.close === 'function' && !(name in fs.promises);
    return isMethod ? first[HANDLE_METHODS[name] ?? name](...rest) : fs.promises[name](...args);
  }
  let settle = (_error) => {};
  const settled = new Promise((resolve, reject) => {
    settle = (error, ...results) => (error ? reject(error) : resolve(results));
  });
  pick(fs, name)(...args, settle);
  return settled;
}

export function describeError({ name, code, errno, syscall, path, dest, message }) {
  // Some releases of the native rmSync say the path twice.
  const words = syscall === 'rm' ? message.replace(`: ${path} '`, ": '") : message;
  return { name, code, errno, syscall, path, dest, message: words };
}

/** `value` without what may differ between two filesystems. */
export function summarize(value) {
  if (Array.isArray(value)) return value.map(summarize);
  if (typeof value !== 'object' || value === null) return value;
  if (ArrayBuffer.isView(value))
    return `${value.constructor.name} ${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('hex')}`;
  if ('bavail' in value) return typeof value.bavail;
  if (!('isFile' in value))
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, summarize(each)]));
  const kinds = KINDS.filter((kind) => value[kind]()).join();
  if ('parentPath' in value) return `${value.parentPath} ${summarize(value.name)} ${kinds}`;
  const { mode, nlink, uid, gid, size, mtimeMs, mtimeNs, mtime } = value;
  // Later versions give the copy of an empty file, and of no other, its source's times.
  const isSet = mtimeMs < SET_TIMES_END && !(isNewerThan20 && Number(size) === 0 && value.isFile());
  const times = isSet && { mtimeMs, mtimeNs, mtime };
  return { kinds, mode, nlink, uid, gid, size: value.isDirectory() ? undefined : size, times };
}

export class Side {
  files = [];
  opened = 0;

  constructor(fs, form, root) {
    Object.assign(this, { fs, form, root });
  }

  /** Each side gets its own buffers and descriptors, from the descriptions in the sequence. */
  materialize = (given) => {
    if (typeof given === 'string') return given.replace('$', this.root);
    if (Array.isArray(given)) return given.map(this.materialize);
    if (typeof given !== 'object' || given === null) return given;
    if ('slot' in given) return this.files[given.slot];
    if ('buffer' in given) return Buffer.from(this.materialize(given.buffer));
    if ('url' in given) return pathToFileURL(this.materialize(given.url));
    if ('room' in given) return Buffer.alloc(given.room, '.');
    if ('words' in given) return new Uint16Array(given.words);
    if ('date' in given) return new Date(given.date);
    return 'id' in given ? process.geteuid() : { ...given };
  };

  async outcome([method, ...given], form) {
    const args = this.materialize(given);
    if (args[0] === undefined) return { result: 'not open' };
    try {
      return { result: summarize(await this.perform(form, method, args)), buffers: summarize(args.slice(1)) };
    } catch (error) {
      return { error: describeError(error) };
    }
  }

  async perform(form, method, args) {
    const { fs } = this;
    if (method === 'exists')
      return form === 'sync' ? fs.existsSync(...args) : new Promise((tell) => fs.exists(...args, tell));
    if (method === 'close') this.files[this.files.indexOf(args[0])] = undefined;
    const result = await invoke(fs, form, method, args);
    const value = form === 'callback' ? result[0] : result;
    switch (method) {
      case 'open':
        return this.keep(value);
      case 'mkdtemp':
        return this.discard(value);
      case 'opendir':
        return [value.path, (await readAll(value, form)).map(summarize).sort()];
      default:
        return form === 'callback' ? result.filter((each) => each !== undefined) : result;
    }
  }

  async keep(file) {
    const slot = this.opened++ % 3 === 2 ? 1 : 0;
    await this.close(this.files[slot]);
    this.files[slot] = file;
  }

  discard(folder) {
    const { mode } = this.fs.statSync(folder);
    this.fs.rmdirSync(folder);
    return [folder.slice(0, -6), mode];
  }

  close(file) {
    return file === undefined ? undefined : invoke(this.fs, this.form, 'close', [file]);
  }

  async closeAll() {
    for (const file of this.files.splice(0)) await this.close(file);
  }
}

async function readAll(dir, form) {
  const entries = [];
  if (form === 'promise') {
    for await (const entry of dir) entries.push(entry);
    return entries;
  }
  const next = () => (form === 'sync' ? dir.readSync() : new Promise((tell) => dir.read((_, entry) => tell(entry))));
  for (let entry = await next(); entry; entry = await next()) entries.push(entry);
  dir.closeSync();
  return entries;
}
