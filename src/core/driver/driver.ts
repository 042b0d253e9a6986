// The contract that every backend and layer meets, and the operations that are derived from it.
import { type Data, decode, toBytes } from '../bytes';
import type { Capabilities } from '../capabilities';
import { DriverError, during, hasCode, isDriverError, isMissing, unsupported } from '../driver-error';
import type { DirEntry, FileInfo, ScannedEntry } from '../file-info';
import { O_EXCL, O_RDONLY, O_RDWR, REPLACE } from '../flags';
import { type PathType, POSIX_PATHS } from '../path-type';
import { isAbsolute, join } from '../paths';
import { demand, ROOT, type User } from '../posix/permissions';
import { resolve } from '../posix/resolve';
import { existing } from '../posix/rules';
import { andThen, done, map, nothing, quietly, type Task } from '../task';
import { type Attributes, applyAttributes, type NewFile } from './attributes';
import { closing, type Handle, readWhole, writeFully } from './handle';
import { SourceNamespace } from './source-namespace';
import { makeDirectories, removeTree } from './trees';
import type { Watcher, WatchListener } from './watchers';

/** An entry held as by an O_PATH descriptor: `path` keeps naming it, whatever becomes of the way there, until `release`. */
export interface PathHandle {
  readonly path: string;
  release(): void;
}

export interface Space {
  readonly totalBytes: number;
  readonly freeBytes: number;
}

/** A real path of a driver. */
export interface Address {
  readonly driver: Driver;
  readonly path: string;
}

/** The backend's entry behind an entry of a stack. It is not `intact` once an overlay has changed its content. */
export interface Origin extends Address {
  readonly intact: boolean;
}

/** A change that is planned at the real path `path`. The folders above it need not exist yet. */
export type Intent =
  | { readonly action: 'put' | 'remove'; readonly path: string; readonly info: FileInfo; readonly from?: undefined }
  | { readonly action: 'move'; readonly path: string; readonly info: FileInfo; readonly from: string };

const holdNothing = (): void => {};

/**
 * The contract between the public API and a backend or layer.
 *
 * Arguments arrive checked (see `arguments.ts`), but a path is otherwise as the caller wrote it: it may be relative
 * and hold dots, links and stray slashes. Results and codes are Linux's. Failures are thrown as `DriverError`.
 * Arrays that are passed in stay the caller's, and arrays that are returned become the caller's.
 * `follow` says whether a link at the last name is followed.
 */
export abstract class Driver {
  abstract readonly name: string;
  abstract readonly capabilities: Capabilities;

  /** Whether a `..` that climbs above the root gives EACCES. Layers that resolve paths take it from their source. */
  get confined(): boolean {
    return false;
  }

  /** Whether `/` is the root of a machine's own disk, and so no tree to copy or to empty. */
  get isHostRoot(): boolean {
    return false;
  }

  /** Whether a write can break off and leave no way to clean up after it, as when a connection drops. */
  get canDisconnect(): boolean {
    return !this.capabilities.sync;
  }

  /** Whether a blocking call is several times cheaper than an async one, and may stand in for it in a long job. */
  get prefersBlocking(): boolean {
    return false;
  }

  /** Whom permissions are checked for. */
  get user(): User {
    return ROOT;
  }

  /** The host's folder for temporary files, for a driver whose paths are the host's. */
  get tempDirectory(): string | undefined {
    return undefined;
  }

  /** How callers spell paths. A layer that takes `absolute` from its source takes this too. */
  get pathType(): PathType {
    return POSIX_PATHS;
  }

  /** `path` from the root, with a relative one put under the working directory. */
  absolute(path: string): string {
    const portable = this.pathType.toPortable(path);
    return isAbsolute(portable) ? portable : `/${portable}`;
  }

  // Primitives.

  abstract stat(path: string, follow: boolean): Task<FileInfo>;
  /** Sorted by name. */
  abstract readDir(path: string): Task<DirEntry[]>;
  /** Honours O_NOFOLLOW, and opens folders for reading. */
  abstract open(path: string, flags: number, mode: number): Task<Handle>;
  abstract readlink(path: string): Task<string>;
  abstract mkdir(path: string, mode: number): Task<void>;
  abstract unlink(path: string): Task<void>;
  abstract rmdir(path: string): Task<void>;
  abstract rename(from: string, to: string): Task<void>;
  abstract symlink(target: string, path: string): Task<void>;
  abstract link(existing: string, path: string): Task<void>;
  abstract chmod(path: string, mode: number): Task<void>;
  /** An id of -1 is left as it is. */
  abstract chown(path: string, uid: number, gid: number, follow: boolean): Task<void>;
  abstract utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void>;

