// The blocking, callback and promise forms of an operation.
import { cannotBlock, runSync, start } from '../core/task';
import { asFunction } from './arguments';
import { explain, type NodeCall, type Operation } from './call';
import type { AnyFunction, Context } from './context';
import { type Callee, withStack } from './errors';
import { failOnNextTurn, onNextTurn, soon } from './event-loop';

/** The stack of an error starts at the caller of `callee`. */
export function callSync<T>(context: Context, call: NodeCall<T>, callee: Callee = callSync): T {
  try {
    if (!context.driver.capabilities.sync) cannotBlock();
    return runSync(call.run());
  } catch (error) {
    throw explain(error, call, callee);
  }
}

/**
 * Starts `call` at once, and settles on a later turn of the event loop. A result that is ready costs one promise, where
 * an async function would make three, and under a mock each promise passes through an async hook.
 */
export function callAsync<T>(call: NodeCall<T>, settle: typeof explained<T> = explained): Promise<T> {
  try {
    const result = start(call.run());
    return result instanceof Promise ? settle(call, result.then(onNextTurn, failOnNextTurn)) : onNextTurn(result);
  } catch (error) {
    return settle(call, failOnNextTurn(error));
  }
}

async function explained<T>(call: NodeCall<T>, running: Promise<T>): Promise<T> {
  try {
    return await running;
  } catch (error) {
    // By now the caller awaits the result, which is what puts it on an async stack.
    throw explain(error, call, explained);
  }
}

/** Starts `call` at once, and calls back on a later turn of the event loop. */
export function callBack<T>(call: NodeCall<T>, callback: AnyFunction, callee: Callee = callBack): void {
  const { buffer } = call;
  const succeed = (value: T): void =>
    soon(() => {
      if (buffer !== undefined) callback(null, value, buffer);
      else if (value === undefined) callback(null);
      else callback(null, value);
    });
  const fail = (failure: unknown): void => {
    const error = explain(failure, call, callee);
    soon(() => (buffer === undefined ? callback(error) : callback(error, 0, buffer)));
  };
  try {
    const result = start(call.run());
    if (result instanceof Promise) result.then(succeed, fail);
    else succeed(result);
  } catch (error) {
    fail(error);
  }
}

/** On Windows, Node makes each path absolute before it uses it, and errors show that. */
function forPlatform<T>(context: Context, operation: Operation<T>): Operation<T> {
  if (!context.isWindows) return operation;
  const show = (path: string): string => context.spell(context.resolve(path));
  return (...args) => ({ ...operation(...args), show });
}

export function syncForm<T>(context: Context, given: Operation<T>): (...args: unknown[]) => T {
  const operation = forPlatform(context, given);
  return function form(...args) {
    try {
      return callSync(context, operation(context, ...args), form);
    } catch (error) {
      throw withStack(error, form);
    }
  };
}

/** How Node refuses a call that has no callback. */
export interface CallbackCheck {
  /** What the message calls the argument. */
  readonly name?: string;
  /** Whether any other bad argument is refused first. */
  readonly isLast?: boolean;
}

export function callbackForm(
  context: Context,
  given: Operation,
  { name = 'cb', isLast }: CallbackCheck = {},
): AnyFunction {
  const operation = forPlatform(context, given);
  return function form(...args) {
    const at = args.findLastIndex((argument) => typeof argument === 'function');
    try {
      if (at < 0 && isLast) operation(context, ...args);
      // The operation's first parameter is the context, so its count of parameters points just past the callback's place.
      const callback = asFunction(args[at < 0 ? given.length - 1 : at], name);
      args.length = at;
      callBack(operation(context, ...args), callback, form);
    } catch (error) {
      throw withStack(error, form);
    }
  };
}

export function promiseForm<T>(
  context: Context,
  given: Operation<T>,
  name: string,
): (...args: unknown[]) => Promise<T> {
  const operation = forPlatform(context, given);
  // An async stack lists only async functions, so a failure passes through one that has the name of Node's.
  function settle(call: NodeCall<T>, running: Promise<T>): Promise<T> {
    const named = {
      async [name]() {
        return await explained(call, running);
      },
    };
    return named[name]?.() as Promise<T>;
  }
  return function form(...args) {
    try {
      return callAsync(operation(context, ...args), settle);
    } catch (error) {
      return Promise.reject(withStack(error, form));
    }
  };
}
