import type { OpenFile } from '../core/driver/open-file';
import { io, nothing, type Task } from '../core/task';
import { asDescriptor } from './arguments';
import type { Context } from './context';
import { abortError, toNodeError } from './errors';
import { nextTurn } from './event-loop';

/** A call whose arguments have been accepted: the work to do, and what to name if it fails. */
export interface Call<T> {
  readonly syscall: string;
  readonly run: () => Task<T>;
  readonly path?: string | undefined;
  readonly dest?: string | undefined;
  /** The caller's buffer, which reads and writes hand back after the count. */
  readonly buffer?: unknown;
}

/**
 * One function of node:fs, for all three of its forms. It checks the arguments and touches nothing, because Node
 * throws a bad argument at once even from the callback form.
 */
export type Operation<T = unknown> = (context: Context, ...args: unknown[]) => Call<T>;

export function onPath<T>(syscall: string, path: string, run: () => Task<T>): Call<T> {
  return { syscall, run, path, dest: undefined };
}

export function onPaths<T>(syscall: string, path: string, dest: string, run: () => Task<T>): Call<T> {
  return { syscall, run, path, dest };
}

export function onFile<T>(context: Context, syscall: string, fd: unknown, act: (file: OpenFile) => Task<T>): Call<T> {
  const checked = asDescriptor(fd);
  return { syscall, run: () => act(context.file(checked)), path: undefined, dest: undefined };
}

export function explain(error: unknown, { syscall, path, dest }: Call<unknown>): unknown {
  return toNodeError(error, syscall, path, dest);
}

/** One call as a step of another. If it fails, the error names this step. */
export function* step<T>(call: Call<T>): Task<T> {
  try {
    return yield* call.run();
  } catch (error) {
    throw explain(error, call);
  }
}

/** Gives the caller a turn in which to abort, and throws if it has. Blocking calls ignore their signal. */
export function checkpoint(signal: AbortSignal | undefined): Task<void> {
  if (!signal) return nothing;
  const check = async (): Promise<void> => {
    await nextTurn();
    if (signal.aborted) throw abortError(signal);
  };
  return io(() => {}, check);
}
