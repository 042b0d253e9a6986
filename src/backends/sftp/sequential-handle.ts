// A file being written to a server that can only stream it, from start to end.
import { ForwardingHandle } from '../../core/driver/forwarding';
import type { Handle } from '../../core/driver/handle';
import { unsupported } from '../../core/driver-error';
import { describe, type FileInfo } from '../../core/file-info';
import { done, nothing, quietly, type Task } from '../../core/task';

export class SequentialHandle extends ForwardingHandle {
  private readonly openedAt = Date.now();
  private size = 0;

  /** `appearsWhole` says that the server stores the file only when it is closed. */
  constructor(
    inner: Handle,
    private readonly appends: boolean,
    private readonly appearsWhole: boolean,
  ) {
    super(inner);
  }

  override stat(): Task<FileInfo> {
    return done(describe('', { type: 'file', size: this.size, mtimeMs: this.openedAt }));
  }

  override read(_buffer: Uint8Array, position: number): Task<number> {
    return position >= this.size ? done(0) : unsupported('way to read a file before it is closed');
  }

  override *write(data: Uint8Array, position: number): Task<number> {
    if (position !== this.size && !this.appends) unsupported('way to write out of order');
    const count = yield* super.write(data, this.size);
    this.size += count;
    return count;
  }

  override truncate(size: number): Task<void> {
    return size === this.size ? nothing : unsupported('truncation');
  }

  /** SFTP has no way to call an upload off. But one with a gap in it cannot be stored, and so is dropped. */
  override *abort(): Task<void> {
    if (this.appearsWhole) yield* quietly(() => super.write(new Uint8Array(1), this.size + 1));
    yield* super.abort();
  }
}
