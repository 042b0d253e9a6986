import { DriverError } from '../driver-error';
import { amended, type DirEntry, type FileInfo } from '../file-info';
import { O_APPEND } from '../flags';
import { done, nothing, type Task } from '../task';
import { checkWholeSize, Handle } from './handle';

/** An open folder, for a store that can only list by path. */
export class DirectoryHandle extends Handle {
  constructor(
    private readonly info: FileInfo,
    private readonly list: () => Task<DirEntry[]>,
  ) {
    super();
  }

  stat(): Task<FileInfo> {
    return done(this.info);
  }

  read(): Task<number> {
    throw new DriverError('EISDIR');
  }

  override readDir(): Task<DirEntry[]> {
    return this.list();
  }
}

/** An open file, for a store that moves only whole files. It takes `bytes` over, and saves on `sync` and `close`. */
export class WholeFileHandle extends Handle {
  private size: number;
  private changed = false;

  constructor(
    private readonly info: FileInfo,
    private bytes: Uint8Array,
    private readonly flags: number,
    private readonly save: (content: Uint8Array) => Task<void>,
  ) {
    super();
    this.size = bytes.length;
  }

  stat(): Task<FileInfo> {
    return done(amended(this.info, { size: this.size }));
  }

  read(buffer: Uint8Array, position: number): Task<number> {
    const part = this.bytes.subarray(position, Math.min(position + buffer.length, this.size));
    buffer.set(part);
    return done(part.length);
  }

  override write(data: Uint8Array, position: number): Task<number> {
    const at = this.flags & O_APPEND ? this.size : position;
    this.resize(Math.max(this.size, at + data.length));
    this.bytes.set(data, at);
    return done(data.length);
  }

  override truncate(size: number): Task<void> {
    this.resize(size);
    return nothing;
  }

  override *sync(): Task<void> {
    if (!this.changed) return;
    yield* this.save(this.bytes.subarray(0, this.size));
    this.changed = false;
  }

  override close(): Task<void> {
    return this.sync();
  }

  override abort(): Task<void> {
    return nothing;
  }

  private resize(size: number): void {
    if (checkWholeSize(size) > this.bytes.length) {
      const larger = new Uint8Array(Math.max(size, this.bytes.length * 2));
      larger.set(this.bytes.subarray(0, this.size));
      this.bytes = larger;
    } else this.bytes.fill(0, size, this.size);
    this.size = size;
    this.changed = true;
  }
}
