import { naming } from '../../core/api/boundary';
import { driverOf, type Fs } from '../../core/api/fs';
import { checkFunction, checkOptions, checkPath, checkSignal } from '../../core/arguments';
import { allocate } from '../../core/bytes';
import { forEachLimited } from '../../core/concurrency';
import type { Driver } from '../../core/driver/driver';
import { type Handle, readFully } from '../../core/driver/handle';
import { Fault } from '../../core/fault';
import { type FileInfo, isSameFile } from '../../core/file-info';
import { O_NOFOLLOW, O_RDONLY } from '../../core/flags';
import { toFsError } from '../../core/fs-error';
import { baseName, join } from '../../core/paths';
import type { Task } from '../../core/task';
import { type ArchiveDestination, openDestination, type Write } from './destination';
import { canBlockOn, undoing } from './open-source';
import { PART_SIZE } from './output';
import { Pacer } from './pacer';

export interface ArchiveProgress {
  /** The entry being written, as a path of the filesystem. */
  readonly path: string;
  /** Entries finished so far. */
  readonly entries: number;
  readonly totalEntries: number;
  /** Bytes of content read so far. */
  readonly bytes: number;
  readonly totalBytes: number;
}

export interface WriteArchiveOptions {
  /** Called after each entry, and during a large one. */
  readonly onProgress?: ((progress: ArchiveProgress) => void) | undefined;
  /** Stops the write, which then throws the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

/** One entry of the tree that is being archived. */
export interface Item {
  readonly path: string;
  /** Its name in the archive. */
  readonly name: string;
  readonly info: FileInfo;
}

/** Writes one format. */
export interface Format {
  /** Why the format cannot hold `item`, if it cannot. Asked of every item before any byte is written. */
  refusal(item: Item): string | undefined;
  write(packer: Packer, write: Write): Task<void>;
}

const STATS_AT_ONCE = 16;

/** Whether a blocking write can be done. A stream is refused when it is opened. */
export function canBlockBoth(fs: Fs, destination: ArchiveDestination): boolean {
  return driverOf(fs).capabilities.sync && canBlockOn(destination);
}

export function* pack(
  fs: Fs,
  root: string,
  given: ArchiveDestination,
  options: WriteArchiveOptions | undefined,
  format: Format,
): Task<void> {
  const packer = new Packer(driverOf(fs), checkOptions(options));
  const destination = yield* openDestination(given, options?.signal);
  yield* undoing(function* () {
    yield* packer.list(root, yield* destination.existing());
    for (const item of packer.items) {
      const detail = format.refusal(item);
      if (detail) throw toFsError(new Fault('ENOTSUP', { detail }), 'write', item.path);
    }
    yield* destination.receive((write) => format.write(packer, write));
  }, destination.abandon);
}

/** Hands a tree to a format. Its errors name the entry, so any other that a format meets is the destination's. */
export class Packer {
  /** Parent first, and sorted by name. */
  readonly items: Item[] = [];
  private readonly pacer = new Pacer();
  private entries = 0;
  private bytes = 0;
  private totalBytes = 0;

  constructor(
    private readonly driver: Driver,
    private readonly options: WriteArchiveOptions,
  ) {
    const { onProgress, signal } = options;
    if (onProgress !== undefined) checkFunction(onProgress, 'options.onProgress');
    checkSignal(signal);
  }

  /** Lists what is below `root`, or `root` itself if it is no folder. The file `omitted` is left out. */
  *list(root: string, omitted: FileInfo | undefined): Task<void> {
    this.options.signal?.throwIfAborted();
    const info = yield* naming('stat', root, () => this.driver.stat(checkPath(root, 'root'), true));
    const pending = info.isDirectory() ? yield* this.children(root, '') : [yield* this.lone(root, info)];
    for (let item = pending.pop(); item; item = pending.pop()) {
      if (omitted && isSameFile(item.info, omitted)) continue;
      this.items.push(item);
      if (item.info.isFile()) this.totalBytes += item.info.size;
      if (!item.info.isDirectory()) continue;
      for (const child of yield* this.children(item.path, `${item.name}/`)) pending.push(child);
    }
  }

  /** Runs `write` on each item in turn. */
  *each(write: (item: Item) => Task<void>): Task<void> {
    for (const item of this.items) {
      const before = this.bytes;
      yield* write(item);
      this.entries++;
      // A second name for a file counts, though it is not read.
      if (item.info.isFile()) this.bytes = before + item.info.size;
      yield* this.report(item, 4096);
    }
  }

  target({ path }: Item): Task<string> {
    return naming('readlink', path, () => this.driver.readlink(path));
  }

  /** Gives `take` the content in parts of `PART_SIZE`, each valid until it returns. An empty file has one part. */
  *content(item: Item, take: (part: Uint8Array, isLast: boolean) => Task<void>): Task<void> {
    const handle = yield* naming('open', item.path, () => this.driver.open(item.path, O_RDONLY | O_NOFOLLOW, 0));
    const close = (): Task<void> => naming('close', item.path, () => handle.close());
    yield* undoing(() => this.parts(item, handle, take), close);
    yield* close();
  }

  private *parts(item: Item, handle: Handle, take: (part: Uint8Array, isLast: boolean) => Task<void>): Task<void> {
    const { size } = item.info;
    const buffer = allocate(Math.min(size, PART_SIZE));
    for (let position = 0; ; position += PART_SIZE) {
      const part = buffer.subarray(0, size - position);
      yield* naming('read', item.path, function* () {
        if ((yield* readFully(handle, part, position)) === part.length) return;
        throw new Fault('EIO', { detail: 'the file shrank while it was being archived' });
      });
      const isLast = position + part.length === size;
      yield* take(part, isLast);
      this.bytes += part.length;
      if (isLast) return yield* this.pacer.after(part.length);
      yield* this.report(item, part.length);
    }
  }

  private *report({ path }: Item, work: number): Task<void> {
    const { entries, bytes, totalBytes } = this;
    this.options.onProgress?.({ path, entries, totalEntries: this.items.length, bytes, totalBytes });
    yield* this.pacer.after(work);
    this.options.signal?.throwIfAborted();
  }

  private *lone(root: string, info: FileInfo): Task<Item> {
    return { path: yield* naming('realpath', root, () => this.driver.realpath(root)), name: baseName(root), info };
  }

  /** In reverse order of name. */
  private *children(dir: string, prefix: string): Task<Item[]> {
    const { driver, options } = this;
    const entries = yield* naming('scandir', dir, () => driver.readDir(dir));
    const items = new Array<Item>(entries.length);
    yield* forEachLimited([...entries.reverse().entries()], STATS_AT_ONCE, function* ([index, { name }]) {
      options.signal?.throwIfAborted();
      const path = join(dir, name);
      items[index] = { path, name: prefix + name, info: yield* naming('lstat', path, () => driver.stat(path, false)) };
    });
    return items;
  }
}
