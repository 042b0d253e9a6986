import { Lock } from '../concurrency';
import { DriverError } from '../driver-error';
import type { DirEntry } from '../file-info';
import { canRead, canWrite, O_APPEND } from '../flags';
import { done, io, map, nothing, runAsync, type Task } from '../task';
import type { Handle } from './handle';

/** Where `seek` counts its offset from. */
export type Whence = 'start' | 'current' | 'end';

/**
 * What the kernel calls an open file description: a handle with its access mode and position.
 * Async calls that use the position take turns in the order they were made, and closing waits for all calls.
 */
export class OpenFile {
  /** Undefined after an append, until someone needs to know where that left it. */
  private position: number | undefined = 0;
  private listing: DirEntry[] | undefined;
  private listed = 0;
  private readonly turns = new Lock();
  private running = 0;
  private whenIdle: (() => void) | undefined;
  closed = false;

  constructor(
    private readonly handle: Handle,
    readonly flags: number,
  ) {}

  /** Runs `act` on the handle, which stays open until it ends. */
  *use<T>(act: (handle: Handle) => Task<T>): Task<T> {
    if (this.closed) throw new DriverError('EBADF');
    this.running++;
    try {
      return yield* act(this.handle);
    } finally {
      if (--this.running === 0) this.whenIdle?.();
    }
  }

  /** Reads at `position`, or at the file's own position, which then advances. */
  read(buffer: Uint8Array, position?: number): Task<number> {
    if (!canRead(this.flags)) throw new DriverError('EBADF');
    if (buffer.length === 0) return this.use(() => done(0));
    if (position !== undefined) return this.use((handle) => handle.read(buffer, position));
    return this.inTurn(() => this.readOn(buffer));
  }

  /** Writes at `position`, or at the file's own position, which then advances. */
  write(data: Uint8Array, position?: number): Task<number> {
    if (!canWrite(this.flags)) throw new DriverError('EBADF');
    if (data.length === 0) return this.use(() => done(0));
    if (position === undefined) return this.inTurn(() => this.writeOn(data));
    return this.inTurn(() => this.writeAt(data, position));
  }

  seek(offset: number, whence: Whence): Task<number> {
    return this.inTurn(() => this.moveTo(offset, whence));
  }

  truncate(size: number): Task<void> {
    if (!this.closed && !canWrite(this.flags)) throw new DriverError('EINVAL');
    return this.inTurn(() => this.resize(size));
  }

  /** Flushes, after the writes that were asked for earlier. */
  sync(): Task<void> {
    return this.inTurn(() => this.handle.sync());
  }

  /** The next `count` entries of a listing that is taken at the first call. */
  readDir(count: number): Task<DirEntry[]> {
    return this.inTurn(() => this.listOn(count));
  }

  /** Closing twice does nothing. With `abort`, a backend whose writes appear on close drops them. */
  close(abort = false): Task<void> {
    if (this.closed) return nothing;
    this.closed = true;
    const finish = (): Task<void> => (abort ? this.handle.abort() : this.handle.close());
    if (this.running === 0) return finish();
    const closed = new Promise<void>((idle) => {
      this.whenIdle = idle;
    }).then(() => runAsync(finish()));
    // A blocking close cannot wait for async calls, and closing under them could hand their descriptor to another file.
    return io(
      () => void closed.catch(() => {}),
      () => closed,
    );
  }

  private inTurn<T>(act: () => Task<T>): Task<T> {
    return this.use(() => this.turns.run(act));
  }

  private size(): Task<number> {
    return map(this.handle.stat(), (info) => info.size);
  }

  private *tell(): Task<number> {
    this.position ??= yield* this.size();
    return this.position;
  }

  private *readOn(buffer: Uint8Array): Task<number> {
    const position = this.position ?? (yield* this.tell());
    const count = yield* this.handle.read(buffer, position);
    this.position = position + count;
    return count;
  }

  private *writeOn(data: Uint8Array): Task<number> {
    const position = this.position ?? 0;
    const count = yield* this.handle.write(data, position);
    if ((this.flags & O_APPEND) === 0) this.position = position + count;
    else this.position = canRead(this.flags) ? yield* this.size() : undefined;
    return count;
  }

  private *writeAt(data: Uint8Array, position: number): Task<number> {
    yield* this.tell();
    return yield* this.handle.write(data, position);
  }

  private *resize(size: number): Task<void> {
    yield* this.tell();
    yield* this.handle.truncate(size);
  }

  private *moveTo(offset: number, whence: Whence): Task<number> {
    let position = offset;
    if (whence !== 'start') position += yield* whence === 'end' ? this.size() : this.tell();
    if (position < 0 || position > Number.MAX_SAFE_INTEGER) throw new DriverError('EINVAL');
    if (position === 0 && whence === 'start') {
      this.listing = undefined;
      this.listed = 0;
    }
    this.position = position;
    return position;
  }

  private *listOn(count: number): Task<DirEntry[]> {
    this.listing ??= yield* this.handle.readDir();
    const entries = this.listing.slice(this.listed, this.listed + count);
    this.listed += entries.length;
    return entries;
  }
}
