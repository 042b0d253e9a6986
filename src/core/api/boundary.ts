// Where tasks become values and promises, and driver errors become errors that name the caller's path.
import type { Driver } from '../driver/driver';
import { toFsError } from '../fs-error';
import { cannotBlock, recover, runSync, start, type Task } from '../task';
import { pauseIfDue } from './fairness';

/** One public method, for both of its forms. `subject` is its first argument. */
export interface Method<A, B, C, T> {
  readonly syscall: string;
  /** Whether the second argument is a path too, to be named in errors. */
  readonly hasDest?: boolean;
  run(driver: Driver, subject: A, second: B, third: C): Task<T>;
}

function explain(error: unknown, call: { syscall: string; hasDest?: boolean }, path: unknown, dest: unknown): unknown {
  return toFsError(error, call.syscall, path as string, call.hasDest ? (dest as string) : undefined);
}

export function callSync<A, B, C, T>(driver: Driver, call: Method<A, B, C, T>, path: A, b?: B, c?: C): T {
  try {
    if (!driver.capabilities.sync) cannotBlock();
    return runSync(call.run(driver, path, b as B, c as C));
  } catch (error) {
    throw explain(error, call, path, b);
  }
}

export async function callAsync<A, B, C, T>(
  driver: Driver,
  call: Method<A, B, C, T>,
  path: A,
  b?: B,
  c?: C,
): Promise<T> {
  try {
    const result = start(call.run(driver, path, b as B, c as C));
    return result instanceof Promise ? await result : result;
  } catch (error) {
    throw explain(error, call, path, b);
  } finally {
    const pause = pauseIfDue();
    if (pause) await pause;
  }
}

/** Runs `work` blocking, if `canBlock`. A driver error becomes an `FsError` for `syscall` and `path`. */
export function finishSync<T>(canBlock: boolean, syscall: string, path: string | undefined, work: () => Task<T>): T {
  try {
    if (!canBlock) cannotBlock();
    return runSync(work());
  } catch (error) {
    throw toFsError(error, syscall, path);
  }
}

/** Runs `work` async. A driver error becomes an `FsError` for `syscall` and `path`. */
export async function finishAsync<T>(syscall: string, path: string | undefined, work: () => Task<T>): Promise<T> {
  try {
    const result = start(work());
    return result instanceof Promise ? await result : result;
  } catch (error) {
    throw toFsError(error, syscall, path);
  } finally {
    const pause = pauseIfDue();
    if (pause) await pause;
  }
}

/** Inside a call that touches many paths: runs `work`, and names `path` in the error if it fails. */
export function naming<T>(syscall: string, path: string, work: () => Task<T>): Task<T> {
  return recover(work, (error) => {
    throw toFsError(error, syscall, path);
  });
}
