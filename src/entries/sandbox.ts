export { type DiffOptions, diff, diffSync } from '../sandbox/diff/diff';
export { openSandbox, openSandboxSync } from '../sandbox/open';
export type { SandboxOptions } from '../sandbox/options';
export type { RefusedChange, RunOptions, RunResult, RunStrategy, StdioMode } from '../sandbox/run/options';
export { Sandbox } from '../sandbox/sandbox';
