// The blocking, callback and promise forms of an operation.
import { cannotBlock, runSync, start } from '../core/task';
import { asFunction } from './arguments';
import { type Call, explain, type Operation } from './call';
import type { Context } from './context';
import { soon } from './event-loop';

export function callSync<T>(context: Context, call: Call<T>): T {
  try {
    if (!context.driver.capabilities.sync) cannotBlock();
    return runSync(call.run());
  } catch (error) {
    throw explain(error, call);
  }
}

/** Starts `call` at once, and tells how it went on a later turn of the event loop. */
function settle<T>(call: Call<T>, succeed: (value: T) => void, fail: (error: unknown) => void): void {
  const succeeded = (value: T): void => soon(() => succeed(value));
  const failed = (error: unknown): void => {
    const explained = explain(error, call);
    soon(() => fail(explained));
  };
  try {
    const result = start(call.run());
    if (result instanceof Promise) result.then(succeeded, failed);
    else succeeded(result);
  } catch (error) {
    failed(error);
  }
}

export function callAsync<T>(call: Call<T>): Promise<T> {
  return new Promise((resolve, reject) => settle(call, resolve, reject));
}

export function callBack<T>(call: Call<T>, callback: (error: unknown, ...results: unknown[]) => void): void {
  const { buffer } = call;
  if (buffer === undefined)
    settle(call, (value) => (value === undefined ? callback(null) : callback(null, value)), callback);
  else {
    settle(
      call,
      (count) => callback(null, count, buffer),
      (error) => callback(error, 0, buffer),
    );
  }
}

export function syncForm<T>(context: Context, operation: Operation<T>): (...args: unknown[]) => T {
  return (a, b, c, d, e) => callSync(context, operation(context, a, b, c, d, e));
}

export function callbackForm(context: Context, operation: Operation): (...args: unknown[]) => void {
  return (...args) => {
    const at = args.findLastIndex((argument) => typeof argument === 'function');
    // The operation's first parameter is the context, so its count of parameters points just past the callback's place.
    const callback = asFunction(args[at < 0 ? operation.length - 1 : at], 'cb');
    callBack(operation(context, ...args.slice(0, at)), callback);
  };
}

export function promiseForm<T>(context: Context, operation: Operation<T>): (...args: unknown[]) => Promise<T> {
  return (...args) => new Promise((resolve, reject) => settle(operation(context, ...args), resolve, reject));
}

/** One form of each operation. Each function has the name that it is found under, which ends in `suffix`. */
export function formsOf<Name extends string, F, Suffix extends string = ''>(
  operations: Record<Name, Operation>,
  form: (operation: Operation) => F,
  suffix = '' as Suffix,
): Record<`${Name}${Suffix}`, F> {
  const named = Object.entries<Operation>(operations).map(([name, operation]) => {
    const value = name + suffix;
    return [value, Object.defineProperty(form(operation), 'name', { value })];
  });
  return Object.fromEntries(named);
}