  // Optional.

  /** Reports changes at and below `path`, from the moment the task ends. */
  watch(_path: string, _recursive: boolean, _listener: WatchListener): Task<Watcher> {
    return unsupported('change events');
  }

  /** The size of the storage that holds `path`, if it has one. */
  space(path: string): Task<Space | undefined> {
    return map(this.stat(path, true), () => undefined);
  }

  /** Frees what this driver opened itself. A layer leaves its source open. */
  close(): Task<void> {
    return nothing;
  }

  /**
   * This filesystem for one job of many calls, such as a copy; use it through `inBatch`. It may remember which folders
   * exist and which names are free, and so miss what other programs do meanwhile: create with O_EXCL where that matters.
   * The first `stat` of a file may be answered from a listing, unless `refresh` has been called since. An empty folder that it makes may not be stored until the end.
   */
  batch(): Driver {
    return this;
  }

  /** Ends a driver that `batch` returned. */
  endBatch(): Task<void> {
    return nothing;
  }

  /** A copy of the whole filesystem as it is now, with the same inode numbers, if one can be had in constant time. */
  snapshot(): Driver | undefined {
    return undefined;
  }

  // Questions that go down a stack. Paths are real, and a layer usually answers only `beneath`.

  /** Where this layer sends calls on `path`, which need not exist. Undefined for a backend. */
  beneath(_path: string): Task<Address | undefined> {
    return nothing;
  }

  /** Undefined for an entry that was made in an overlay. */
  *origin(path: string): Task<Origin | undefined> {
    const next = yield* this.beneath(path);
    return next ? yield* next.driver.origin(next.path) : { driver: this, path, intact: true };
  }

  /** Has every cache in the stack look at `path`, and all below it, afresh. */
  *refresh(path: string): Task<void> {
    const next = yield* this.beneath(path);
    if (next) yield* next.driver.refresh(next.path);
  }

  /** Throws if the stack would refuse `intent` whoever asked, as a filter or a read-only mount does. Changes nothing. */
  *checkIntent(intent: Intent): Task<void> {
    if (!this.capabilities.writable) throw new DriverError('EROFS');
    const next = yield* this.beneath(intent.path);
    if (!next) {
      if (intent.action === 'put' && intent.info.isSymbolicLink() && !this.capabilities.symlinks)
        unsupported('symbolic links');
    } else if (intent.action === 'move') {
      const from = yield* this.beneath(intent.from);
      if (from?.driver !== next.driver) throw new DriverError('EXDEV');
      yield* next.driver.checkIntent({ ...intent, path: next.path, from: from.path });
    } else yield* next.driver.checkIntent({ ...intent, path: next.path });
  }

  // Derived. Override one only to be faster.

