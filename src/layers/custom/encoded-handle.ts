import { concat } from '../../core/bytes';
import type { Capabilities } from '../../core/capabilities';
import type { Locks } from '../../core/concurrency';
import { writeAtomically } from '../../core/driver/atomic-write';
import type { Driver } from '../../core/driver/driver';
import { ForwardingHandle } from '../../core/driver/forwarding';
import { type Handle, writeFully } from '../../core/driver/handle';
import { WholeFileHandle } from '../../core/driver/simple-handles';
import { isMissing, unsupported } from '../../core/driver-error';
import { amended, describe, type FileInfo, PERMISSION_BITS } from '../../core/file-info';
import { O_APPEND, O_RDONLY, REPLACE } from '../../core/flags';
import { done, nothing, quietly, type Task } from '../../core/task';

/** What an open file needs of its layer. */
export interface EncodedFiles {
  readonly capabilities: Capabilities;
  readonly stored: Driver;
  /** By real path. Nobody may read a file while it is half written, or save over a version they have not seen. */
  readonly locks: Locks;
  /** The content of the stored file at the real path `path`. */
  load(path: string): Task<Uint8Array>;
  encode(content: Uint8Array): Task<Uint8Array>;
}

/** An open file of an encoded layer. Its content is in memory, and is encoded and stored on `sync` and `close`. */
export class EncodedHandle extends ForwardingHandle {
  private readonly content: WholeFileHandle;
  /** For a file that has only been appended to: how much of the content is stored already. */
  private appendedAfter: number | undefined;
  /** Whether `inner` is still the handle that was opened, and nothing has been written through it. */
  private isUnused = true;

  constructor(
    private readonly driver: EncodedFiles,
    private readonly path: string,
    inner: Handle,
    private readonly flags: number,
    bytes: Uint8Array,
  ) {
    super(inner);
    const save = (content: Uint8Array): Task<void> => driver.locks.run(path, () => this.save(content));
    this.content = new WholeFileHandle(describe('', { type: 'file' }), bytes, flags, save);
    this.appendedAfter = flags & O_APPEND ? bytes.length : undefined;
  }

  override *stat(): Task<FileInfo> {
    return amended(yield* this.inner.stat(), { size: yield* this.size() });
  }
  override read(buffer: Uint8Array, position: number): Task<number> {
    return this.content.read(buffer, position);
  }
  override seekData(position: number): Task<number> {
    return done(position);
  }
  override expect(): void {}

  override *write(data: Uint8Array, position: number): Task<number> {
    const isInOrder = this.flags & O_APPEND || position === (yield* this.size());
    if (!isInOrder && !this.driver.capabilities.randomWrite) unsupported('way to write out of order');
    return yield* this.content.write(data, position);
  }

  override *truncate(size: number): Task<void> {
    if (!this.driver.capabilities.truncate && size !== (yield* this.size())) unsupported('truncation');
    this.appendedAfter = undefined;
    yield* this.content.truncate(size);
  }

  /** Storing the content later would move the times again. */
  override *utimes(atimeMs: number, mtimeMs: number): Task<void> {
    yield* this.flush();
    yield* this.inner.utimes(atimeMs, mtimeMs);
  }

  override *sync(): Task<void> {
    yield* this.flush();
    yield* this.inner.sync();
  }

  override *close(): Task<void> {
    try {
      yield* this.content.sync();
    } catch (error) {
      yield* quietly(() => this.inner.abort());
      throw error;
    }
    yield* this.inner.close();
  }

  private *size(): Task<number> {
    return (yield* this.content.stat()).size;
  }

  /** Where a file appears only when it is closed, there is nothing to gain before that. */
  private flush(): Task<void> {
    return this.driver.capabilities.atomicWrite ? nothing : this.content.sync();
  }

  /** Half of an encoded file is worth nothing, so stored content is never overwritten in place. */
  private *save(content: Uint8Array): Task<void> {
    const { mode, size } = yield* this.inner.stat();
    if (this.isUnused && size === 0) yield* this.fill(yield* this.driver.encode(content));
    else yield* this.replace(yield* this.driver.encode(yield* this.merged(content)), mode & PERMISSION_BITS);
    if (this.appendedAfter !== undefined) this.appendedAfter = content.length;
  }

  /** Others may have appended since this file was opened. */
  private *merged(content: Uint8Array): Task<Uint8Array> {
    if (this.appendedAfter === undefined) return content;
    try {
      return concat([yield* this.driver.load(this.path), content.subarray(this.appendedAfter)]);
    } catch (error) {
      if (isMissing(error)) return content;
      throw error;
    }
  }

  private *fill(encoded: Uint8Array): Task<void> {
    this.isUnused = false;
    try {
      yield* writeFully(this.inner, encoded, 0);
    } catch (error) {
      yield* quietly(() => this.inner.truncate(0));
      throw error;
    }
  }

  private *replace(encoded: Uint8Array, mode: number): Task<void> {
    const { stored } = this.driver;
    this.isUnused = false;
    yield* writeAtomically(stored, this.path, REPLACE, mode, (file) => writeFully(file, encoded, 0));
    const old = this.inner;
    this.inner = yield* stored.open(this.path, O_RDONLY, 0);
    yield* old.abort();
  }
}
