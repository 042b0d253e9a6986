import { CHUNK_SIZE, type Data } from '../bytes';
import type { OpenFile, Whence } from '../driver/open-file';
import type { DirEntry, FileInfo } from '../file-info';
import { finishAsync, finishSync } from './boundary';
import * as calls from './file-calls';
import { warnOfSurplus } from './node-habits';

const OPEN_FILE = Symbol.for('stratafs.openFile');

/** A file that can block, so that its `Sync` methods may be called. */
export type SyncFile = File<true>;

/** The open file behind `file`, or undefined if it is no `File`. */
export function openFileOf(file: unknown): OpenFile | undefined {
  return (file as File | undefined)?.[OPEN_FILE];
}

/**
 * An open file or folder, as {@link Fs.open} returns it. Async calls that use the file's position run in the order in
 * which they were made.
 *
 * @example
 * await using file = await new MemMapFs().create('/log');
 * await file.write('hello world');
 * await file.seek(-5, 'end');
 * await new Response(file.readable).text(); // => 'world'
 */
export class File<CanBlock extends boolean = boolean> implements AsyncDisposable {
  /** The path it was opened by, as given. */
  readonly name: string;
  /** Whether the `Sync` methods work. */
  readonly canBlock: CanBlock;
  /** @internal */
  declare readonly [OPEN_FILE]: OpenFile;
  private readonly portablePath: string;
  private source: ReadableStream<Uint8Array> | undefined;
  private sink: WritableStream<Data> | undefined;

  /** @internal */
  constructor(name: string, file: OpenFile, canBlock: CanBlock, portablePath = name) {
    this.portablePath = portablePath;
    this.name = name;
    this.canBlock = canBlock;
    // Not enumerable: printing a File must not show what a layer keeps inside it.
    Object.defineProperty(this, OPEN_FILE, { value: file });
  }

  /**
   * Reads into `buffer` at the file's position, and advances it. It returns the number of bytes, which may be fewer
   * than would fit, and is 0 at the end of the file.
   */
  read(buffer: Uint8Array): Promise<number>;
  read(buffer: Uint8Array, extra?: unknown): Promise<number> {
    return this.later(calls.read(buffer, extra));
  }
  /** Reads into `buffer` at the file's position, and advances it. The blocking form of {@link File.read}. */
  readSync(this: SyncFile, buffer: Uint8Array): number;
  readSync(this: SyncFile, buffer: Uint8Array, extra?: unknown): number {
    return this.now(calls.read(buffer, extra));
  }

  /** Reads into `buffer` at `position`, and returns the number of bytes. The file's own position does not move. */
  readAt(buffer: Uint8Array, position: number): Promise<number> {
    return this.later(calls.readAt(buffer, position));
  }
  /** Reads into `buffer` at `position`, and returns the number of bytes. The blocking form of {@link File.readAt}. */
  readAtSync(this: SyncFile, buffer: Uint8Array, position: number): number {
    return this.now(calls.readAt(buffer, position));
  }

  /** Writes at the file's position and advances it. Returns the count of bytes, which may be short on a full disk. */
  write(data: Data): Promise<number>;
  write(data: Data, extra?: unknown): Promise<number> {
    return this.later(calls.write(data, extra));
  }
  /** Writes at the file's position and advances it. The blocking form of {@link File.write}. */
  writeSync(this: SyncFile, data: Data): number;
  writeSync(this: SyncFile, data: Data, extra?: unknown): number {
    return this.now(calls.write(data, extra));
  }

  /**
   * Writes at `position`, and returns the number of bytes. The file's own position does not move. As on Linux, a file
   * that was opened for appending is written at its end all the same.
   */
  writeAt(data: Data, position: number): Promise<number> {
    return this.later(calls.writeAt(data, position));
  }
  /** Writes at `position`, and returns the number of bytes. The blocking form of {@link File.writeAt}. */
  writeAtSync(this: SyncFile, data: Data, position: number): number {
    return this.now(calls.writeAt(data, position));
  }

  /** Writes `text` as UTF-8. */
  writeString(text: string): Promise<number> {
    return this.later(calls.writeString(text));
  }
  /** Writes `text` as UTF-8. The blocking form of {@link File.writeString}. */
  writeStringSync(this: SyncFile, text: string): number {
    return this.now(calls.writeString(text));
  }