  /** As `stat`, but undefined in place of ENOENT and ENOTDIR. */
  *probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    try {
      return yield* this.stat(path, follow);
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw error;
    }
  }

  exists(path: string, follow: boolean): Task<boolean> {
    return map(this.probe(path, follow), Boolean);
  }

  /** As `readDir`, with the attributes and the deeper listings that the store gives in the same few requests. */
  scan(path: string): Task<readonly ScannedEntry[]> {
    return this.readDir(path);
  }

  /** Checks the `READ`, `WRITE` and `EXECUTE` bits in `wanted`. */
  access(path: string, wanted: number): Task<void> {
    return map(this.stat(path, true), (info) => demand(this.user, info, wanted));
  }

  *realpath(path: string): Task<string> {
    return existing(yield* resolve(new SourceNamespace(this), this.absolute(path), 'follow')).path;
  }

  /** `flags` is O_RDONLY, with or without O_NOFOLLOW. */
  readFile(path: string, flags: number = O_RDONLY): Task<Uint8Array> {
    return this.withFile(path, flags, 0, readWhole);
  }

  /** `readFile`, decoded as UTF-8. */
  readText(path: string, flags: number = O_RDONLY): Task<string> {
    return map(this.readFile(path, flags), decode);
  }

  /** Opens with `flags`, which allow writing, writes all of `data` and closes. */
  writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    return this.withFile(path, flags, mode, function* (handle) {
      try {
        yield* writeFully(handle, toBytes(data), 0);
      } catch (error) {
        throw during('write', error);
      }
    });
  }

  /** Creates a file where nothing is, with the attributes that the filesystem takes. A failure may leave a part. */
  *writeNew(path: string, data: Uint8Array, file: NewFile): Task<void> {
    const { capabilities } = this;
    if (!capabilities.liveHandles && !(file.durable && capabilities.fsync)) {
      yield* this.writeFile(path, data, REPLACE | O_EXCL, file.initialMode);
    } else {
      const opened = yield* this.open(path, REPLACE | O_EXCL, file.initialMode);
      yield* closing(opened, (handle) => fillNew(handle, data, file, capabilities));
    }
    if (!capabilities.liveHandles) yield* this.setAttributes(path, file);
  }

  /** Gives a file or folder those of `attributes` that the filesystem takes, and leaves out the rest. */
  setAttributes(path: string, attributes: Attributes): Task<void> {
    return applyAttributes(this.capabilities, attributes, {
      utimes: (atimeMs, mtimeMs) => this.utimes(path, atimeMs, mtimeMs, true),
      chmod: (mode) => this.chmod(path, mode),
    });
  }

  truncate(path: string, size: number): Task<void> {
    return this.withFile(path, O_RDWR, 0, (handle) => handle.truncate(size));
  }

  /**
   * Runs `work`, which opens a file and closes it again, and neither waits for a caller's stream nor comes back here.
   * A driver whose opens would outrun its closes has such calls take turns. Layers do not pass it on to their source.
   */
  limitOpenFiles<T>(work: () => Task<T>): Task<T> {
    return work();
  }

  private withFile<T>(path: string, flags: number, mode: number, use: (handle: Handle) => Task<T>): Task<T> {
    return this.limitOpenFiles(() => andThen(this.open(path, flags, mode), (handle) => closing(handle, use)));
  }

  /** Returns the first folder that it made, as a prefix of `path`. */
  *mkdirAll(path: string, mode: number): Task<string | undefined> {
    try {
      return yield* makeDirectories(this, path, mode);
    } catch (error) {
      // A jail further down makes its missing folder only when it is asked for all of a path.
      const lacksRoot = hasCode(error, 'ENOENT') && this.capabilities.writable && !(yield* this.exists('/', true));
      const next = lacksRoot ? yield* this.beneath('/') : undefined;
      if (!next) throw error;
      yield* quietly(() => next.driver.mkdirAll(next.path, 0o777));
      return yield* makeDirectories(this, path, mode);
    }
  }

  /** Removes a file, a link or an empty folder. */
  *remove(path: string): Task<void> {
    try {
      return yield* this.unlink(path);
    } catch (error) {
      // Windows refuses to unlink a folder with EPERM.
      const mayBeFolder = hasCode(error, 'EPERM') && !this.capabilities.posixNames;
      if (!hasCode(error, 'EISDIR') && !(mayBeFolder && (yield* this.probe(path, false))?.isDirectory())) throw error;
    }
    try {
      yield* this.rmdir(path);
    } catch (error) {
      throw during('rmdir', error);
    }
  }

  removeAll(path: string): Task<void> {
    return removeTree(this, path);
  }

  /**
   * Copies a file's content within this filesystem without moving it through the process, replacing `to`.
   * Returns false, having done nothing, if there is no such way.
   */
  copyInPlace(_from: string, _to: string): Task<boolean> {
    return done(false);
  }

  /** Holds the folder at the plain path `path`, if the way there has no link. It need not say why it cannot. */
  *holdDirectory(path: string): Task<PathHandle | undefined> {
    try {
      return (yield* this.realpath(join(path, ''))) === path ? { path, release: holdNothing } : undefined;
    } catch (error) {
      if (isDriverError(error)) return undefined;
      throw error;
    }
  }

  /** Holds what a held folder has under `name`, which was just seen to be no link. */
  holdChild(dir: PathHandle, name: string): Task<PathHandle> {
    return done({ path: join(dir.path, name), release: holdNothing });
  }
}

/** Not a closure: V8 takes several microseconds over the first call of each new generator function. */
function* fillNew(handle: Handle, data: Uint8Array, file: NewFile, capabilities: Capabilities): Task<void> {
  yield* writeFully(handle, data, 0);
  // Through the handle, so that a link put in the file's place cannot lead the changes elsewhere.
  if (capabilities.liveHandles) yield* applyAttributes(capabilities, file, handle);
  if (file.durable) yield* handle.sync();
}
