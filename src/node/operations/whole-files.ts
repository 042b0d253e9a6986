// What readFile and writeFile share. Their plain cases are one call of the driver; the rest go through an open file.
import type { OpenFile } from '../../core/driver/open-file';
import { during } from '../../core/driver-error';
import { quietly, type Task } from '../../core/task';
import type { TextOptions } from '../arguments';
import { throwIfAborted } from '../call';
import type { Context } from '../context';

/** How much Node reads or writes between two looks at a signal. */
export const ABORTABLE_CHUNK = 512 * 1024;

/** The promise forms take a `FileHandle` and no bare number. */
export function isDescriptor({ form }: Context, target: unknown): target is number {
  return typeof target === 'number' && (target | 0) === target && form !== 'promise';
}

/** The blocking forms check that a signal is one, and then ignore it. */
export function signalOf({ form }: Context, { signal }: TextOptions): AbortSignal | undefined {
  return form === 'sync' ? undefined : signal;
}

export function isUtf8({ encoding }: TextOptions): boolean {
  return encoding === 'utf8' || encoding === 'utf-8';
}

/** Runs `work` as the step `syscall` of a longer call. */
export function* marked<T>(syscall: string, work: () => Task<T>): Task<T> {
  try {
    return yield* work();
  } catch (error) {
    throw during(syscall, error);
  }
}

/** Opens a file for `use` alone. */
export function* withFile<T>(
  opening: () => Task<OpenFile>,
  signal: AbortSignal | undefined,
  use: (file: OpenFile) => Task<T>,
) {
  throwIfAborted(signal);
  const file = yield* opening();
  let result: T;
  try {
    result = yield* use(file);
  } catch (error) {
    yield* quietly(() => file.close(true));
    throw error;
  }
  yield* marked('close', () => file.close());
  return result;
}
