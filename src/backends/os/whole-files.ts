// Blocking reads and writes of whole files, in fewer steps than the general ones take.

import { allocate, type Data, MAX_WHOLE_FILE } from '../../core/bytes';
import type { NewFile } from '../../core/driver/attributes';
import { readWhole } from '../../core/driver/handle';
import { DriverError, during, hasCode, toDriverError } from '../../core/driver-error';
import { O_EXCL, REPLACE } from '../../core/flags';
import { io, runSync, start, type Task } from '../../core/task';
import { OsHandle } from './handle';
import type { HostPath } from './host-names';
import { hostTime } from './host-time';
import { isUnpatched, realFs } from './real-fs';

type InSteps<T> = () => Task<T>;

const SMALL_FILE = 32 * 1024;

/** Shared by all blocking reads: each is done with it before it returns. */
let scratch: Buffer | undefined;

function atOnce<T>(native: () => T, inSteps: InSteps<T>): Task<T> {
  const blocking = (): T => {
    try {
      return native();
    } catch (error) {
      const { syscall } = error as NodeJS.ErrnoException;
      throw syscall === 'read' || syscall === 'write' ? during(syscall, toDriverError(error)) : toDriverError(error);
    }
  };
  return io(blocking, () => start(inSteps()));
}

/** Reads the file into `room` and returns its size, or -1 if it does not fit or is a pipe. Nothing is used up then. */
function readInto(room: Buffer, fd: number): number {
  try {
    for (let size = 0; size < room.length; ) {
      const count = realFs.readSync(fd, room, size, room.length - size, size);
      if (count === 0) return size;
      size += count;
    }
  } catch (error) {
    if (!hasCode(error, 'ESPIPE')) throw error;
  }
  return -1;
}

/** What to make of a file's content. */
export interface Reading<T> {
  /** The content is the first `size` bytes of `room`, which is only lent. */
  fromScratch(room: Buffer, size: number): T;
  fromOwn(content: Uint8Array): T;
}

export const AS_BYTES: Reading<Uint8Array> = {
  fromScratch(room, size) {
    const content = allocate(size);
    room.copy(content, 0, 0, size);
    return content;
  },
  fromOwn: (content) => content,
};

export const AS_TEXT: Reading<string> = {
  fromScratch: (room, size) => room.toString('utf8', 0, size),
  fromOwn: (content) => Buffer.from(content.buffer, content.byteOffset, content.length).toString(),
};

/** Node's `readFileSync` will not do: it reads a file that has no end, such as /dev/zero, until memory runs out. */
export function readAtOnce<T>(path: HostPath, flags: number, reading: Reading<T>, inSteps: InSteps<T>): Task<T> {
  const read = (): T => {
    const fd = realFs.openSync(path, flags);
    try {
      scratch ??= Buffer.allocUnsafeSlow(SMALL_FILE);
      const size = readInto(scratch, fd);
      if (size >= 0) return reading.fromScratch(scratch, size);
      return reading.fromOwn(runSync(readWhole(new OsHandle(fd, flags, path))));
    } finally {
      realFs.closeSync(fd);
    }
  };
  return atOnce(read, inSteps);
}

export function writeAtOnce(
  path: HostPath,
  data: Data,
  flags: number,
  mode: number,
  inSteps: InSteps<void>,
): Task<void> {
  // Node refuses to write 2 GiB or more in one call.
  if (data.length > MAX_WHOLE_FILE || !isUnpatched()) return inSteps();
  return atOnce(() => realFs.writeFileSync(path, data, { encoding: 'utf8', flag: flags as never, mode }), inSteps);
}

/** `Driver.writeNew`. The attributes are set through the descriptor, so a link put in the file's place gets none. */
export function writeNewAtOnce(path: HostPath, data: Uint8Array, file: NewFile, inSteps: InSteps<void>): Task<void> {
  if (data.length > MAX_WHOLE_FILE || file.durable) return inSteps();
  const write = (): void => {
    const { initialMode, mode, times } = file;
    const fd = realFs.openSync(path, REPLACE | O_EXCL, initialMode);
    try {
      for (let at = 0; at < data.length; ) {
        const count = realFs.writeSync(fd, data, at, data.length - at, at);
        if (count === 0) throw new DriverError('EIO', { detail: 'a write made no progress' });
        at += count;
      }
      if (times) unlessUnsupported(() => realFs.futimesSync(fd, hostTime(times.atimeMs), hostTime(times.mtimeMs)));
      if (mode !== undefined) unlessUnsupported(() => realFs.fchmodSync(fd, mode));
    } finally {
      realFs.closeSync(fd);
    }
  };
  return atOnce(write, inSteps);
}

function unlessUnsupported(change: () => void): void {
  try {
    change();
  } catch (error) {
    if (!hasCode(toDriverError(error), 'ENOTSUP')) throw error;
  }
}
