// What all copies of this package in one process share about its mocks.
import { AsyncLocalStorage } from 'node:async_hooks';
import nodeFs from 'node:fs';
import type { ActiveMock } from './active-mock';

/** Where a mock holds: in the whole process, or in the async work of one call of `withMockFs`. */
export interface Scope {
  /** Innermost last. */
  readonly mocks: ActiveMock[];
  readonly outer: Scope | undefined;
}

interface MockState {
  readonly process: Scope;
  readonly scopes: AsyncLocalStorage<Scope>;
  /** The mock that opened each descriptor that is still open, whether or not it has been restored. */
  readonly descriptors: Map<number, ActiveMock>;
  /** The last mock that each filesystem has served. */
  readonly latestOn: WeakMap<object, ActiveMock>;
  /** The function that each wrapper has replaced. */
  readonly originals: WeakMap<object, object>;
  /** The names of the patches that are in place. */
  readonly installed: Set<string>;
  /** How many mocks have been made. */
  serial: number;
  /** How many writes have been let through to the disk. */
  diskWrites: number;
  /** A real function is running. What it calls in turn is real too. */
  isInRealCall: boolean;
  /** The real working directory, while a mock has moved it. */
  home: string | undefined;
}

/** The value that is kept under `name` on node:fs, the one object that both builds and every runner's sandbox share. */
export function shared<T>(name: string, make: () => T): T {
  const key = Symbol.for(`stratafs.mock.${name}`);
  if (!(key in nodeFs)) Reflect.defineProperty(nodeFs, key, { value: make() });
  return Reflect.get(nodeFs, key);
}

export const state = shared<MockState>('state', () => ({
  process: { mocks: [], outer: undefined },
  scopes: new AsyncLocalStorage(),
  descriptors: new Map(),
  latestOn: new WeakMap(),
  originals: new WeakMap(),
  installed: new Set(),
  serial: 0,
  diskWrites: 0,
  isInRealCall: false,
  home: undefined,
}));

/** Runs `install` unless a copy of this package has done so. Patches stay for good, since work may outlive any mock. */
export function once(name: string, install: () => void): void {
  if (state.installed.has(name)) return;
  state.installed.add(name);
  install();
}

export type AnyFunction = (...args: unknown[]) => unknown;

/** Calls `fn` as if there were no mock, until it returns. */
export function callReal(fn: AnyFunction, self?: unknown, args: unknown[] = []): unknown {
  const { isInRealCall } = state;
  state.isInRealCall = true;
  try {
    return Reflect.apply(fn, self, args);
  } finally {
    state.isInRealCall = isInRealCall;
  }
}
