// For jest's `setupFilesAfterEnv`: patches node:fs, restores mocks when their test ends, and adds the matchers.
import { afterEach, beforeAll, beforeEach, expect } from '@jest/globals';
import { type FsMatchers, matchers } from '../mock/matchers';
import { patch } from '../mock/patch';
import { runJestHookLast } from '../mock/runners/jest';
import { restorerFromNow } from '../mock/runners/set-up';

export type { ContentMatcher, FsMatchers } from '../mock/matchers';

declare global {
  namespace jest {
    interface Matchers<R> extends FsMatchers<R> {}
  }
}

declare module 'expect' {
  interface Matchers<R> extends FsMatchers<R> {}
}

patch();
expect.extend(matchers);

let restore: (() => void) | undefined;

function restoreMocksOfTest(): void {
  restore?.();
}

beforeAll(() => runJestHookLast(restoreMocksOfTest));
beforeEach(() => {
  restore = restorerFromNow();
});
afterEach(restoreMocksOfTest);