  /** Moves the position, by default from the start, and returns it. `seek(0)` also restarts a folder's listing. */
  seek(offset: number, whence?: Whence): Promise<number> {
    return this.later(calls.seek(offset, whence));
  }
  /** Moves the position, by default from the start, and returns it. The blocking form of {@link File.seek}. */
  seekSync(this: SyncFile, offset: number, whence?: Whence): number {
    return this.now(calls.seek(offset, whence));
  }

  /** Sets the size (default 0). The position stays. */
  truncate(size?: number): Promise<void> {
    return this.later(calls.truncate(size));
  }
  /** Sets the size (default 0). The blocking form of {@link File.truncate}. */
  truncateSync(this: SyncFile, size?: number): void {
    this.now(calls.truncate(size));
  }

  /** Describes the open file, even if it has been renamed or removed. */
  stat(): Promise<FileInfo> {
    return this.later(calls.stat(this.portablePath));
  }
  /** Describes the open file, even if it has been renamed or removed. The blocking form of {@link File.stat}. */
  statSync(this: SyncFile): FileInfo {
    return this.now(calls.stat(this.portablePath));
  }

  /** Makes what was written durable, as `fsync` does. */
  sync(): Promise<void> {
    return this.later(calls.sync);
  }
  /** Makes what was written durable, as `fsync` does. The blocking form of {@link File.sync}. */
  syncSync(this: SyncFile): void {
    this.now(calls.sync);
  }

  /** The next `count` entries of a folder, sorted by name, or all that are left. An empty array is the end. */
  readDir(count?: number): Promise<DirEntry[]> {
    return this.later(calls.readDir(count));
  }
  /**
   * The next `count` entries of a folder, sorted by name, or all that are left. The blocking form of
   * {@link File.readDir}.
   */
  readDirSync(this: SyncFile, count?: number): DirEntry[] {
    return this.now(calls.readDir(count));
  }

  /** The names of the next `count` entries of a folder, or of all that are left. An empty array is the end. */
  readDirNames(count?: number): Promise<string[]> {
    return this.later(calls.readDirNames(count));
  }
  /**
   * The names of the next `count` entries of a folder, or of all that are left. The blocking form of
   * {@link File.readDirNames}.
   */
  readDirNamesSync(this: SyncFile, count?: number): string[] {
    return this.now(calls.readDirNames(count));
  }

  /** Waits for calls in flight, then closes. Closing again does nothing; any other call gives EBADF. */
  close(): Promise<void> {
    return this.later(calls.close);
  }
  /** Waits for calls in flight, then closes. The blocking form of {@link File.close}. */
  closeSync(this: SyncFile): void {
    this.now(calls.close);
  }

  /** A web stream of the file's content, from its position. The file stays open when the stream ends. */
  get readable(): ReadableStream<Uint8Array> {
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      const buffer = new Uint8Array(CHUNK_SIZE / 4);
      const count = await this.read(buffer);
      if (count === 0) controller.close();
      else controller.enqueue(count === buffer.length ? buffer : buffer.slice(0, count));
    };
    this.source ??= new ReadableStream({ pull }, { highWaterMark: 0 });
    return this.source;
  }

  /**
   * A web stream that writes at the file's position. The file stays open when it ends, and is closed if it is aborted.
   */
  get writable(): WritableStream<Data> {
    this.sink ??= new WritableStream({
      write: (chunk) => this.later(calls.writeAll(chunk)),
      abort: () => this.later(calls.abort),
    });
    return this.sink;
  }

  /** Closes the file at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
  /** Closes the file at the end of a `using` block. */
  [Symbol.dispose](this: SyncFile): void {
    this.closeSync();
  }

  private now<T>([syscall, run]: calls.FileMethod<T>): T {
    return finishSync(this.canBlock, syscall, this.name, () => run(this[OPEN_FILE]));
  }

  private later<T>([syscall, run]: calls.FileMethod<T>): Promise<T> {
    return finishAsync(syscall, this.name, () => run(this[OPEN_FILE]));
  }
}

warnOfSurplus(File.prototype, {
  0: ['stat', 'sync', 'close'],
  1: ['writeString', 'truncate'],
  2: ['readAt', 'writeAt'],
});
