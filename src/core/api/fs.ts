// The one public interface of every filesystem. Each method checks its arguments and hands the call to a driver.
import { wrongType } from '../arguments';
import { shareAcrossBuilds } from '../brand';
import type { Bytes, Data, Encoding } from '../bytes';
import type { Capabilities } from '../capabilities';
import type { Driver } from '../driver/driver';
import type { DirEntry, FileInfo } from '../file-info';
import type { OpenFlags } from '../flags';
import type { Task } from '../task';
import { callAsync, callSync, finishAsync, finishSync } from './boundary';
import type { MkdirOptions, ReadOptions, Time } from './calls';
import * as calls from './calls';
import type { File, SyncFile } from './file';
import { addSignposts, warnOfSurplus } from './node-habits';
import { noDriver, warnOfOverrides } from './subclasses';
import { type WatchEvent, WatchEvents, type WatchOptions } from './watch';
import type { DataStream, WriteOptions } from './write-file';

const DRIVER = Symbol.for('stratafs.driver');

/** A filesystem that can block, so that its `Sync` methods may be called. */
export type SyncFs = Fs<true>;

/** The driver behind `fs`. `name` is the argument to blame if it is no filesystem. */
export function driverOf(fs: Fs, name = 'fs'): Driver {
  const driver = (fs as Fs | undefined)?.[DRIVER];
  if (!driver) throw wrongType(name, 'a stratafs filesystem', fs);
  return driver;
}

export function isFs(value: unknown): value is Fs {
  return typeof value === 'object' && value !== null && DRIVER in value;
}

/**
 * A filesystem. Every backend and layer is one, and {@link defineFs} and {@link defineLayer} make new kinds.
 *
 * Paths use `/`, and calls give the results and error codes that Linux gives. A failed call throws an {@link FsError}.
 * An argument of the wrong kind throws a `TypeError` or a `RangeError`. The `Sync` methods need a {@link SyncFs}.
 *
 * @example
 * const loadPort = async (fs: Fs) => JSON.parse(await fs.readFile('/app.json', 'utf8')).port;
 * await loadPort(MemMapFs.from({ '/app.json': '{"port":80}' })); // => 80
 */
export class Fs<CanBlock extends boolean = boolean> implements AsyncDisposable {
  /** @internal */
  declare readonly [DRIVER]: Driver;
  private watches: Set<WatchEvents> | undefined;

  /** @internal */
  constructor(driver: Driver) {
    const hasDriver = typeof driver?.checkIntent === 'function';
    if (new.target !== Fs) warnOfOverrides(new.target.prototype, Fs.prototype);
    else if (!hasDriver) noDriver();
    // Not enumerable: printing a filesystem must not show the paths that a layer keeps inside it.
    Object.defineProperty(this, DRIVER, hasDriver ? { value: driver } : { get: noDriver });
  }

  /** The kind of filesystem, such as `'MemMapFs'`. */
  get name(): string {
    return this[DRIVER].name;
  }

  /** What this filesystem can do. A call that needs a missing capability gives ENOTSUP, or EROFS for `writable`. */
  get capabilities(): Required<Capabilities<CanBlock>> {
    return this[DRIVER].capabilities as Required<Capabilities<CanBlock>>;
  }

  /** Creates or empties a file, and opens it for reading and writing. It is short for `open(path, 'w+')`. */
  create(path: string): Promise<File<CanBlock>> {
    return callAsync(this[DRIVER], calls.open, path, 'w+') as Promise<File<CanBlock>>;
  }
  /** Creates or empties a file, and opens it for reading and writing. The blocking form of {@link Fs.create}. */
  createSync(this: SyncFs, path: string): SyncFile {
    return callSync(this[DRIVER], calls.open, path, 'w+') as SyncFile;
  }

  /**
   * Opens a file, or a folder for reading. The caller closes it. `flags` defaults to `'r'`. `mode` is for a new file,
   * before the umask.
   *
   * @example
   * const fs = MemMapFs.from({ '/log': 'one' });
   * await using log = await fs.open('/log', 'a');
   * await log.write(' two');
   * await fs.readFile('/log', 'utf8'); // => 'one two'
   * @throws ENOENT if the file is missing and `flags` does not create it, EEXIST if it exists and `flags` has `x`, and
   * EISDIR if a folder is opened for writing.
   */
  open(path: string, flags?: OpenFlags, mode?: number): Promise<File<CanBlock>> {
    return callAsync(this[DRIVER], calls.open, path, flags, mode) as Promise<File<CanBlock>>;
  }
  /** Opens a file, or a folder for reading. The blocking form of {@link Fs.open}. */
  openSync(this: SyncFs, path: string, flags?: OpenFlags, mode?: number): SyncFile {
    return callSync(this[DRIVER], calls.open, path, flags, mode) as SyncFile;
  }

