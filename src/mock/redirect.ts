import type { NodeFs } from '../node/adapter';
import { isCalledByTooling } from './callers';
import { type ActiveMock, state } from './state';

export type AnyFunction = (...args: unknown[]) => unknown;

/** Finds a function's counterpart in a mock. */
type Counterpart = (fs: NodeFs) => unknown;

const OPENS = /^(?:open|readFile|writeFile|appendFile|create\w+Stream)(?:Sync)?$/;

/** The descriptor or `FileHandle` that a call is about, if any. */
function descriptorIn(name: string, [first, options]: unknown[]): unknown {
  const subject = name.endsWith('Stream') ? (options as { fd?: unknown } | undefined)?.fd : first;
  const fd = (subject as { fd?: unknown } | undefined)?.fd ?? subject;
  // A closed FileHandle no longer says whose it was.
  return typeof fd === 'number' && fd >= 0 ? fd : undefined;
}

/** The mock that is to take a call, or undefined for the real system. A descriptor stays with whoever opened it. */
function mockFor(name: string, args: unknown[], callee: AnyFunction): ActiveMock | undefined {
  const innermost = state.mocks.at(-1);
  if (!innermost || state.isInRealCall) return undefined;
  const fd = descriptorIn(name, args);
  if (fd !== undefined) return state.mocks.find((mock) => mock.owns(fd));
  if (innermost.letsThrough(args[0]) && OPENS.test(name)) return undefined;
  return isCalledByTooling(callee) ? undefined : innermost;
}

function callReal(original: AnyFunction, self: unknown, args: unknown[]): unknown {
  const { isInRealCall } = state;
  state.isInRealCall = true;
  try {
    return Reflect.apply(original, self, args);
  } finally {
    state.isInRealCall = isInRealCall;
  }
}

/**
 * A stand-in for `original` that decides at each call where the call goes. So a copy of it, whenever it was taken,
 * follows every later mock, and reaches the disk between them.
 */
export function redirect(name: string, original: AnyFunction, counterpart: Counterpart): AnyFunction {
  function standIn(this: unknown, ...args: unknown[]): unknown {
    const mock = mockFor(name, args, standIn);
    if (!mock) return callReal(original, this, args);
    const mocked = counterpart(mock.fs);
    // A function from a later Node must not slip through to the disk.
    if (typeof mocked !== 'function') {
      throw Object.assign(new Error(`mockFs has no fs.${name}`), { code: 'ERR_METHOD_NOT_IMPLEMENTED' });
    }
    // A watch that began before the mock would otherwise keep the process running for ever.
    if (name === 'unwatchFile') callReal(original, this, args);
    return mocked(...args);
  }

  // Its name, `native`, and what `util.promisify` looks for.
  for (const key of Reflect.ownKeys(original)) {
    if (key === 'prototype' || key === 'arguments' || key === 'caller') continue;
    let value = Reflect.get(original, key);
    if (value === original) value = standIn;
    else if (typeof value === 'function') value = redirect(name, value, (fs) => Object(counterpart(fs))[key]);
    const enumerable = Object.prototype.propertyIsEnumerable.call(original, key);
    Object.defineProperty(standIn, key, { value, enumerable, writable: true, configurable: true });
  }
  return standIn;
}
