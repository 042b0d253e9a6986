// Keeps a listener of the process's end with the mock that it was added under. Packages use such listeners to save
// state and to remove their temp files, long after the test has ended.
import { hostProcess } from './host';
import { currentMock, underMock } from './scopes';
import type { AnyFunction } from './state';

function boundToMock(listener: AnyFunction & { listener?: unknown }): AnyFunction {
  const mock = currentMock();
  if (!mock) return listener;
  const bound: AnyFunction = (...args) => underMock(mock, () => Reflect.apply(listener, hostProcess, args));
  // An emitter looks here for the function that it is asked to list or to remove, as it does for `once`.
  return Object.assign(bound, { listener: listener.listener ?? listener });
}

/** `once` and `prependOnceListener` go through these functions too. */
export function bindExitListeners(): void {
  for (const name of ['on', 'addListener', 'prependListener']) {
    const original: AnyFunction = Reflect.get(hostProcess, name);
    function value(this: unknown, event: unknown, listener: unknown): unknown {
      const binds = (event === 'exit' || event === 'beforeExit') && typeof listener === 'function';
      return original.call(this, event, binds ? boundToMock(listener as AnyFunction) : listener);
    }
    Object.defineProperty(hostProcess, name, { value, writable: true, configurable: true });
  }
}