  /** Opens a file with `flags`. It is {@link Fs.open} under the name that it has in afero. */
  openFile(path: string, flags: OpenFlags, mode?: number): Promise<File<CanBlock>> {
    return callAsync(this[DRIVER], calls.open, path, flags, mode) as Promise<File<CanBlock>>;
  }
  /** Opens a file with `flags`. The blocking form of {@link Fs.openFile}. */
  openFileSync(this: SyncFs, path: string, flags: OpenFlags, mode?: number): SyncFile {
    return callSync(this[DRIVER], calls.open, path, flags, mode) as SyncFile;
  }

  /**
   * Makes one folder. Its parent must exist, unless `recursive` is set.
   *
   * @throws EEXIST if something is at `path`, and ENOENT if its parent is missing.
   */
  mkdir(path: string, mode?: number | MkdirOptions): Promise<void> {
    return callAsync(this[DRIVER], calls.mkdir, path, mode);
  }
  /** Makes one folder. The blocking form of {@link Fs.mkdir}. */
  mkdirSync(this: SyncFs, path: string, mode?: number | MkdirOptions): void {
    callSync(this[DRIVER], calls.mkdir, path, mode);
  }

  /**
   * Makes a folder and any missing parents. A folder that is already there is no error.
   *
   * @throws EEXIST if a file is at `path`, and ENOTDIR if one is on the way to it.
   */
  mkdirAll(path: string, mode?: number): Promise<void> {
    return callAsync(this[DRIVER], calls.mkdirAll, path, mode);
  }
  /** Makes a folder and any missing parents. The blocking form of {@link Fs.mkdirAll}. */
  mkdirAllSync(this: SyncFs, path: string, mode?: number): void {
    callSync(this[DRIVER], calls.mkdirAll, path, mode);
  }

  /**
   * Removes a file, a link or an empty folder.
   *
   * @throws ENOENT if nothing is there, and ENOTEMPTY for a folder that has entries.
   */
  remove(path: string): Promise<void>;
  remove(path: string, extra?: unknown): Promise<void> {
    return callAsync(this[DRIVER], calls.remove, path, extra);
  }
  /** Removes a file, a link or an empty folder. The blocking form of {@link Fs.remove}. */
  removeSync(this: SyncFs, path: string): void;
  removeSync(this: SyncFs, path: string, extra?: unknown): void {
    callSync(this[DRIVER], calls.remove, path, extra);
  }

  /**
   * Removes `path` and everything below it. It follows no link, and stops at the first entry that it cannot remove. A
   * missing path is no error. The root is emptied, and stays.
   *
   * @throws EINVAL if `path` ends in `.` or `..`, and EPERM for the root of the real disk.
   */
  removeAll(path: string): Promise<void>;
  removeAll(path: string, extra?: unknown): Promise<void> {
    return callAsync(this[DRIVER], calls.removeAll, path, extra);
  }
  /** Removes `path` and everything below it. The blocking form of {@link Fs.removeAll}. */
  removeAllSync(this: SyncFs, path: string): void;
  removeAllSync(this: SyncFs, path: string, extra?: unknown): void {
    callSync(this[DRIVER], calls.removeAll, path, extra);
  }

  /**
   * Moves `from` to `to`, replacing a file or an empty folder there. Open handles keep working.
   * Atomic where `capabilities.atomicRename` holds; on object stores it is a copy, then a delete.
   *
   * @throws ENOTEMPTY if `to` is a folder that has entries, EISDIR or ENOTDIR if only one of the two is a folder, and
   * EXDEV if they are on different mounts.
   */
  rename(from: string, to: string): Promise<void>;
  rename(from: string, to: string, extra?: unknown): Promise<void> {
    return callAsync(this[DRIVER], calls.rename, from, to, extra);
  }
  /** Moves `from` to `to`, replacing a file or an empty folder there. The blocking form of {@link Fs.rename}. */
  renameSync(this: SyncFs, from: string, to: string): void;
  renameSync(this: SyncFs, from: string, to: string, extra?: unknown): void {
    callSync(this[DRIVER], calls.rename, from, to, extra);
  }

