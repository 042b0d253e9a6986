// Makes calls on either side, and puts what comes back into a form that can be compared.

/** Times below this were set by a call; those above are the clock's, and differ between the sides. */
const SET_TIMES_END = 1e12;

/** `object` with each method replaced by its blocking twin. */
export function blockingFace(object) {
  return new Proxy(object, {
    get(target, name) {
      const method = target[`${String(name)}Sync`];
      if (!method) return undefined;
      return (...args) => (name === 'open' ? blockingFace(method.apply(target, args)) : method.apply(target, args));
    },
  });
}

/** `ignore` names what a subject is documented not to keep: `folderLinks`, `folderTimes`, `setIdBits`. */
function summary({ type, size, mode, nlink, uid, gid, mtimeMs }, ignore) {
  const isFolder = type === 'directory';
  return {
    type,
    mode: (ignore.setIdBits ? mode & ~0o6000 : mode).toString(8),
    owner: `${uid}:${gid}`,
    size: isFolder ? undefined : size,
    nlink: isFolder && ignore.folderLinks ? nlink > 0 : nlink,
    mtime: isFolder && ignore.folderTimes ? undefined : mtimeMs < SET_TIMES_END ? Math.round(mtimeMs) : 'now',
  };
}

const spell = (bytes) =>
  Buffer.from(bytes)
    .toString('latin1')
    .replace(/\0{8,}/g, (zeros) => `<${zeros.length} zeros>`);

export class Observer {
  files = [];

  constructor(fs, ignore) {
    this.fs = fs;
    this.ignore = ignore;
  }

  /** The call's result, or its error code. */
  async outcome([method, ...args]) {
    try {
      return await (method.startsWith('file.') ? this.onFile(method.slice(5), ...args) : this.onFs(method, args));
    } catch (error) {
      if (!/^E[A-Z]+$/.test(error.code)) throw error;
      return { error: error.code };
    }
  }

  async onFs(method, args) {
    const { fs } = this;
    const [path, second, third, slot] = args;
    switch (method) {
      case 'readFile':
        return spell(await fs.readFile(path));
      case 'stat':
      case 'lstat':
        return summary(await fs[method](path), this.ignore);
      case 'chtimes':
        return fs.chtimes(path, second * 1000, second * 1000);
      case 'chown':
        return fs.chown(
          path,
          second === 'mine' ? process.geteuid() : second,
          third === 'mine' ? process.getegid() : third,
        );
      case 'open': {
        const file = await fs.open(path, second, third);
        await this.files[slot]?.close();
        this.files[slot] = file;
        return 'opened';
      }
      default:
        return fs[method](...args);
    }
  }

  async onFile(method, slot, ...args) {
    const file = this.files[slot];
    if (!file) return 'not open';
    switch (method) {
      case 'read':
      case 'readAt': {
        const buffer = new Uint8Array(args[0]);
        return spell(buffer.subarray(0, await file[method](buffer, ...args.slice(1))));
      }
      case 'stat':
        return summary(await file.stat(), this.ignore);
      case 'tell':
        return file.seek(0, 'current');
      case 'close':
        this.files[slot] = undefined;
        return file.close();
      default:
        return file[method](...args);
    }
  }

  async closeAll() {
    for (const file of this.files.splice(0)) await file?.close();
  }
}

/** The whole tree, hard links included. What is locked is opened for the look, and locked again. */
export async function snapshot(fs, ignore = {}) {
  const tree = {};
  const firstNames = new Map();
  const visit = async (path) => {
    const info = await fs.lstat(path);
    const entry = summary(info, ignore);
    tree[path] = entry;
    const identity = `${info.dev}:${info.ino}`;
    if (firstNames.has(identity)) entry.sameAs = firstNames.get(identity);
    else firstNames.set(identity, path);
    if (info.type === 'symlink') {
      entry.target = await fs.readlink(path);
      return;
    }
    const needed = info.type === 'directory' ? 0o500 : 0o400;
    const isLocked = process.geteuid() !== 0 && (info.mode & needed) !== needed;
    if (isLocked) await fs.chmod(path, info.mode | needed);
    if (info.type === 'file') entry.content = spell(await fs.readFile(path));
    else for (const { name } of await fs.readDir(path)) await visit(`${path === '/' ? '' : path}/${name}`);
    if (isLocked) await fs.chmod(path, info.mode);
  };
  await visit('/');
  return tree;
}

/** Makes the entries of `fixture` that fit together, all with old times. */
export async function fill(fs, fixture) {
  const made = new Map([['/', { mode: 0o755 }]]);
  const isFolder = (entry) => entry.text === undefined && entry.target === undefined;
  for (const entry of fixture) {
    const names = entry.path.split('/').slice(1);
    const above = names.slice(0, -1).map((_, index) => `/${names.slice(0, index + 1).join('/')}`);
    if (made.has(entry.path) || above.some((path) => made.has(path) && !isFolder(made.get(path)))) continue;
    for (const path of above.filter((each) => !made.has(each))) made.set(path, { mode: 0o755 });
    made.set(entry.path, entry);
  }
  for (const [path, { text, target }] of made) {
    if (target !== undefined) await fs.symlink(target, path);
    else if (text !== undefined) await fs.writeFile(path, text);
    else if (path !== '/') await fs.mkdir(path, 0o777);
  }
  for (const [path, { mode }] of [...made].filter(([, entry]) => entry.target === undefined)) {
    await fs.chmod(path, mode);
    await fs.chtimes(path, 5_000_000, 5_000_000);
  }
}
