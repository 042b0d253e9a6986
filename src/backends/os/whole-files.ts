// Node reads and writes UTF-8 text in one native call when it blocks, which no sequence of calls from here can match.
import { toFault } from '../../core/fault';
import { io, runSync, start, type Task } from '../../core/task';
import { isUnpatched, realFs } from './real-fs';

function atOnce<T>(native: () => T, inSteps: () => Task<T>): Task<T> {
  const blocking = (): T => {
    // Windows needs the checks that stand in for O_NOFOLLOW.
    if (!isUnpatched() || process.platform === 'win32') return runSync(inSteps());
    try {
      return native();
    } catch (error) {
      throw toFault(error);
    }
  };
  return io(blocking, () => start(inSteps()));
}

export function readTextAtOnce(path: string, flags: number, inSteps: () => Task<string>): Task<string> {
  return atOnce(() => realFs.readFileSync(path, { encoding: 'utf8', flag: flags as never }), inSteps);
}

export function writeTextAtOnce(
  path: string,
  text: string,
  flags: number,
  mode: number,
  inSteps: () => Task<void>,
): Task<void> {
  return atOnce(() => realFs.writeFileSync(path, text, { encoding: 'utf8', flag: flags as never, mode }), inSteps);
}
