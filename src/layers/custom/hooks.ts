// The hooks that a user gives to `defineLayer`, and how they are called from a task.
import { checkFunction, checkOptions, wrongType } from '../../core/arguments';
import type { Bytes } from '../../core/bytes';
import { toDriverError } from '../../core/driver-error';
import type { ErrorCode } from '../../core/error-codes';
import type { Operation } from '../../core/operations';
import { done, io, type Task } from '../../core/task';

/** One step that a layer is asked to take. `writeFile` is an `open`, a `write` and a `close`. */
export interface LayerCall {
  /** What is to be done. */
  readonly op: Operation;
  /**
   * The entry that is acted on: an absolute path, with links and dots resolved and letter case as it is stored.
   * For a step on an open file, it is the path that the file had when it was opened.
   */
  readonly path: string;
  /** The new name, for `rename` and `link`. */
  readonly dest?: string;
  /** Whether the step can change anything. It is true for an `open` that may write or create. */
  readonly modifies: boolean;
  /** For `read` and `write`: how many bytes are asked for, or in `after`, how many were moved. */
  readonly bytes?: number;
  /** Set when an overlay above only asks whether its commit would be allowed. No `after` follows. */
  readonly planned?: true;
}

/** A step that is over. */
export interface LayerResult extends LayerCall {
  /** The code that the step failed with, whether `before` refused it or the source did. */
  readonly error?: ErrorCode;
}

/** What a layer does. A hook that is left out passes the call on. Any hook may be an `async` function. */
export interface LayerHooks {
  /** The layer's `name`. The default is `'CustomLayer'`. */
  readonly name?: string;
  /** Runs before each step. Return `false` to refuse it with EACCES, or throw an `FsError` to choose the code. */
  before?(call: LayerCall): unknown;
  /** Runs after each step, also one that failed or was refused. */
  after?(result: LayerResult): unknown;
  /** Turns the whole content of a file into the bytes to store. An empty file is stored as it is. It needs `decode`. */
  encode?(content: Bytes): Uint8Array | PromiseLike<Uint8Array>;
  /** The reverse of `encode`. If it throws, the read gives EIO. */
  decode?(stored: Bytes): Uint8Array | PromiseLike<Uint8Array>;
  /** The size of the content whose stored form has `storedSize` bytes. Without it, `stat` has to decode the file. */
  size?(storedSize: number): number;
}

const HOOK_NAMES = ['before', 'after', 'encode', 'decode', 'size'] as const;

/** A misspelt hook is an error, because going on without it would skip a check or store plain text. */
export function checkHooks(hooks: LayerHooks): LayerHooks {
  if (hooks === undefined) throw wrongType('hooks', 'an object', hooks);
  const { name, encode, decode, size } = checkOptions(hooks, 'hooks');
  const known: readonly string[] = ['name', ...HOOK_NAMES];
  for (const [key, value] of Object.entries(hooks)) {
    // An object may keep its own state beside its hooks.
    if (typeof value === 'function' && !known.includes(key))
      throw new TypeError(`defineLayer has no hook ${JSON.stringify(key)}. It takes ${known.join(', ')}`);
  }
  for (const key of HOOK_NAMES) if (hooks[key] !== undefined) checkFunction(hooks[key], `hooks.${key}`);
  if (name !== undefined && typeof name !== 'string') throw wrongType('hooks.name', 'a string', name);
  if ((encode || decode || size) && !(encode && decode))
    throw new TypeError('defineLayer needs both "encode" and "decode" to change what is stored');
  return hooks;
}

export function hasAsyncHook(hooks: LayerHooks): boolean {
  return HOOK_NAMES.some((key) => Object.prototype.toString.call(hooks[key]) === '[object AsyncFunction]');
}

/** Calls the hook `name` through `invoke`, and waits for it if it returns a promise. `explain` gets what it throws. */
export function callHook<T>(
  name: keyof LayerHooks,
  invoke: () => T | PromiseLike<T>,
  explain = toDriverError,
): Task<T> {
  function rethrow(error: unknown): never {
    throw explain(error);
  }
  let result: T | PromiseLike<T>;
  try {
    result = invoke();
  } catch (error) {
    rethrow(error);
  }
  if (typeof (result as PromiseLike<T> | undefined)?.then !== 'function') return done(result as T);
  const settled = Promise.resolve(result).catch(rethrow);
  const refuse = (): never => {
    settled.catch(() => {});
    throw new TypeError(`The "${name}" hook returned a promise in a blocking call. Declare it as an async function`);
  };
  return io(refuse, () => settled);
}
