// An object that is open for writing.
import { concat } from '../../core/bytes';
import { Handle } from '../../core/driver/handle';
import { unsupported } from '../../core/driver-error';
import { describe, type FileInfo } from '../../core/file-info';
import { done, nothing, quietly, type Task, wait } from '../../core/task';
import type { Upload, Write } from './store';

/** Content up to this size is held back, to go in one request. */
const MAX_SINGLE_PUT = 8 * 1024 * 1024;

/** Where a new object goes. `content` is what has been learnt about it by the time it is sent. */
export interface Sink {
  put(data: Uint8Array, content: Content): Promise<void>;
  upload(content: Content): Upload;
}

export type Content = Pick<Write, 'mayBeGzip' | 'expectedSize'>;

function mayBeGzip([first, second = 0x8b]: Uint8Array): boolean {
  return first === 0x1f && second === 0x8b;
}

/** A new object, written from start to end. It appears when it is closed, and only if every write succeeded. */
export class WriteHandle extends Handle {
  private readonly openedAt = Date.now();
  private size = 0;
  private held: Uint8Array[] = [];
  private upload: Upload | undefined;
  private failure: unknown;
  private content: Content = { mayBeGzip: false };

  constructor(
    private readonly sink: Sink,
    private readonly appends: boolean,
  ) {
    super();
  }

  stat(): Task<FileInfo> {
    return done(describe('', { type: 'file', size: this.size, mtimeMs: this.openedAt }));
  }

  read(_buffer: Uint8Array, position: number): Task<number> {
    return position >= this.size ? done(0) : unsupported('way to read a file before it is closed');
  }

  override expect(expectedSize: number): void {
    this.content = { ...this.content, expectedSize };
  }

  override *write(data: Uint8Array, position: number): Task<number> {
    if (position !== this.size && !this.appends) unsupported('way to write out of order');
    if (this.size === 0)
      this.content = { expectedSize: this.content.expectedSize ?? data.length, mayBeGzip: mayBeGzip(data) };
    if (!this.upload && this.size + data.length <= MAX_SINGLE_PUT) this.held.push(concat([data]));
    else yield* this.send((upload) => upload.write(data));
    this.size += data.length;
    return data.length;
  }

  override truncate(size: number): Task<void> {
    return size === this.size ? nothing : super.truncate(size);
  }

  override close(): Task<void> {
    if (this.upload) return this.send((upload) => upload.finish());
    const held = this.held.splice(0);
    return wait(() => this.sink.put(held.length === 1 ? (held[0] as Uint8Array) : concat(held), this.content));
  }

  override abort(): Task<void> {
    this.held = [];
    return this.failure ? nothing : wait(() => this.upload?.abort());
  }

  /** Runs `step` on the upload, after sending what was held back. The first failure ends the upload for good. */
  private *send(step: (upload: Upload) => Promise<void>): Task<void> {
    if (this.failure) throw this.failure;
    this.upload ??= this.sink.upload(this.content);
    const { upload } = this;
    try {
      for (const part of this.held.splice(0)) yield* wait(() => upload.write(part));
      yield* wait(() => step(upload));
    } catch (error) {
      this.failure = error;
      yield* quietly(() => wait(() => upload.abort()));
      throw error;
    }
  }
}
