// Writes a file of a custom backend through its `openWriter`.
import { asBytes, MAX_WHOLE_FILE } from '../../bytes';
import { Lock } from '../../concurrency';
import { DriverError, unsupported } from '../../driver-error';
import { amended, type FileInfo } from '../../file-info';
import { done, quietly, type Task } from '../../task';
import { Handle } from '../handle';
import { type BackendMethods, Methods, misbehaved, type WriterMethods } from './methods';

/** The size of each part but the last. Backends are promised it, and may have built it into stored data. */
const PART_SIZE = 1024 * 1024;

/** The file that is being written. */
export interface Target {
  readonly path: string;
  readonly info: FileInfo;
  /** Given for a new file. */
  readonly mode: number | undefined;
  /** Runs `commit`, if the file may still be written. */
  publish(commit: () => Task<void>): Task<void>;
}

/**
 * New content, of which one part is in memory and the rest is with the backend's writer. It starts empty, and appears
 * when it is closed, unless a call of the writer has failed.
 */
export class StreamedHandle extends Handle {
  private writer: WriterMethods | undefined;
  private size = 0;
  private expectedSize = 0;
  /** The writer has all before this position, apart from changes to the part in memory. */
  private sent = 0;
  /** Where the part in memory begins. It counts as zeros past the end of `bytes`. */
  private start = 0;
  private bytes: Uint8Array = new Uint8Array(0);
  private isDirty = false;
  private failure: { error: unknown } | undefined;
  /** A read at a position does not wait for other calls by itself, and may have to change the part in memory. */
  private readonly lock = new Lock();

  constructor(
    private readonly backend: BackendMethods,
    private readonly target: Target,
  ) {
    super();
  }

  stat(): Task<FileInfo> {
    return done(amended(this.target.info, { size: this.size }));
  }

  override expect(size: number): void {
    this.expectedSize = size;
  }

  read(buffer: Uint8Array, position: number): Task<number> {
    return this.lock.run(() => this.readParts(buffer, position));
  }

  override write(data: Uint8Array, position: number): Task<number> {
    return this.lock.run(() => this.writeParts(data, position));
  }

  override truncate(size: number): Task<void> {
    return this.lock.run(() => this.resize(size));
  }

  override *close(): Task<void> {
    try {
      if (this.failure) throw this.failure.error;
      if (this.sent < this.size) yield* this.turnTo(this.size - 1);
      yield* this.sendPart(this.size);
      const writer = yield* this.openWriter();
      yield* this.target.publish(() => writer.run('commit', this.size));
    } catch (error) {
      yield* quietly(() => this.abort());
      throw error;
    }
  }

  override *abort(): Task<void> {
    const { writer } = this;
    this.writer = undefined;
    this.bytes = new Uint8Array(0);
    if (writer) yield* writer.run('abort');
  }

  private *readParts(buffer: Uint8Array, position: number): Task<number> {
    const count = Math.max(0, Math.min(buffer.length, this.size - position));
    for (let filled = 0; filled < count; ) {
      const offset = yield* this.turnTo(position + filled);
      const length = Math.min(count - filled, PART_SIZE - offset);
      buffer.fill(0, filled, filled + length).set(this.bytes.subarray(offset, offset + length), filled);
      filled += length;
    }
    return count;
  }

  private *writeParts(data: Uint8Array, position: number): Task<number> {
    this.checkGap(position);
    for (let written = 0; written < data.length; ) {
      const offset = yield* this.turnTo(position + written);
      const piece = data.subarray(written, written + PART_SIZE - offset);
      if (offset + piece.length > this.bytes.length)
        this.bytes = resized(this.bytes, Math.min(PART_SIZE, 2 * (this.start + offset) + piece.length));
      this.bytes.set(piece, offset);
      this.isDirty = true;
      written += piece.length;
      this.size = Math.max(this.size, position + written);
    }
    return data.length;
  }