  /**
   * Describes what `path` leads to, following links.
   *
   * @throws ENOENT if nothing is there, or if a link leads nowhere.
   */
  stat(path: string): Promise<FileInfo>;
  stat(path: string, extra?: unknown): Promise<FileInfo> {
    return callAsync(this[DRIVER], calls.stat, path, extra);
  }
  /** Describes what `path` leads to, following links. The blocking form of {@link Fs.stat}. */
  statSync(this: SyncFs, path: string): FileInfo;
  statSync(this: SyncFs, path: string, extra?: unknown): FileInfo {
    return callSync(this[DRIVER], calls.stat, path, extra);
  }

  /** Describes the entry at `path`, and does not follow it if it is a link. */
  lstat(path: string): Promise<FileInfo>;
  lstat(path: string, extra?: unknown): Promise<FileInfo> {
    return callAsync(this[DRIVER], calls.lstat, path, extra);
  }
  /** Describes the entry at `path`, and does not follow it if it is a link. The blocking form of {@link Fs.lstat}. */
  lstatSync(this: SyncFs, path: string): FileInfo;
  lstatSync(this: SyncFs, path: string, extra?: unknown): FileInfo {
    return callSync(this[DRIVER], calls.lstat, path, extra);
  }

  /** Sets the permission bits of what `path` leads to. */
  chmod(path: string, mode: number): Promise<void> {
    return callAsync(this[DRIVER], calls.chmod, path, mode);
  }
  /** Sets the permission bits of what `path` leads to. The blocking form of {@link Fs.chmod}. */
  chmodSync(this: SyncFs, path: string, mode: number): void {
    callSync(this[DRIVER], calls.chmod, path, mode);
  }

  /** Sets the owner and the group of what `path` leads to. An id of -1 is left as it is. */
  chown(path: string, uid: number, gid: number): Promise<void> {
    return callAsync(this[DRIVER], calls.chown, path, uid, gid);
  }
  /** Sets the owner and the group of what `path` leads to. The blocking form of {@link Fs.chown}. */
  chownSync(this: SyncFs, path: string, uid: number, gid: number): void {
    callSync(this[DRIVER], calls.chown, path, uid, gid);
  }

  /**
   * Sets the access and modification times of what `path` leads to. Each is a Date, or milliseconds since the epoch.
   */
  chtimes(path: string, atime: Time, mtime: Time): Promise<void> {
    return callAsync(this[DRIVER], calls.chtimes, path, atime, mtime);
  }
  /** Sets the access and modification times of what `path` leads to. The blocking form of {@link Fs.chtimes}. */
  chtimesSync(this: SyncFs, path: string, atime: Time, mtime: Time): void {
    callSync(this[DRIVER], calls.chtimes, path, atime, mtime);
  }

  /** Makes a symbolic link at `path`. `target` is stored as given, and need not exist. */
  symlink(target: string, path: string): Promise<void> {
    return callAsync(this[DRIVER], calls.symlink, target, path);
  }
  /** Makes a symbolic link at `path`. The blocking form of {@link Fs.symlink}. */
  symlinkSync(this: SyncFs, target: string, path: string): void {
    callSync(this[DRIVER], calls.symlink, target, path);
  }

  /** The target of the link at `path`, as it was stored. */
  readlink(path: string): Promise<string> {
    return callAsync(this[DRIVER], calls.readlink, path);
  }
  /** The target of the link at `path`, as it was stored. The blocking form of {@link Fs.readlink}. */
  readlinkSync(this: SyncFs, path: string): string {
    return callSync(this[DRIVER], calls.readlink, path);
  }

  /** Makes a hard link, which gives the file at `existing` the second name `path`. */
  link(existing: string, path: string): Promise<void> {
    return callAsync(this[DRIVER], calls.link, existing, path);
  }
  /**
   * Makes a hard link, which gives the file at `existing` the second name `path`. The blocking form of {@link Fs.link}.
   */
  linkSync(this: SyncFs, existing: string, path: string): void {
    callSync(this[DRIVER], calls.link, existing, path);
  }

  /** The absolute path of an existing entry, free of links and dots. */
  realpath(path: string): Promise<string> {
    return callAsync(this[DRIVER], calls.realpath, path);
  }
  /** The absolute path of an existing entry, free of links and dots. The blocking form of {@link Fs.realpath}. */
  realpathSync(this: SyncFs, path: string): string {
    return callSync(this[DRIVER], calls.realpath, path);
  }

