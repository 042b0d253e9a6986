// What all copies of this package in one process share about its mocks.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Driver } from '../core/driver/driver';
import type { NodeFs } from '../node/adapter';
import type { Backing } from './backing';
import type { MockModules } from './modules/mock-modules';
import type { OwnPaths } from './own-paths';
import { shared } from './shared';

/** A mock as the patches use it. `ActiveMock` implements it, and describes each member. */
export interface Mock {
  readonly serial: number;
  readonly scope: Scope;
  readonly backing: Backing;
  readonly driver: Driver;
  readonly ownPaths: OwnPaths;
  readonly nodeFs: NodeFs;
  readonly modules: MockModules;
  readonly directory: string | undefined;
  readonly isRestored: boolean;
  readonly allowsWorkerWrites: boolean;
  readonly hasOutlivedItsFile: (() => boolean) | undefined;
  locate(subject: unknown): string | undefined;
  aloneHas(path: string): boolean;
  letsThrough(path: unknown): boolean;
  chdir(directory: unknown): void;
  resolve(path: string): string;
  tidyUp(): void;
  end(): void;
  restore(): void;
}

/** Where a mock holds: in the whole process, or in the async work of one call of `withMockFs`. */
export interface Scope {
  /** Innermost last. */
  readonly mocks: Mock[];
  readonly outer: Scope | undefined;
}

interface MockState {
  readonly process: Scope;
  readonly scopes: AsyncLocalStorage<Scope>;
  /** The mock that opened each descriptor that is still open, whether or not it has been restored. */
  readonly descriptors: Map<number, Mock>;
  /** The last mock that each filesystem has served. */
  readonly latestOn: WeakMap<object, Mock>;
  /** The function that each wrapper has replaced. */
  readonly originals: WeakMap<object, object>;
  /** The names of the patches that are in place. */
  readonly installed: Set<string>;
  /** How many mocks have been made. */
  serial: number;
  /** A real function is running. What it calls in turn is real too. */
  isInRealCall: boolean;
  /** The real working directory, while a mock has moved it. */
  home: string | undefined;
}

export const state = shared<MockState>('state', () => ({
  process: { mocks: [], outer: undefined },
  scopes: new AsyncLocalStorage(),
  descriptors: new Map(),
  latestOn: new WeakMap(),
  originals: new WeakMap(),
  installed: new Set(),
  serial: 0,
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