  private *resize(size: number): Task<void> {
    this.checkGap(size);
    if (size === 0) {
      yield* this.abort();
      [this.sent, this.start, this.isDirty] = [0, 0, false];
    } else if (size < this.size) {
      const offset = yield* this.turnTo(size);
      this.bytes.fill(0, offset);
      this.isDirty = true;
      if (this.sent > size) yield* this.guarded(() => this.dropPartsFrom(this.start));
    }
    this.size = size;
  }

  /** A writer cannot forget a part, so those that stay move to a new one. */
  private *dropPartsFrom(end: number): Task<void> {
    const old = yield* this.openWriter();
    this.writer = undefined;
    try {
      for (let position = 0; position < end; position += PART_SIZE) {
        const part = yield* readPart(old, position, PART_SIZE);
        yield* (yield* this.openWriter()).run('write', part, position);
      }
    } finally {
      yield* quietly(() => old.run('abort'));
    }
    this.sent = end;
  }

  /** Brings the part that holds `position` into memory, and returns the offset in it. */
  private *turnTo(position: number): Task<number> {
    const offset = position % PART_SIZE;
    const start = position - offset;
    if (this.failure) throw this.failure.error;
    if (start < this.start && !this.writer?.has('read'))
      unsupported('way to go back to a part of the file that has been sent');
    while (this.start !== start) yield* this.guarded(() => this.stepToward(start));
    return offset;
  }

  /** Goes no further than the first part that the writer lacks, so that a gap is sent as zeros. */
  private *stepToward(start: number): Task<void> {
    yield* this.sendPart(Math.max(this.size, start));
    this.start = Math.min(start, this.sent - (this.sent % PART_SIZE));
    const length = Math.min(PART_SIZE, this.sent - this.start);
    this.bytes = length > 0 ? yield* readPart(yield* this.openWriter(), this.start, length) : new Uint8Array(0);
  }

  /** Gives away the part in memory, as a file of `size` bytes holds it, unless the writer has just that. */
  private *sendPart(size: number): Task<void> {
    const length = Math.min(PART_SIZE, size - this.start);
    if (length > 0 && (this.isDirty || this.sent < this.start + length)) {
      yield* (yield* this.openWriter()).run('write', resized(this.bytes, length), this.start);
      this.sent = Math.max(this.sent, this.start + length);
    }
    this.isDirty = false;
  }

  private *openWriter(): Task<WriterMethods> {
    if (this.writer) return this.writer;
    const opened = yield* this.backend.call('openWriter', this.target.path, this.target.mode);
    const writer: WriterMethods = new Methods(Object(opened), this.backend.canBlock);
    for (const name of ['write', 'commit', 'abort'] as const)
      if (!writer.has(name)) misbehaved('openWriter', `no "${name}" method`);
    this.writer = writer;
    return writer;
  }

  /** After a failure of `work` it is not known what the writer has, so the content can never be committed. */
  private *guarded(work: () => Task<void>): Task<void> {
    try {
      yield* work();
    } catch (error) {
      this.failure = { error };
      throw error;
    }
  }

  /** A gap is sent byte by byte, so a stray position could keep the writer busy for days. */
  private checkGap(position: number): void {
    if (position - this.size <= MAX_WHOLE_FILE || position <= this.expectedSize) return;
    throw new DriverError('EFBIG', { detail: 'a gap in a file must be under 2 GiB' });
  }
}

/** `bytes`, cut or padded with zeros. */
function resized(bytes: Uint8Array, length: number): Uint8Array {
  if (bytes.length === length) return bytes;
  const copy = new Uint8Array(length);
  copy.set(bytes.subarray(0, length));
  return copy;
}

function* readPart(writer: WriterMethods, position: number, length: number): Task<Uint8Array> {
  const part = yield* writer.call('read', position);
  if (!ArrayBuffer.isView(part) || part.byteLength !== length)
    misbehaved('read', 'what is not the part that was written');
  return new Uint8Array(asBytes(part));
}
