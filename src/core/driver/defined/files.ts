// The content of a custom backend's files: whole, in ranges or in parts, by whichever methods the backend has.
import { asBytes, concat, type Data, toBytes } from '../../bytes';
import { DriverError, unsupported } from '../../driver-error';
import { PERMISSION_BITS } from '../../file-info';
import { canRead, isExclusive, needsWrite, O_APPEND, O_EXCL, O_TRUNC, REPLACE } from '../../flags';
import type { Entry } from '../../posix/resolve';
import { quietly, type Task } from '../../task';
import type { Driver } from '../driver';
import { checkWholeSize, closing, copyContent, type Handle, writeFully } from '../handle';
import { WholeFileHandle } from '../simple-handles';
import { DefinedHandle } from './handle';
import { type BackendMethods, misbehaved } from './methods';
import { RangeHandle } from './range-handle';
import { StreamedHandle, type Target } from './streamed-handle';

/** The driver, which knows the names. Paths are real. */
export interface FileOwner extends Driver {
  /** What the backend has at `path` now. */
  look(path: string): Task<Entry | undefined>;
  /** Runs `change`, which makes or replaces what is at `paths`. */
  changing(paths: readonly string[], change: () => Task<void>): Task<void>;
  /** Runs `write` under the lock on `path`, if that could still be opened with `flags`. */
  ifWritable(path: string, flags: number, write: () => Task<void>): Task<void>;
}

const EMPTY = new Uint8Array(0);

/** Each entry that it is given has been checked. Where there is a `mode`, the file does not exist yet. */
export class Files {
  constructor(
    private readonly backend: BackendMethods,
    private readonly driver: FileOwner,
  ) {}

  /** The whole content, in an array that is the caller's. */
  *read({ path, info }: Entry): Task<Uint8Array> {
    checkWholeSize(info.size);
    const content = yield* this.backend.call('readFile', path);
    if (typeof content === 'string') return toBytes(content);
    return ArrayBuffer.isView(content) ? concat([asBytes(content)]) : misbehaved('readFile', 'neither bytes nor text');
  }

  /** Writes as a file opened with `flags` would. The caller holds the lock on the path. */
  *write(entry: Entry, data: Data, flags: number, mode?: number): Task<void> {
    const bytes = toBytes(data);
    if (mode !== undefined || flags & O_TRUNC) return yield* this.replace(entry, bytes, mode);
    this.checkInPlace();
    if (flags & O_APPEND && this.canExtend) {
      const extended = yield* this.extend(entry, this.lockedTarget(entry));
      return yield* closing(extended, () => writeFully(extended, bytes, entry.info.size));
    }
    const old = yield* this.read(entry);
    yield* this.replace(entry, concat(flags & O_APPEND ? [old, bytes] : [bytes, old.subarray(bytes.length)]));
  }

  *open(entry: Entry, flags: number, mode?: number): Task<Handle> {
    const { driver } = this;
    const { path } = entry;
    if (mode !== undefined || flags & O_TRUNC)
      return new DefinedHandle(driver, path, flags, yield* this.startEmpty(entry, flags, mode));
    if (needsWrite(flags)) this.checkInPlace();
    if (this.backend.has('readRange'))
      return new DefinedHandle(driver, path, flags, this.inRanges(entry), (keeps) => this.edit(path, flags, keeps));
    return new DefinedHandle(driver, path, flags, this.inMemory(entry, yield* this.read(entry), flags));
  }

  private get canExtend(): boolean {
    return this.backend.has('readRange') && this.backend.has('openWriter');
  }

  private checkInPlace(): void {
    if (!this.driver.capabilities.randomWrite) unsupported('way to change a file in place');
  }

  private replace(entry: Entry, bytes: Uint8Array, mode?: number): Task<void> {
    const { backend } = this;
    if (backend.has('writeFile') || !backend.has('openWriter'))
      return this.driver.changing([entry.path], () =>
        backend.run('writeFile', entry.path, new Uint8Array(bytes), mode),
      );
    return closing(new StreamedHandle(backend, this.lockedTarget(entry, mode)), (file) => writeFully(file, bytes, 0));
  }

  private *startEmpty(entry: Entry, flags: number, mode: number | undefined): Task<Handle> {
    if (this.backend.has('openWriter')) return new StreamedHandle(this.backend, this.target(entry, flags, mode));
    if (this.driver.capabilities.atomicWrite) {
      const content = this.inMemory(entry, EMPTY, flags);
      yield* content.truncate(0);
      return content;
    }
    yield* this.replace(entry, EMPTY, mode);
    return this.inMemory((yield* this.driver.look(entry.path)) ?? entry, EMPTY, flags);
  }

  /** The file as it is now, in a form that can be changed. Unless it `keeps` its content, that is not fetched. */
  private *edit(path: string, flags: number, keeps: boolean): Task<Handle> {
    const entry = yield* this.driver.look(path);
    if (entry?.type !== 'file') throw new DriverError('ENOENT');
    const onlyAppends = flags & O_APPEND && !canRead(flags);
    if (keeps && onlyAppends && this.canExtend) return yield* this.extend(entry, this.target(entry, flags));
    return this.inMemory(entry, keeps ? yield* this.read(entry) : EMPTY, flags);
  }

  /** New content that begins with all that `entry` holds. */
  private *extend(entry: Entry, target: Target): Task<Handle> {
    const content = new StreamedHandle(this.backend, target);
    try {
      yield* copyContent(this.inRanges(entry), content, entry.info.size);
    } catch (error) {
      yield* quietly(() => content.abort());
      throw error;
    }
    return content;
  }

  private inRanges(entry: Entry): Handle {
    return new RangeHandle(this.backend, entry, () => this.driver.look(entry.path));
  }

  private inMemory({ path, info }: Entry, content: Uint8Array, flags: number): Handle {
    return new WholeFileHandle(info, content, flags, (bytes) =>
      this.driver.writeFile(path, bytes, this.flagsToSave(flags), info.mode & PERMISSION_BITS),
    );
  }

  /** A file that appears only when it is closed has not claimed its name before then. */
  private flagsToSave(openFlags: number): number {
    return REPLACE | (this.driver.capabilities.atomicWrite && isExclusive(openFlags) ? O_EXCL : 0);
  }

  /** For an open file. The tree may change before it is closed, so its path is checked again then. */
  private target(entry: Entry, openFlags: number, mode?: number): Target {
    const target = this.lockedTarget(entry, mode);
    const flags = this.flagsToSave(openFlags);
    return { ...target, publish: (commit) => this.driver.ifWritable(entry.path, flags, () => target.publish(commit)) };
  }

  private lockedTarget({ path, info }: Entry, mode?: number): Target {
    return { path, info, mode, publish: (commit) => this.driver.changing([path], commit) };
  }
}
