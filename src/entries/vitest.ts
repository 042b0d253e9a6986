// For vitest's `setupFiles`: patches node:fs, restores mocks when their test or file ends, and adds the matchers.
import { beforeAll, beforeEach, expect } from 'vitest';
import { type FsMatchers, matchers } from '../mock/matchers';
import { patch } from '../mock/patch';
import { restoreAll, restorerFromNow } from '../mock/runners/set-up';

export type { ContentMatcher, FsMatchers } from '../mock/matchers';

declare module 'vitest' {
  interface Assertion<T> extends FsMatchers<void> {}
}

patch();
expect.extend(matchers);

// These run after every `afterEach`, `afterAll` and other clean-up, which must still find the mock on.
beforeEach(({ onTestFinished }) => onTestFinished(restorerFromNow()));
beforeAll(() => restoreAll);
