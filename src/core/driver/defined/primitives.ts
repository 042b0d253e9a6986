// What the author of a backend hands to `defineFs`.
import type { Data } from '../../bytes';
import type { Capabilities } from '../../capabilities';
import type { DirEntry, EntryDescription } from '../../file-info';
import type { ChangeKind } from '../watchers';

type Result<T, CanBlock extends boolean> = CanBlock extends true ? T : T | PromiseLike<T>;

/**
 * The methods of a custom backend. Every path is absolute and free of links and dots, its parent is a folder, and the
 * call is one that Linux would allow. To fail, throw an error with a `code` such as `'EACCES'`; any other gives EIO.
 */
export interface Primitives<CanBlock extends boolean = false> {
  /** Shown as `fs.name`. */
  readonly name?: string;
  /** Set it if no method returns a promise: the `Sync` forms then work. */
  readonly sync?: boolean;
  /** Overrides what is worked out from the methods given. */
  readonly capabilities?: Partial<Omit<Capabilities, 'sync' | 'liveHandles' | 'watch' | 'truncate'>>;

  /** Describes the entry itself, never a link's target. Undefined, or ENOENT, if there is none. */
  stat(path: string): Result<EntryDescription | undefined, CanBlock>;
  /** Entries in any order. A bare name costs one `stat`. */
  readDir(path: string): Result<Iterable<string | DirEntry>, CanBlock>;
  /** The whole content. What is returned is copied, so it may be the stored array. */
  readFile(path: string): Result<Data, CanBlock>;
  /**
   * Up to `length` bytes from `position`, and at least one. The range lies within the `size` that `stat` gave, and has
   * at most 4 MiB. With it, an open file fetches only what is read. What is returned is copied.
   */
  readRange?(path: string, position: number, length: number): Result<Uint8Array, CanBlock>;
  /**
   * Every entry below the folder, in any order, as `stat` would describe it and with its `path` relative to the folder.
   * Folders that hold something may be left out. With it, `walk`, `copy` and `removeAll` list a tree in one call.
   */
  readDirDeep?(path: string): Result<Iterable<EntryDescription & { readonly path: string }>, CanBlock>;

  /** Creates or replaces a file. `data` is the method's to keep. `mode` is given for a new file. */
  writeFile?(path: string, data: Uint8Array, mode?: number): Result<unknown, CanBlock>;
  /**
   * Begins new content for a file, which must not show before `commit`. `mode` is given for a new file.
   * With it, streams and copies are passed on in parts, and `writeFile` may be left out.
   */
  openWriter?(path: string, mode?: number): Result<FileWriter<CanBlock>, CanBlock>;
  /** Makes one folder. */
  mkdir?(path: string, mode: number): Result<unknown, CanBlock>;
  /** Removes a file, a link or an empty folder. */
  remove?(path: string): Result<unknown, CanBlock>;
  /** Moves an entry with all below it, replacing the file or empty folder at `to`. Without it, a rename is a copy. */
  rename?(from: string, to: string): Result<unknown, CanBlock>;
  /** The target of a symbolic link, as it was given. */
  readlink?(path: string): Result<string, CanBlock>;
  /** Makes a symbolic link at `path`. `target` is any text, and need not exist. */
  symlink?(target: string, path: string): Result<unknown, CanBlock>;
  /** Makes `path` a second name for the file at `existing`. */
  link?(existing: string, path: string): Result<unknown, CanBlock>;
  /** Stores an entry's permission bits. */
  chmod?(path: string, mode: number): Result<unknown, CanBlock>;
  /** Stores an entry's owner, and does not follow a link. Neither id is ever -1. */
  chown?(path: string, uid: number, gid: number): Result<unknown, CanBlock>;
  /** Stores an entry's times, in milliseconds since 1970, and does not follow a link. */
  chtimes?(path: string, atimeMs: number, mtimeMs: number): Result<unknown, CanBlock>;
  /**
   * Starts to report changes to `listener`, those made through this filesystem too, and returns a function that stops.
   * It may report more than was asked for: what lies outside `path`, or too deep in it, is dropped.
   */
  watch?(path: string, recursive: boolean, listener: ChangeListener): Result<() => unknown, CanBlock>;
  /** Frees what the backend holds. `fs.close()` calls it. */
  close?(): Result<unknown, CanBlock>;
}

/**
 * The new content of one file, as `openWriter` returns it. Its methods are called one at a time. The last call is a
 * `commit` that succeeds, or else `abort`.
 *
 * @example
 * const files = new Map<string, Uint8Array>();
 * function openWriter(path: string): FileWriter {
 *   const parts: Uint8Array[] = [];
 *   return { write: (part) => parts.push(part), commit: () => files.set(path, Buffer.concat(parts)), abort() {} };
 * }
 */
export interface FileWriter<CanBlock extends boolean = false> {
  /**
   * Stores a part, which is the method's to keep. Parts come in order, and all but the last have exactly 1 MiB.
   * An empty file has none. Only a writer with `read` is ever given a position again, to replace the part there.
   */
  write(part: Uint8Array, position: number): Result<unknown, CanBlock>;
  /** The part that was written at `position`. With it, all of an open file can be read and changed before it is closed. */
  read?(position: number): Result<Uint8Array, CanBlock>;
  /** Makes the parts the file's content, in one step. `size` is their total. */
  commit(size: number): Result<unknown, CanBlock>;
  /** Drops the parts, and leaves the file as it was. */
  abort(): Result<unknown, CanBlock>;
}

/**
 * What a backend's `watch` reports to. Its functions need no `this`.
 *
 * @example
 * import { EventEmitter } from 'node:events';
 * const store = new EventEmitter();
 * function watch(_path: string, _recursive: boolean, listener: ChangeListener) {
 *   store.on('change', listener.change);
 *   return () => store.off('change', listener.change);
 * }
 */
export interface ChangeListener {
  /** Reports a change at an absolute path. A rename is a removal and an addition. */
  readonly change: (kind: ChangeKind, path: string) => void;
  /** Ends the watch with an error, as when the connection to the store is lost. */
  readonly fail: (error: unknown) => void;
}
