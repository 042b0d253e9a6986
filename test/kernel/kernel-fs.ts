// The real side: the methods under test, spelled in node:fs on a real folder. It uses nothing from src/.
import fs from 'node:fs';

const typeOf = (entry) => (entry.isFile() ? 'file' : entry.isDirectory() ? 'directory' : 'symlink');

function fail(code) {
  throw Object.assign(new Error(code), { code });
}

class KernelFile {
  constructor(fd) {
    this.fd = fd;
  }
  read = (buffer) => fs.readSync(this.fd, buffer, 0, buffer.length, null);
  readAt = (buffer, position) => fs.readSync(this.fd, buffer, 0, buffer.length, position);
  write = (text) => fs.writeSync(this.fd, text);
  writeAt = (text, position) => fs.writeSync(this.fd, text, position);
  truncate = (size) => fs.ftruncateSync(this.fd, size);
  close = () => fs.closeSync(this.fd);
  /** Node cannot seek, but the kernel tells where a descriptor stands. */
  seek = () => Number(/pos:\s*(\d+)/.exec(fs.readFileSync(`/proc/self/fdinfo/${this.fd}`, 'utf8'))[1]);
  stat() {
    const stats = fs.fstatSync(this.fd);
    return { ...stats, type: typeOf(stats) };
  }
}

/** `root` stands for `/`. It is put before absolute paths and link targets, and taken off results. */
export class KernelFs {
  /** Entries named `hidden` are there, but are neither listed nor removed. */
  constructor(root, hidden?) {
    this.root = root;
    this.hidden = hidden;
  }

  host = (path) => `${this.root}/${path}`;
  strip = (path) => (path.startsWith(this.root) ? path.slice(this.root.length) || '/' : path);

  writeFile = (path, text) => fs.writeFileSync(this.host(path), text);
  appendFile = (path, text) => fs.appendFileSync(this.host(path), text);
  readFile = (path) => fs.readFileSync(this.host(path));
  mkdir = (path, mode) => fs.mkdirSync(this.host(path), mode);
  rename = (from, to) => fs.renameSync(this.host(from), this.host(to));
  symlink = (target, path) => fs.symlinkSync(target.startsWith('/') ? this.root + target : target, this.host(path));
  link = (from, to) => fs.linkSync(this.host(from), this.host(to));
  readlink = (path) => this.strip(fs.readlinkSync(this.host(path)));
  chmod = (path, mode) => fs.chmodSync(this.host(path), mode);
  chown = (path, uid, gid) => fs.chownSync(this.host(path), uid, gid);
  chtimes = (path, atime, mtime) => fs.utimesSync(this.host(path), atime / 1000, mtime / 1000);
  truncate = (path, size) => fs.truncateSync(this.host(path), size);
  open = (path, flags, mode) => new KernelFile(fs.openSync(this.host(path), flags, mode));
  stat = (path) => this.describe(path, fs.statSync(this.host(path)));
  lstat = (path) => this.describe(path, fs.lstatSync(this.host(path)));

  /** Node's recursive mkdir turns the kernel's EROFS into ENOENT, so the kernel is asked again. */
  mkdirAll(path) {
    if (succeeds(() => fs.mkdirSync(this.host(path), { recursive: true }), 'ENOENT')) return;
    const names = path.split('/');
    for (const [index] of names.entries())
      succeeds(() => fs.mkdirSync(this.host(names.slice(0, index + 1).join('/'))), 'EEXIST', 'ENOENT');
    fail('ENOENT');
  }

  /** realpath(3) takes `..` off the text without asking the kernel, so the kernel is asked first. */
  realpath(path) {
    fs.statSync(this.host(path));
    return this.strip(fs.realpathSync.native(this.host(path)));
  }

  describe(path, stats) {
    const size = stats.isSymbolicLink() ? Buffer.byteLength(this.readlink(path)) : stats.size;
    return { ...stats, size, type: typeOf(stats) };
  }

  exists(path) {
    return succeeds(() => fs.statSync(this.host(path)), 'ENOENT', 'ENOTDIR');
  }

  readDir(path) {
    const entries = fs.readdirSync(this.host(path), { withFileTypes: true });
    return entries
      .filter(({ name }) => name !== this.hidden)
      .map((entry) => ({ name: entry.name, type: typeOf(entry) }))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /** remove(3). */
  remove(path) {
    if (!succeeds(() => fs.unlinkSync(this.host(path)), 'EISDIR')) fs.rmdirSync(this.host(path));
  }

  /** `rm -rf`, stopping at the first refusal. */
  removeAll(path) {
    if (/(^|\/)\.\.?\/*$/.test(path)) fail('EINVAL');
    if (succeeds(() => succeeds(() => this.remove(path), 'ENOENT'), 'ENOTEMPTY')) return;
    const real = this.realpath(path);
    for (const { name } of this.readDir(real)) this.removeAll(`${real}/${name}`);
    succeeds(() => this.remove(real), ...(this.hidden ? ['ENOTEMPTY'] : []));
  }

  /** Whether resolving `path` could climb above the root. Missing names count as folders, since mkdirAll makes them. */
  mayEscape(path) {
    const pending = path.split('/');
    let at = [];
    for (let links = 0; pending.length > 0 && links <= 40; ) {
      const name = pending.shift();
      if (name === '..' && at.pop() === undefined) return true;
      if (name === '' || name === '.' || name === '..') continue;
      const target = this.linkTarget([...at, name].join('/'));
      if (target === undefined) at.push(name);
      else {
        links++;
        if (target.startsWith('/')) at = [];
        pending.unshift(...target.split('/'));
      }
    }
    return false;
  }

  linkTarget(path) {
    try {
      return fs.lstatSync(this.host(path), { throwIfNoEntry: false })?.isSymbolicLink()
        ? this.readlink(path)
        : undefined;
    } catch {
      return undefined;
    }
  }
}

function succeeds(act, ...codes) {
  try {
    act();
    return true;
  } catch (error) {
    if (codes.includes(error.code)) return false;
    throw error;
  }
}
