// The wrappers around the functions of node:fs, and how they decide where a call goes.
import { realFs } from '../backends/os/real-fs';
import type { NodeFs } from '../node/adapter';
import { callerOf } from './callers';
import { currentMock } from './scopes';
import { type AnyFunction, callReal, type Mock, state } from './state';
import { isWrite } from './writes';

/** Finds a function's counterpart in a mock. */
type Counterpart = (fs: NodeFs) => unknown;

const OPENS = /^(?:open|readFile|writeFile|appendFile|create\w+Stream)(?:Sync)?$/;

/** The descriptor in `subject`, which may be a `FileHandle`. A closed one no longer says whose it was. */
function descriptorOf(subject: unknown): number | undefined {
  const fd = typeof subject === 'object' ? (subject as { fd?: unknown } | null)?.fd : subject;
  return typeof fd === 'number' && fd >= 0 ? fd : undefined;
}

/**
 * A wrapper for `original` that decides at each call where the call goes. So a copy of it, whenever it was taken,
 * follows every later mock, and reaches the disk between them.
 */
export function redirect(name: string, original: AnyFunction, counterpart: Counterpart): AnyFunction {
  const opens = OPENS.test(name);
  const isStream = name.endsWith('Stream');

  function callMock(mock: Mock, self: unknown, args: unknown[]): unknown {
    const mocked = counterpart(mock.nodeFs);
    // A function from a later Node must not slip through to the disk.
    if (typeof mocked !== 'function') {
      throw Object.assign(new Error(`mockFs has no fs.${name}`), { code: 'ERR_METHOD_NOT_IMPLEMENTED' });
    }
    // A watch that began before the mock would otherwise keep the process running for ever.
    if (name === 'unwatchFile') callReal(original, self, args);
    return Reflect.apply(mocked, self, args);
  }

  function wrapper(this: unknown, ...args: unknown[]): unknown {
    const [subject] = args;
    // A descriptor stays with whoever opened it.
    const fd = descriptorOf(isStream ? (args[1] as { fd?: unknown } | undefined)?.fd : subject);
    const mock = fd === undefined ? currentMock() : state.descriptors.get(fd);
    if (!mock) return Reflect.apply(original, this, args);
    if (fd !== undefined) return callMock(mock, this, args);
    const path = mock.locate(subject);
    if (path === undefined || !mock.ownPaths.has(path)) {
      if (opens && mock.letsThrough(subject)) return callReal(original, this, args);
      const caller = callerOf(wrapper, isWrite(name, args, realFs.constants));
      if (caller === 'tooling') return callReal(original, this, args);
      // A function that was copied before the patch is at work. If it goes on to write, the guard judges its caller.
      if (caller === 'node:fs') return Reflect.apply(original, this, args);
      if (path !== undefined) mock.ownPaths.claim(path);
    }
    return callMock(mock, this, args);
  }

  // Its name, `native`, and what `util.promisify` looks for.
  for (const key of Reflect.ownKeys(original)) {
    if (key === 'prototype' || key === 'arguments' || key === 'caller') continue;
    let value = Reflect.get(original, key);
    if (value === original) value = wrapper;
    else if (typeof value === 'function') value = redirect(name, value, (fs) => Object(counterpart(fs))[key]);
    const enumerable = Object.prototype.propertyIsEnumerable.call(original, key);
    Object.defineProperty(wrapper, key, { value, enumerable, writable: true, configurable: true });
  }
  state.originals.set(wrapper, original);
  return wrapper;
}
