// Writes a tree as an archive: all that does not depend on the format.
import { naming } from '../../core/api/boundary';
import { driverOf, type Fs } from '../../core/api/fs';
import { allocate } from '../../core/bytes';
import { inBatch } from '../../core/driver/batch';
import type { Driver } from '../../core/driver/driver';
import { type Handle, readFully } from '../../core/driver/handle';
import { DriverError } from '../../core/driver-error';
import { O_NOFOLLOW, O_RDONLY } from '../../core/flags';
import { toFsError } from '../../core/fs-error';
import type { Task } from '../../core/task';
import { type ArchiveDestination, openDestination, type Write } from './destination';
import { chunksIn } from './input-stream';
import { layOut } from './layout';
import { type Item, listTree } from './listing';
import { canBlockOn, undoing } from './open-source';
import { type Output, PART_SIZE } from './output';
import type { Source } from './source';
import { TimeSlicer } from './time-slicer';
import type { WriteSettings } from './write-options';

/** Writes one format. */
export interface Format {
  /** Why the format cannot hold `item`, if it cannot. Asked of every item before any byte is written. */
  refusal(item: Item): string | undefined;
  /** Whether the root folder gets an entry of its own. */
  keepsRoot?(root: Item): boolean;
  write(packer: Packer, write: Write): Task<void>;
}

/** Takes one part of a file's content, which is valid until it returns. */
export type TakePart = (part: Uint8Array, isLast: boolean) => Task<void>;

/** Whether a blocking write can be done. A stream is refused when it is opened. */
export function canBlockBoth(fs: Fs, destination: ArchiveDestination): boolean {
  return driverOf(fs).capabilities.sync && canBlockOn(destination);
}

export function* pack(
  fs: Fs,
  rootPath: string,
  given: ArchiveDestination,
  settings: WriteSettings,
  format: Format,
): Task<void> {
  const source = driverOf(fs);
  const destination = yield* openDestination(given, settings.signal);
  const isHeld = (item: Item): boolean => {
    const reason = format.refusal(item);
    if (reason === undefined) return true;
    const { path, info, original } = item;
    if (info.type === 'other' && settings.skipper.skips({ path, reason }, original !== undefined)) return false;
    throw toFsError(new DriverError('ENOTSUP', { detail: reason }), 'write', path);
  };
  function* packFrom(driver: Driver): Task<void> {
    const { root, items } = yield* listTree(driver, rootPath, yield* destination.existing(), settings.signal);
    const held = items.filter(isHeld);
    const entries = layOut(root && format.keepsRoot?.(root) ? [root, ...held] : held, settings.order);
    yield* destination.receive((write) => format.write(new Packer(driver, root, entries, settings), write));
  }
  yield* undoing(() => inBatch(source, packFrom), destination.abandon);
}

/** Hands a tree to a format. Its errors name the entry, so any other that a format meets is the destination's. */
export class Packer {
  private readonly slicer = new TimeSlicer();
  private readonly totalBytes: number;
  private entries = 0;
  private bytes = 0;

  /** `root` is the folder that the archive stands for, if it is one. */
  constructor(
    private readonly driver: Driver,
    readonly root: Item | undefined,
    private readonly items: readonly Item[],
    readonly settings: WriteSettings,
  ) {
    this.totalBytes = items.reduce((sum, item) => sum + sizeOf(item), 0);
  }

  /** Runs `write` on each item in turn. */
  *each(write: (item: Item) => Task<void>): Task<void> {
    for (const item of this.items) {
      yield* write(item);
      this.entries++;
      // A second name for a file counts, though it is not read.
      this.bytes += sizeOf(item);
      yield* this.report(item, 0, 4096);
    }
  }

  target({ path }: Item): Task<string> {
    return naming('readlink', path, () => this.driver.readlink(path));
  }

  /**
   * Gives `take` the content in parts of `PART_SIZE`. An empty file has one part.
   * A reading that only looks ahead does not count as progress.
   */
  *content(item: Item, take: TakePart, isLookAhead = false): Task<void> {
    const handle = yield* naming('open', item.path, () => this.driver.open(item.path, O_RDONLY | O_NOFOLLOW, 0));
    const close = (): Task<void> => naming('close', item.path, () => handle.close());
    yield* undoing(() => this.parts(item, handle, take, isLookAhead), close);
    yield* close();
  }

  /** Copies bytes of the archive that `item` comes from, as they are. */
  *copyStored(item: Item, source: Source, start: number, length: number, output: Output): Task<void> {
    const next = chunksIn(source, start, length);
    for (let copied = 0; copied < length; ) {
      const chunk = (yield* naming('read', item.path, next)) as Uint8Array;
      yield* output.write(chunk);
      copied += chunk.length;
      if (copied === length) yield* this.slicer.after(chunk.length);
      else yield* this.report(item, Math.floor((copied / length) * sizeOf(item)), chunk.length);
    }
  }

  private *parts(item: Item, handle: Handle, take: TakePart, isLookAhead: boolean): Task<void> {
    const { size } = item.info;
    const buffer = allocate(Math.min(size, PART_SIZE));
    for (let position = 0; ; position += PART_SIZE) {
      const part = buffer.subarray(0, size - position);
      yield* naming('read', item.path, function* () {
        if ((yield* readFully(handle, part, position)) === part.length) return;
        throw new DriverError('EIO', { detail: 'the file shrank while it was being archived' });
      });
      const isLast = position + part.length === size;
      yield* take(part, isLast);
      if (isLast) return yield* this.slicer.after(part.length);
      yield* this.report(item, isLookAhead ? 0 : position + part.length, part.length);
    }
  }

  /** `within` is how much of an unfinished entry is done. */
  private *report({ path }: Item, within: number, work: number): Task<void> {
    const { entries, totalBytes, settings } = this;
    settings.onProgress?.({ path, entries, totalEntries: this.items.length, bytes: this.bytes + within, totalBytes });
    yield* this.slicer.after(work);
    settings.signal?.throwIfAborted();
  }
}

function sizeOf({ info }: Item): number {
  return info.isFile() ? info.size : 0;
}
