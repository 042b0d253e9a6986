import { wrongType } from '../arguments';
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
import { addSignposts } from './node-habits';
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

/** A filesystem. Every backend and layer is one; `defineFs` makes a new kind. */
export class Fs<CanBlock extends boolean = boolean> implements AsyncDisposable {
  /** @internal */
  declare readonly [DRIVER]: Driver;
  private watches: Set<WatchEvents> | undefined;

  /** @internal */
  constructor(driver: Driver) {
    // Not enumerable: printing a filesystem must not show the paths that a layer keeps inside it.
    Object.defineProperty(this, DRIVER, { value: driver });
  }

  /** The kind of filesystem, such as `'MemMapFs'`. */
  get name(): string {
    return this[DRIVER].name;
  }

  get capabilities(): Capabilities<CanBlock> {
    return this[DRIVER].capabilities as Capabilities<CanBlock>;
  }

  /** Opens a new or emptied file for reading and writing: `open(path, 'w+')`. */
  create(path: string): Promise<File<CanBlock>> {
    return callAsync(this[DRIVER], calls.open, path, 'w+') as Promise<File<CanBlock>>;
  }
  /** The blocking form of {@link Fs.create}. */
  createSync(this: SyncFs, path: string): SyncFile {
    return callSync(this[DRIVER], calls.open, path, 'w+') as SyncFile;
  }

  /** Opens a file, or a folder for reading. `flags` defaults to `'r'`; `mode` is for a new file, before the umask. */
  open(path: string, flags?: OpenFlags, mode?: number): Promise<File<CanBlock>> {
    return callAsync(this[DRIVER], calls.open, path, flags, mode) as Promise<File<CanBlock>>;
  }
  /** The blocking form of {@link Fs.open}. */
  openSync(this: SyncFs, path: string, flags?: OpenFlags, mode?: number): SyncFile {
    return callSync(this[DRIVER], calls.open, path, flags, mode) as SyncFile;
  }

  /** `open`, under the name it has in afero. */
  openFile(path: string, flags: OpenFlags, mode?: number): Promise<File<CanBlock>> {
    return callAsync(this[DRIVER], calls.open, path, flags, mode) as Promise<File<CanBlock>>;
  }
  /** The blocking form of {@link Fs.openFile}. */
  openFileSync(this: SyncFs, path: string, flags: OpenFlags, mode?: number): SyncFile {
    return callSync(this[DRIVER], calls.open, path, flags, mode) as SyncFile;
  }

  /** Makes one folder. Its parent must exist, unless `recursive` is set. */
  mkdir(path: string, mode?: number | MkdirOptions): Promise<void> {
    return callAsync(this[DRIVER], calls.mkdir, path, mode);
  }
  /** The blocking form of {@link Fs.mkdir}. */
  mkdirSync(this: SyncFs, path: string, mode?: number | MkdirOptions): void {
    callSync(this[DRIVER], calls.mkdir, path, mode);
  }

  /** Makes a folder and any missing parents. A folder that is already there is no error. */
  mkdirAll(path: string, mode?: number): Promise<void> {
    return callAsync(this[DRIVER], calls.mkdirAll, path, mode);
  }
  /** The blocking form of {@link Fs.mkdirAll}. */
  mkdirAllSync(this: SyncFs, path: string, mode?: number): void {
    callSync(this[DRIVER], calls.mkdirAll, path, mode);
  }

  /** Removes a file, a link or an empty folder. */
  remove(path: string): Promise<void>;
  remove(path: string, extra?: unknown): Promise<void> {
    return callAsync(this[DRIVER], calls.remove, path, extra);
  }
  /** The blocking form of {@link Fs.remove}. */
  removeSync(this: SyncFs, path: string): void;
  removeSync(this: SyncFs, path: string, extra?: unknown): void {
    callSync(this[DRIVER], calls.remove, path, extra);
  }

  /**
   * Removes `path` and all below it, following no link and stopping at the first refusal. A missing path is no error.
   * The root is emptied and stays.
   */
  removeAll(path: string): Promise<void>;
  removeAll(path: string, extra?: unknown): Promise<void> {
    return callAsync(this[DRIVER], calls.removeAll, path, extra);
  }
  /** The blocking form of {@link Fs.removeAll}. */
  removeAllSync(this: SyncFs, path: string): void;
  removeAllSync(this: SyncFs, path: string, extra?: unknown): void {
    callSync(this[DRIVER], calls.removeAll, path, extra);
  }

  /**
   * Moves `from` to `to`, replacing a file or an empty folder there. Open handles keep working.
   * Atomic where `capabilities.atomicRename` holds; on object stores it is a copy, then a delete.
   */
  rename(from: string, to: string): Promise<void>;
  rename(from: string, to: string, extra?: unknown): Promise<void> {
    return callAsync(this[DRIVER], calls.rename, from, to, extra);
  }
  /** The blocking form of {@link Fs.rename}. */
  renameSync(this: SyncFs, from: string, to: string): void;
  renameSync(this: SyncFs, from: string, to: string, extra?: unknown): void {
    callSync(this[DRIVER], calls.rename, from, to, extra);
  }

