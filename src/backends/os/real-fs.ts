import nodeFs from 'node:fs';
import { toDriverError } from '../../core/driver-error';
import { io, type Task } from '../../core/task';

type NodeFs = typeof nodeFs;

const SAVED = Symbol.for('stratafs.realFs');

/**
 * node:fs as it was before any mock. The copy is kept on the module itself, so that a second copy of this package,
 * loaded while a mock is on, finds it too. Some of these functions call others through the live module
 * (`readFileSync` calls `fs.openSync`): only those that go straight to the system escape a mock.
 */
export const realFs: NodeFs = (nodeFs as { [SAVED]?: NodeFs })[SAVED] ?? save();

function save(): NodeFs {
  const value = { ...nodeFs };
  Reflect.defineProperty(nodeFs, SAVED, { value, configurable: true });
  return value;
}

/** Whether Node's whole-file functions still reach the disk. */
export function isUnpatched(): boolean {
  return nodeFs.openSync === realFs.openSync;
}

export type Callback<T> = (error: unknown, value?: T) => void;

/** One system call in its two forms, with Node's errors turned into driver errors. */
export function system<T>(blocking: () => T, later: (callback: Callback<T>) => void): Task<T> {
  const now = (): T => {
    try {
      return blocking();
    } catch (error) {
      throw toDriverError(error);
    }
  };
  return io(
    now,
    () =>
      new Promise<T>((resolve, reject) =>
        later((error, value) => (error ? reject(toDriverError(error)) : resolve(value as T))),
      ),
  );
}