  /**
   * Reads a whole file as bytes. The caller may keep and change them.
   *
   * @example
   * const fs = MemMapFs.from({ '/a.txt': 'hi' });
   * (await fs.readFile('/a.txt')).length; // => 2
   * await fs.readFile('/a.txt', 'utf8'); // => 'hi'
   * @throws ENOENT if the file is missing, EISDIR for a folder, and EFBIG for a file of 2 GiB or more.
   */
  readFile(path: string): Promise<Bytes>;
  /**
   * Reads a whole file as text.
   *
   * @throws ENOENT if the file is missing, EISDIR for a folder, and EFBIG for a file of 2 GiB or more.
   */
  readFile(path: string, encoding: Encoding): Promise<string>;
  /** Reads a whole file, as text if `encoding` is given and as bytes otherwise. */
  readFile(path: string, encoding?: Encoding): Promise<Bytes | string>;
  /** Reads a whole file as text, with options. */
  readFile(path: string, options: ReadOptions & { readonly encoding: Encoding }): Promise<string>;
  /** Reads a whole file as bytes, with options. */
  readFile(path: string, options: ReadOptions & { readonly encoding?: null | undefined }): Promise<Bytes>;
  readFile(path: string, encoding?: Encoding | ReadOptions): Promise<Bytes | string> {
    return callAsync(this[DRIVER], calls.readFile, path, encoding);
  }
  /** Reads a whole file as bytes. The blocking form of {@link Fs.readFile}. */
  readFileSync(this: SyncFs, path: string): Bytes;
  /** Reads a whole file as text. The blocking form of {@link Fs.readFile}. */
  readFileSync(this: SyncFs, path: string, encoding: Encoding): string;
  /** Reads a whole file, as text if `encoding` is given. The blocking form of {@link Fs.readFile}. */
  readFileSync(this: SyncFs, path: string, encoding?: Encoding): Bytes | string;
  /** Reads a whole file as text, with options. The blocking form of {@link Fs.readFile}. */
  readFileSync(this: SyncFs, path: string, options: ReadOptions & { readonly encoding: Encoding }): string;
  /** Reads a whole file as bytes, with options. The blocking form of {@link Fs.readFile}. */
  readFileSync(this: SyncFs, path: string, options: ReadOptions & { readonly encoding?: null | undefined }): Bytes;
  readFileSync(this: SyncFs, path: string, encoding?: Encoding | ReadOptions): Bytes | string {
    return callSync(this[DRIVER], calls.readFile, path, encoding);
  }

  /**
   * Creates or replaces a file. Text is written as UTF-8, unless `options` names another encoding.
   *
   * @example
   * const fs = new MemMapFs();
   * await fs.writeFile('/etc/app.json', '{}', { parents: true, atomic: true });
   * fs.toJSON(); // => { '/etc/app.json': '{}' }
   * @throws ENOENT if the parent folder is missing and `parents` is not set, and EISDIR if a folder is at `path`.
   */
  writeFile(path: string, data: Data | DataStream, options?: WriteOptions | Encoding): Promise<void> {
    return callAsync(this[DRIVER], calls.writeFile, path, data, options);
  }
  /** Creates or replaces a file. The blocking form of {@link Fs.writeFile}. */
  writeFileSync(this: SyncFs, path: string, data: Data, options?: WriteOptions | Encoding): void {
    callSync(this[DRIVER], calls.writeFile, path, data, options);
  }

  /** Adds to the end of a file, creating it if need be. */
  appendFile(path: string, data: Data | DataStream, options?: WriteOptions | Encoding): Promise<void> {
    return callAsync(this[DRIVER], calls.appendFile, path, data, options);
  }
  /** Adds to the end of a file, creating it if need be. The blocking form of {@link Fs.appendFile}. */
  appendFileSync(this: SyncFs, path: string, data: Data, options?: WriteOptions | Encoding): void {
    callSync(this[DRIVER], calls.appendFile, path, data, options);
  }

  /** Cuts a file to `size` bytes (default 0), or lengthens it with zeros. */
  truncate(path: string, size?: number): Promise<void> {
    return callAsync(this[DRIVER], calls.truncate, path, size);
  }
  /** Cuts a file to `size` bytes (default 0), or lengthens it with zeros. The blocking form of {@link Fs.truncate}. */
  truncateSync(this: SyncFs, path: string, size?: number): void {
    callSync(this[DRIVER], calls.truncate, path, size);
  }