  /** Describes what `path` leads to, following links. */
  stat(path: string): Promise<FileInfo>;
  stat(path: string, extra?: unknown): Promise<FileInfo> {
    return callAsync(this[DRIVER], calls.stat, path, extra);
  }
  /** The blocking form of {@link Fs.stat}. */
  statSync(this: SyncFs, path: string): FileInfo;
  statSync(this: SyncFs, path: string, extra?: unknown): FileInfo {
    return callSync(this[DRIVER], calls.stat, path, extra);
  }

  /** As `stat`, but a link at the end of `path` is described itself. */
  lstat(path: string): Promise<FileInfo>;
  lstat(path: string, extra?: unknown): Promise<FileInfo> {
    return callAsync(this[DRIVER], calls.lstat, path, extra);
  }
  /** The blocking form of {@link Fs.lstat}. */
  lstatSync(this: SyncFs, path: string): FileInfo;
  lstatSync(this: SyncFs, path: string, extra?: unknown): FileInfo {
    return callSync(this[DRIVER], calls.lstat, path, extra);
  }

  /** Sets the permission bits of what `path` leads to. */
  chmod(path: string, mode: number): Promise<void> {
    return callAsync(this[DRIVER], calls.chmod, path, mode);
  }
  /** The blocking form of {@link Fs.chmod}. */
  chmodSync(this: SyncFs, path: string, mode: number): void {
    callSync(this[DRIVER], calls.chmod, path, mode);
  }

  /** An id of -1 is left as it is. */
  chown(path: string, uid: number, gid: number): Promise<void> {
    return callAsync(this[DRIVER], calls.chown, path, uid, gid);
  }
  /** The blocking form of {@link Fs.chown}. */
  chownSync(this: SyncFs, path: string, uid: number, gid: number): void {
    callSync(this[DRIVER], calls.chown, path, uid, gid);
  }

  /** Times are Dates or milliseconds since the epoch. */
  chtimes(path: string, atime: Time, mtime: Time): Promise<void> {
    return callAsync(this[DRIVER], calls.chtimes, path, atime, mtime);
  }
  /** The blocking form of {@link Fs.chtimes}. */
  chtimesSync(this: SyncFs, path: string, atime: Time, mtime: Time): void {
    callSync(this[DRIVER], calls.chtimes, path, atime, mtime);
  }

  /** Makes a link at `path`. `target` is stored as given and need not exist. */
  symlink(target: string, path: string): Promise<void> {
    return callAsync(this[DRIVER], calls.symlink, target, path);
  }
  /** The blocking form of {@link Fs.symlink}. */
  symlinkSync(this: SyncFs, target: string, path: string): void {
    callSync(this[DRIVER], calls.symlink, target, path);
  }

  /** The target of the link at `path`, as it was stored. */
  readlink(path: string): Promise<string> {
    return callAsync(this[DRIVER], calls.readlink, path);
  }
  /** The blocking form of {@link Fs.readlink}. */
  readlinkSync(this: SyncFs, path: string): string {
    return callSync(this[DRIVER], calls.readlink, path);
  }

  /** Gives the file at `existing` a second name. */
  link(existing: string, path: string): Promise<void> {
    return callAsync(this[DRIVER], calls.link, existing, path);
  }
  /** The blocking form of {@link Fs.link}. */
  linkSync(this: SyncFs, existing: string, path: string): void {
    callSync(this[DRIVER], calls.link, existing, path);
  }

  /** The absolute path of an existing entry, free of links and dots. */
  realpath(path: string): Promise<string> {
    return callAsync(this[DRIVER], calls.realpath, path);
  }
  /** The blocking form of {@link Fs.realpath}. */
  realpathSync(this: SyncFs, path: string): string {
    return callSync(this[DRIVER], calls.realpath, path);
  }

  /** The whole file, as bytes that are the caller's to keep, or as text. 2 GiB or more gives EFBIG. */
  readFile(path: string): Promise<Bytes>;
  readFile(path: string, encoding: Encoding): Promise<string>;
  readFile(path: string, encoding?: Encoding): Promise<Bytes | string>;
  readFile(path: string, options: ReadOptions & { readonly encoding: Encoding }): Promise<string>;
  readFile(path: string, options: ReadOptions & { readonly encoding?: null | undefined }): Promise<Bytes>;
  readFile(path: string, encoding?: Encoding | ReadOptions): Promise<Bytes | string> {
    return callAsync(this[DRIVER], calls.readFile, path, encoding);
  }
  /** The blocking form of {@link Fs.readFile}. */
  readFileSync(this: SyncFs, path: string): Bytes;
  readFileSync(this: SyncFs, path: string, encoding: Encoding): string;
  readFileSync(this: SyncFs, path: string, encoding?: Encoding): Bytes | string;
  readFileSync(this: SyncFs, path: string, options: ReadOptions & { readonly encoding: Encoding }): string;
  readFileSync(this: SyncFs, path: string, options: ReadOptions & { readonly encoding?: null | undefined }): Bytes;
  readFileSync(this: SyncFs, path: string, encoding?: Encoding | ReadOptions): Bytes | string {
    return callSync(this[DRIVER], calls.readFile, path, encoding);
  }

