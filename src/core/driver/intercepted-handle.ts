import type { DirEntry, FileInfo } from '../file-info';
import type { Operation } from '../operations';
import { quietly, type Task } from '../task';
import { Handle } from './handle';

/** Runs `act`, or refuses to. For a read or a write, it gives `act` the `length` that was asked for, or a smaller one. */
export type Interceptor = <T>(op: Operation, act: (length: number) => Task<T>, length?: number) => Task<T>;

/** An open file of which every step goes through `pass`. */
export class InterceptedHandle extends Handle {
  constructor(
    private readonly inner: Handle,
    private readonly pass: Interceptor,
  ) {
    super();
  }

  stat(): Task<FileInfo> {
    return this.pass('stat', () => this.inner.stat());
  }
  read(buffer: Uint8Array, position: number): Task<number> {
    return this.pass('read', (length) => this.inner.read(buffer.subarray(0, length), position), buffer.length);
  }
  override seekData(position: number): Task<number> {
    return this.inner.seekData(position);
  }
  override write(data: Uint8Array, position: number): Task<number> {
    return this.pass('write', (length) => this.inner.write(data.subarray(0, length), position), data.length);
  }
  override expect(size: number): void {
    this.inner.expect(size);
  }
  override truncate(size: number): Task<void> {
    return this.pass('truncate', () => this.inner.truncate(size));
  }
  override readDir(): Task<DirEntry[]> {
    return this.pass('readDir', () => this.inner.readDir());
  }
  override chmod(mode: number): Task<void> {
    return this.pass('chmod', () => this.inner.chmod(mode));
  }
  override chown(uid: number, gid: number): Task<void> {
    return this.pass('chown', () => this.inner.chown(uid, gid));
  }
  override utimes(atimeMs: number, mtimeMs: number): Task<void> {
    return this.pass('chtimes', () => this.inner.utimes(atimeMs, mtimeMs));
  }
  override sync(): Task<void> {
    return this.pass('sync', () => this.inner.sync());
  }
  override close(): Task<void> {
    return this.release(() => this.inner.close());
  }
  override abort(): Task<void> {
    return this.release(() => this.inner.abort());
  }

  /** As on Linux, a close that fails still lets go of the file. */
  private *release(finish: () => Task<void>): Task<void> {
    let reached = false;
    try {
      yield* this.pass('close', () => {
        reached = true;
        return finish();
      });
    } finally {
      if (!reached) yield* quietly(() => this.inner.abort());
    }
  }
}
