// Each method of File, once: its arguments checked, and what it asks of the open file.
import { checkBuffer, checkData, checkInteger, checkOffset, wrongType, wrongValue } from '../arguments';
import { type Data, toBytes } from '../bytes';
import { writeFully } from '../driver/handle';
import type { OpenFile, Whence } from '../driver/open-file';
import { type DirEntry, type FileInfo, named } from '../file-info';
import { baseName } from '../paths';
import { map, type Task } from '../task';
import { warnOnce } from '../warnings';

export type FileMethod<T> = readonly [syscall: string, run: (file: OpenFile) => Task<T>];

/** Node's `read` and `write` take an offset, a length and a position after the buffer. */
function warnOfRange(method: 'read' | 'write', extra: unknown): void {
  if (extra === undefined) return;
  warnOnce(`File.${method} takes one argument. Use ${method}At for a position, and subarray for part of a buffer.`);
}

export function read(buffer: Uint8Array, extra?: unknown): FileMethod<number> {
  warnOfRange('read', extra);
  return ['read', (file) => file.read(checkBuffer(buffer))];
}

export function readAt(buffer: Uint8Array, position: number): FileMethod<number> {
  return ['read', (file) => file.read(checkBuffer(buffer), checkOffset(position, 'position'))];
}

export function write(data: Data, extra?: unknown): FileMethod<number> {
  warnOfRange('write', extra);
  return ['write', (file) => file.write(toBytes(checkData(data)))];
}

export function writeAt(data: Data, position: number): FileMethod<number> {
  return ['write', (file) => file.write(toBytes(checkData(data)), checkOffset(position, 'position'))];
}

export function writeString(text: string): FileMethod<number> {
  const run = (file: OpenFile): Task<number> => {
    if (typeof text !== 'string') throw wrongType('text', 'a string', text);
    return file.write(toBytes(text));
  };
  return ['write', run];
}

export function writeAll(data: Data): FileMethod<void> {
  return ['write', (file) => writeFully({ write: (rest) => file.write(rest) }, toBytes(checkData(data, 'chunk')), 0)];
}

export function seek(offset: number, whence: Whence = 'start'): FileMethod<number> {
  const run = (file: OpenFile): Task<number> => {
    if (!['start', 'current', 'end'].includes(whence))
      throw wrongValue('whence', '"start", "current" or "end"', whence);
    return file.seek(checkInteger(offset, 'offset', Number.MIN_SAFE_INTEGER), whence);
  };
  return ['lseek', run];
}

export function truncate(size = 0): FileMethod<void> {
  return ['ftruncate', (file) => file.truncate(checkOffset(size, 'size'))];
}

export function stat(path: string): FileMethod<FileInfo> {
  return ['fstat', (file) => file.use((handle) => map(handle.stat(), (info) => named(info, baseName(path))))];
}

function nextEntries(file: OpenFile, count = 0): Task<DirEntry[]> {
  // As in Go, a count that is not positive means all.
  return file.readDir(checkInteger(count, 'count', -1) > 0 ? count : Number.POSITIVE_INFINITY);
}

export function readDir(count?: number): FileMethod<DirEntry[]> {
  return ['scandir', (file) => nextEntries(file, count)];
}

export function readDirNames(count?: number): FileMethod<string[]> {
  return ['scandir', (file) => map(nextEntries(file, count), (entries) => entries.map((entry) => entry.name))];
}

export const sync: FileMethod<void> = ['fsync', (file) => file.sync()];
export const close: FileMethod<void> = ['close', (file) => file.close()];
export const abort: FileMethod<void> = ['close', (file) => file.close(true)];
