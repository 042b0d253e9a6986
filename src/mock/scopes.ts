// Which mock the running code is under.
import { isBun } from './host';
import { adoptRunningCallback, handOver, markOnBun, outlivedMock } from './late-work';
import { type Mock, type Scope, state } from './state';

/** The scope of the running code. */
export function currentScope(): Scope {
  return state.scopes.getStore() ?? state.process;
}

/** The last mock of `scope`, or else of the scopes around it. */
export function innermostMock(scope: Scope | undefined): Mock | undefined {
  for (; scope; scope = scope.outer) {
    const mock = scope.mocks.at(-1);
    if (!mock) continue;
    if (scope !== state.process || !mock.hasOutlivedItsFile?.()) return mock;
    mock.end();
    return innermostMock(scope);
  }
  return undefined;
}

/** The mock that the running code belongs to, even inside a call that is on its way to the disk. */
export function surroundingMock(): Mock | undefined {
  if (state.serial === 0) return undefined;
  const scope = currentScope();
  const innermost = innermostMock(scope);
  if (!scope.outer && scope !== state.process) return innermost;
  const outlived = outlivedMock();
  if (isBun && !outlived && innermost?.scope === state.process) markOnBun(innermost);
  // Work that has outlived one mock may still call `withMockFs`.
  const isNewScope = outlived && innermost && innermost.scope !== state.process && innermost.serial > outlived.serial;
  return isNewScope ? innermost : (outlived ?? innermost);
}

/** The mock that is to take a call, or undefined for the disk. */
export function currentMock(): Mock | undefined {
  return state.isInRealCall ? undefined : surroundingMock();
}

/** Calls `fn` in a scope of its own, which its async work keeps. */
export function inNewScope<T>(fn: () => T): T {
  return state.scopes.run({ mocks: [], outer: currentScope() }, fn);
}

/** Calls `fn` so that it and its async work see `mock`, whatever else is on and even if it has been restored. */
export function underMock<T>(mock: Mock, fn: () => T): T {
  return state.scopes.run({ mocks: [mock], outer: undefined }, fn);
}

/** Calls `fn` so that neither it nor its async work sees a mock. */
export function onDisk<T>(fn: () => T): T {
  return state.scopes.run({ mocks: [], outer: undefined }, fn);
}

/** Puts the running code, and all else in the mock's scope, under `mock`. */
export function enter(mock: Mock): void {
  const outlived = outlivedMock();
  if (outlived && mock.scope === state.process) handOver(outlived, mock);
  mock.scope.mocks.push(mock);
  if (isBun && mock.scope === state.process) markOnBun(mock);
  else adoptRunningCallback();
}

/** Takes `mock` out of its scope. Work that began under it stays with it. */
export function leave(mock: Mock): void {
  const { mocks } = mock.scope;
  mocks.splice(mocks.indexOf(mock), 1);
}
