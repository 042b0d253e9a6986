import nodeFs from 'node:fs';
import type { Adapter } from '../node/adapter';

export interface ActiveMock extends Adapter {
  /** Whether opening `path` reaches the real system even so. */
  letsThrough(path: unknown): boolean;
}

export interface MockState {
  /** Innermost last. */
  readonly mocks: ActiveMock[];
  /** Set while node:fs is patched. */
  unpatch: (() => void) | undefined;
  /** The patches stay when the last mock ends. */
  isPermanent: boolean;
  /** A real function is running. What it calls in turn is real too, even if that is an older stand-in. */
  isInRealCall: boolean;
}

const STATE = Symbol.for('stratafs.mockState');

if (!(STATE in nodeFs)) {
  const value: MockState = { mocks: [], unpatch: undefined, isPermanent: false, isInRealCall: false };
  Reflect.defineProperty(nodeFs, STATE, { value });
}

/** Kept on node:fs, the one object that the ESM build, the CommonJS build and each of jest's registries all share. */
export const state: MockState = Reflect.get(nodeFs, STATE);