  /**
   * Lists a folder's entries, sorted by name. A link is listed as a link.
   *
   * @example
   * await MemMapFs.from({ '/src/a.ts': '' }).readDir('/src'); // => [{ name: 'a.ts', type: 'file' }]
   * @throws ENOENT if the folder is missing, and ENOTDIR if `path` leads to a file.
   */
  readDir(path: string): Promise<DirEntry[]>;
  readDir(path: string, extra?: unknown): Promise<DirEntry[]> {
    return callAsync(this[DRIVER], calls.readDir, path, extra);
  }
  /** Lists a folder's entries, sorted by name. The blocking form of {@link Fs.readDir}. */
  readDirSync(this: SyncFs, path: string): DirEntry[];
  readDirSync(this: SyncFs, path: string, extra?: unknown): DirEntry[] {
    return callSync(this[DRIVER], calls.readDir, path, extra);
  }

  /** Whether `path` leads to anything. Throws when that cannot be told, as with EACCES. */
  exists(path: string): Promise<boolean> {
    return callAsync(this[DRIVER], calls.exists, path);
  }
  /** Whether `path` leads to anything. The blocking form of {@link Fs.exists}. */
  existsSync(this: SyncFs, path: string): boolean {
    return callSync(this[DRIVER], calls.exists, path);
  }

  /** Whether `path` leads to a folder; false if it is missing. */
  dirExists(path: string): Promise<boolean> {
    return callAsync(this[DRIVER], calls.dirExists, path);
  }
  /** Whether `path` leads to a folder; false if it is missing. The blocking form of {@link Fs.dirExists}. */
  dirExistsSync(this: SyncFs, path: string): boolean {
    return callSync(this[DRIVER], calls.dirExists, path);
  }

  /** Whether `path` leads to a folder; ENOENT if it is missing. */
  isDir(path: string): Promise<boolean> {
    return callAsync(this[DRIVER], calls.isDir, path);
  }
  /** Whether `path` leads to a folder; ENOENT if it is missing. The blocking form of {@link Fs.isDir}. */
  isDirSync(this: SyncFs, path: string): boolean {
    return callSync(this[DRIVER], calls.isDir, path);
  }

  /** Whether a folder has no entries, or a file no bytes. */
  isEmpty(path: string): Promise<boolean> {
    return callAsync(this[DRIVER], calls.isEmpty, path);
  }
  /** Whether a folder has no entries, or a file no bytes. The blocking form of {@link Fs.isEmpty}. */
  isEmptySync(this: SyncFs, path: string): boolean {
    return callSync(this[DRIVER], calls.isEmpty, path);
  }

  /**
   * Reports changes to a file, or to a folder's entries. It listens from this call until the loop is left, `signal`
   * aborts or the filesystem is closed.
   *
   * @example
   * const fs = new MemMapFs();
   * const events = fs.watch('/', { recursive: true });
   * await fs.mkdir('/new');
   * (await events.next()).value; // => { kind: 'added', path: '/new' }
   * @throws The iterator gives ENOENT for a missing path, and ENOTSUP where `capabilities.watch` is false.
   */
  watch(path: string, options?: WatchOptions): AsyncIterableIterator<WatchEvent> {
    this.watches ??= new Set();
    return new WatchEvents(this[DRIVER], path, options, this.watches);
  }

  /**
   * Ends watches, and frees what this filesystem opened itself. What it was given, such as a layer's source or a
   * backend's client, stays open.
   */
  close(): Promise<void> {
    return finishAsync('close', undefined, () => this.release());
  }
  /** Ends watches, and frees what this filesystem opened itself. The blocking form of {@link Fs.close}. */
  closeSync(this: SyncFs): void {
    finishSync(this.capabilities.sync, 'close', undefined, () => this.release());
  }

  /** Closes the filesystem at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
  /** Closes the filesystem at the end of a `using` block. */
  [Symbol.dispose](this: SyncFs): void {
    this.closeSync();
  }

  private release(): Task<void> {
    for (const watch of this.watches ?? []) watch.end();
    return this[DRIVER].close();
  }
}

shareAcrossBuilds(Fs, 'Fs');
addSignposts(Fs.prototype);
warnOfSurplus(Fs.prototype, {
  1: ['create', 'exists', 'dirExists', 'isDir', 'isEmpty', 'readlink', 'realpath'],
  2: ['mkdir', 'mkdirAll', 'chmod', 'symlink', 'link', 'readFile', 'truncate', 'watch'],
  3: ['open', 'openFile', 'chown', 'chtimes', 'writeFile', 'appendFile'],
});
