// A call of node:fs, apart from the form in which it was made.
import type { OpenFile } from '../core/driver/open-file';
import { DriverError, isDriverError } from '../core/driver-error';
import { io, nothing, recover, type Task } from '../core/task';
import { asDescriptor } from './arguments';
import type { Context } from './context';
import { abortError, type Callee, systemError, withStack } from './errors';
import { nextTurn } from './event-loop';

/** A call whose arguments have been accepted: the work to do, and what to name if it fails. */
export interface NodeCall<T> {
  readonly syscall: string;
  readonly run: () => Task<T>;
  readonly path?: string | undefined;
  readonly dest?: string | undefined;
  /** The caller's buffer, which reads and writes hand back after the count. */
  readonly buffer?: unknown;
  /** How an error shows a path, if not as it was given. */
  readonly show?: (path: string) => string;
}

/**
 * One function of node:fs, for all three of its forms. It checks the arguments and touches nothing, because Node
 * throws a bad argument at once even from the callback form.
 */
export type Operation<T = unknown> = (context: Context, ...args: unknown[]) => NodeCall<T>;

export function onPath<T>(syscall: string, path: string | undefined, run: () => Task<T>): NodeCall<T> {
  return { syscall, run, path, dest: undefined };
}

export function onPaths<T>(syscall: string, path: string, dest: string, run: () => Task<T>): NodeCall<T> {
  return { syscall, run, path, dest };
}

export function onFile<T>(
  context: Context,
  syscall: string,
  fd: unknown,
  act: (file: OpenFile) => Task<T>,
): NodeCall<T> {
  const checked = asDescriptor(fd);
  return { syscall, run: () => act(context.descriptors.get(checked)), path: undefined, dest: undefined };
}

/** What an error names. */
type Subject = Pick<NodeCall<unknown>, 'syscall' | 'path' | 'dest'>;

/** The driver error of one step of a longer call. The error is to name that step. */
export class StepError extends DriverError {
  constructor(
    failure: DriverError,
    readonly step: Subject,
  ) {
    super(failure.code, failure.options);
  }
}

/** The error that the caller of `callee` sees when `call` fails with `error`. */
export function explain(error: unknown, call: NodeCall<unknown>, callee: Callee): unknown {
  if (!isDriverError(error)) return withStack(error, callee);
  const { syscall, path, dest } = error instanceof StepError ? error.step : call;
  const { show = asGiven } = call;
  // A link's target is only text.
  const shown = syscall === 'symlink' ? path : path && show(path);
  return withStack(systemError(error, syscall, shown, dest && show(dest)), callee);
}

const asGiven = (path: string): string => path;

/** One call as a step of another. If it fails, the error names this step. */
export function step<T>(call: NodeCall<T>): Task<T> {
  return recover(call.run, (error) => {
    throw isDriverError(error) && !(error instanceof StepError) ? new StepError(error, call) : error;
  });
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal);
}

/** Gives the caller a turn in which to abort, as a system call does, and throws if it has. */
export function checkpoint(signal: AbortSignal | undefined): Task<void> {
  if (!signal) return nothing;
  const check = (): void => throwIfAborted(signal);
  return io(check, () => nextTurn().then(check));
}
