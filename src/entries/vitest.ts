// For vitest's `setupFiles`: patches node:fs, restores mocks when their test or file ends, and adds the matchers.
import { beforeAll, beforeEach, expect } from 'vitest';
import { type FsMatchers, matchers } from '../mock/matchers';
import { patch } from '../mock/patch';
import { restoreAll, restorerFromNow } from '../mock/runners/set-up';

export type { ContentMatcher, FsMatchers } from '../mock/matchers';

// Vitest's assertions also take in these. An augmentation of its module alone is lost if this file is imported first.
declare global {
  namespace jest {
    interface Matchers<R> extends FsMatchers<R> {}
  }
}

declare module 'vitest' {
  interface Assertion<T> extends FsMatchers<void> {}
}

patch();
expect.extend(matchers);

// These run after every `afterEach`, `afterAll` and other clean-up, which must still find the mock on.
beforeEach(({ onTestFinished }) => onTestFinished(restorerFromNow()));
beforeAll(() => restoreAll);