  /** Creates or replaces a file. Text is written as UTF-8, unless `options` gives or is another encoding. */
  writeFile(path: string, data: Data | DataStream, options?: WriteOptions | Encoding): Promise<void> {
    return callAsync(this[DRIVER], calls.writeFile, path, data, options);
  }
  /** The blocking form of {@link Fs.writeFile}. */
  writeFileSync(this: SyncFs, path: string, data: Data, options?: WriteOptions | Encoding): void {
    callSync(this[DRIVER], calls.writeFile, path, data, options);
  }

  /** Adds to the end of a file, creating it if need be. */
  appendFile(path: string, data: Data | DataStream, options?: WriteOptions | Encoding): Promise<void> {
    return callAsync(this[DRIVER], calls.appendFile, path, data, options);
  }
  /** The blocking form of {@link Fs.appendFile}. */
  appendFileSync(this: SyncFs, path: string, data: Data, options?: WriteOptions | Encoding): void {
    callSync(this[DRIVER], calls.appendFile, path, data, options);
  }

  /** Cuts a file to `size` bytes (default 0), or lengthens it with zeros. */
  truncate(path: string, size?: number): Promise<void> {
    return callAsync(this[DRIVER], calls.truncate, path, size);
  }
  /** The blocking form of {@link Fs.truncate}. */
  truncateSync(this: SyncFs, path: string, size?: number): void {
    callSync(this[DRIVER], calls.truncate, path, size);
  }

  /** A folder's entries, sorted by name. A link is listed as a link. */
  readDir(path: string): Promise<DirEntry[]>;
  readDir(path: string, extra?: unknown): Promise<DirEntry[]> {
    return callAsync(this[DRIVER], calls.readDir, path, extra);
  }
  /** The blocking form of {@link Fs.readDir}. */
  readDirSync(this: SyncFs, path: string): DirEntry[];
  readDirSync(this: SyncFs, path: string, extra?: unknown): DirEntry[] {
    return callSync(this[DRIVER], calls.readDir, path, extra);
  }

  /** Whether `path` leads to anything. Throws when that cannot be told, as with EACCES. */
  exists(path: string): Promise<boolean> {
    return callAsync(this[DRIVER], calls.exists, path);
  }
  /** The blocking form of {@link Fs.exists}. */
  existsSync(this: SyncFs, path: string): boolean {
    return callSync(this[DRIVER], calls.exists, path);
  }

  /** Whether `path` leads to a folder; false if it is missing. */
  dirExists(path: string): Promise<boolean> {
    return callAsync(this[DRIVER], calls.dirExists, path);
  }
  /** The blocking form of {@link Fs.dirExists}. */
  dirExistsSync(this: SyncFs, path: string): boolean {
    return callSync(this[DRIVER], calls.dirExists, path);
  }

  /** Whether `path` leads to a folder; ENOENT if it is missing. */
  isDir(path: string): Promise<boolean> {
    return callAsync(this[DRIVER], calls.isDir, path);
  }
  /** The blocking form of {@link Fs.isDir}. */
  isDirSync(this: SyncFs, path: string): boolean {
    return callSync(this[DRIVER], calls.isDir, path);
  }

  /** Whether a folder has no entries, or a file no bytes. */
  isEmpty(path: string): Promise<boolean> {
    return callAsync(this[DRIVER], calls.isEmpty, path);
  }
  /** The blocking form of {@link Fs.isEmpty}. */
  isEmptySync(this: SyncFs, path: string): boolean {
    return callSync(this[DRIVER], calls.isEmpty, path);
  }

  /** Changes to a file, or to a folder's entries, from this call until the loop is left or `signal` aborts. */
  watch(path: string, options?: WatchOptions): AsyncIterableIterator<WatchEvent> {
    this.watches ??= new Set();
    return new WatchEvents(this[DRIVER], path, options, this.watches);
  }

  /** Ends watches and frees what this filesystem opened itself. What it was given, a layer's source too, stays open. */
  close(): Promise<void> {
    return finishAsync('close', undefined, () => this.release());
  }
  /** The blocking form of {@link Fs.close}. */
  closeSync(this: SyncFs): void {
    finishSync(this.capabilities.sync, 'close', undefined, () => this.release());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
  [Symbol.dispose](this: SyncFs): void {
    this.closeSync();
  }

  private release(): Task<void> {
    for (const watch of this.watches ?? []) watch.end();
    return this[DRIVER].close();
  }
}

addSignposts(Fs.prototype);
