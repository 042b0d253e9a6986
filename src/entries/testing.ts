import { patch } from '../mock/patch';

export { type FsMock, mockFs, withMockFs } from '../mock/mock-fs';
export type { MockOptions } from '../mock/options';
export type { RunOptions, RunResult } from '../sandbox/run/options';
export * from '../testing/portable';

// Now rather than at the first mock, so that the modules which are loaded in between copy the wrappers.
patch();
