// When it blocks, Node reads and writes a whole file more quickly than any sequence of calls from here can.
import { type Data, MAX_WHOLE_FILE } from '../../core/bytes';
import { checkWholeSize } from '../../core/driver/handle';
import { codeOf, during, toFault } from '../../core/fault';
import { io, runSync, start, type Task } from '../../core/task';
import { isUnpatched, realFs } from './real-fs';

type InSteps<T> = () => Task<T>;

function atOnce<T>(native: () => T, inSteps: InSteps<T>): Task<T> {
  const blocking = (): T => {
    // Windows needs the checks that stand in for O_NOFOLLOW.
    if (!isUnpatched() || process.platform === 'win32') return runSync(inSteps());
    try {
      return native();
    } catch (error) {
      if (codeOf(error) === 'ERR_FS_FILE_TOO_LARGE') checkWholeSize(MAX_WHOLE_FILE + 1);
      const { syscall } = error as NodeJS.ErrnoException;
      throw syscall === 'read' || syscall === 'write' ? during(syscall, toFault(error)) : toFault(error);
    }
  };
  return io(blocking, () => start(inSteps()));
}

export function readBytesAtOnce(path: string, flags: number, inSteps: InSteps<Uint8Array>): Task<Uint8Array> {
  return atOnce(() => realFs.readFileSync(path, { flag: flags as never }), inSteps);
}

export function readTextAtOnce(path: string, flags: number, inSteps: InSteps<string>): Task<string> {
  return atOnce(() => realFs.readFileSync(path, { encoding: 'utf8', flag: flags as never }), inSteps);
}

export function writeAtOnce(path: string, data: Data, flags: number, mode: number, inSteps: InSteps<void>): Task<void> {
  // Node refuses to write 2 GiB or more in one call.
  if (data.length > MAX_WHOLE_FILE) return inSteps();
  return atOnce(() => realFs.writeFileSync(path, data, { encoding: 'utf8', flag: flags as never, mode }), inSteps);
}
