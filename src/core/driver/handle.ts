import { allocate, CHUNK_SIZE, concat, MAX_WHOLE_FILE, sameBytes } from '../bytes';
import { DriverError, hasCode, unsupported } from '../driver-error';
import type { DirEntry, FileInfo } from '../file-info';
import { done, nothing, quietly, type Task } from '../task';

/**
 * An open file or folder, as a driver supplies it. It has no position and need not check its access mode or
 * whether it is closed: `OpenFile` does that. It keeps no array that it is handed.
 */
export abstract class Handle {
  abstract stat(): Task<FileInfo>;

  /** Fills `buffer` from `position`, perhaps in part. 0 means the end. */
  abstract read(buffer: Uint8Array, position: number): Task<number>;

  /** The end of the hole at `position`, where the backend knows its holes. Otherwise `position`. */
  seekData(position: number): Task<number> {
    return done(position);
  }

  /** Writes `data`, perhaps in part. Opened with O_APPEND, it writes at the end whatever `position` says. */
  write(_data: Uint8Array, _position: number): Task<number> {
    throw new DriverError('EBADF');
  }

  /** A hint, before the first write, that about `size` bytes will follow. */
  expect(_size: number): void {}

  truncate(_size: number): Task<void> {
    return unsupported('truncation');
  }

  /** The folder's entries, sorted by name. */
  readDir(): Task<DirEntry[]> {
    throw new DriverError('ENOTDIR');
  }

  chmod(_mode: number): Task<void> {
    return unsupported('modes');
  }

  chown(_uid: number, _gid: number): Task<void> {
    return unsupported('owners');
  }

  utimes(_atimeMs: number, _mtimeMs: number): Task<void> {
    return unsupported('settable times');
  }

  sync(): Task<void> {
    return nothing;
  }

  /** Called once, or `abort` is. */
  close(): Task<void> {
    return nothing;
  }

  /** Closes after a failure. A backend whose writes appear on close drops them instead. */
  abort(): Task<void> {
    return this.close();
  }
}

/** Runs `use`, then closes `handle`, or aborts it if `use` failed. */
export function* closing<T>(handle: Handle, use: (handle: Handle) => Task<T>): Task<T> {
  let result: T;
  try {
    result = yield* use(handle);
  } catch (error) {
    yield* quietly(() => handle.abort());
    throw error;
  }
  yield* handle.close();
  return result;
}

/** Reads until `buffer` is full or the file ends. Returns the count. */
export function* readFully(handle: Pick<Handle, 'read'>, buffer: Uint8Array, position: number): Task<number> {
  let filled = 0;
  while (filled < buffer.length) {
    const count = yield* handle.read(filled ? buffer.subarray(filled) : buffer, position + filled);
    if (count === 0) break;
    filled += count;
  }
  return filled;
}

export function* writeFully(handle: Pick<Handle, 'write'>, data: Uint8Array, position: number): Task<void> {
  for (let written = 0; written < data.length; ) {
    const count = yield* handle.write(written ? data.subarray(written) : data, position + written);
    if (count === 0) throw new DriverError('EIO', { detail: 'a write made no progress' });
    written += count;
  }
}

export function checkWholeSize(size: number): number {
  if (size > MAX_WHOLE_FILE)
    throw new DriverError('EFBIG', { detail: 'a file of 2 GiB or more must be read in parts' });
  return size;
}

/** The whole content, in an array that is the caller's. */
export function* readWhole(handle: Handle): Task<Uint8Array> {
  const { size, type } = yield* handle.stat();
  if (type === 'directory') throw new DriverError('EISDIR', { syscall: 'read' });
  // Pipes and files under /proc have content but no size.
  const isSized = type === 'file' && size > 0;
  const parts: Uint8Array[] = [];
  for (let total = 0; ; ) {
    const buffer = allocate(isSized ? checkWholeSize(size) : 64 * 1024);
    const count = yield* readFully(handle, buffer, total);
    if (isSized && count === size) return buffer;
    parts.push(buffer.subarray(0, count));
    total = checkWholeSize(total + count);
    if (count < buffer.length) return concat(parts);
  }
}

interface ContentCopy {
  /** Copy no more than this many bytes. */
  readonly limit?: number;
  /** Skip runs of zeros, so that a sparse file stays sparse. `to` must allow random writes. */
  readonly keepHoles?: boolean;
  /** Told the size of each part once it is copied. What it throws stops the copy. */
  readonly onPart?: (size: number) => void;
}

let zeros: Uint8Array | undefined;

function isHole(chunk: Uint8Array): boolean {
  if (chunk.length !== CHUNK_SIZE) return false;
  zeros ??= new Uint8Array(CHUNK_SIZE);
  return sameBytes(chunk, zeros);
}

/** Copies `from` into the empty file `to`. `size` is what `from` is expected to hold. Returns the count. */
export function* copyContent(
  from: Pick<Handle, 'read'> & Partial<Pick<Handle, 'seekData'>>,
  to: Handle,
  size: number,
  { limit = Number.POSITIVE_INFINITY, keepHoles, onPart }: ContentCopy = {},
): Task<number> {
  const buffer = allocate(size > 0 ? Math.min(size, CHUNK_SIZE) : 4096);
  to.expect(Math.min(size, limit));
  let position = 0;
  let endsInHole = false;
  while (position < limit) {
    const chunk = buffer.subarray(0, Math.min(yield* from.read(buffer, position), limit - position));
    if (chunk.length === 0) break;
    endsInHole = keepHoles === true && isHole(chunk);
    if (!endsInHole) yield* writeFully(to, chunk, position);
    position += chunk.length;
    const data = endsInHole && from.seekData ? Math.min(yield* from.seekData(position), limit) : position;
    onPart?.(chunk.length + data - position);
    position = data;
  }
  if (endsInHole) yield* extend(to, position);
  return position;
}

/** A last byte gives the file its length where `truncate` is refused, or is taken and ignored. */
function* extend(file: Handle, size: number): Task<void> {
  try {
    yield* file.truncate(size);
    if ((yield* file.stat()).size === size) return;
  } catch (error) {
    if (!hasCode(error, 'ENOTSUP', 'EACCES', 'EPERM')) throw error;
  }
  yield* writeFully(file, new Uint8Array(1), size - 1);
}
