// What a mock has to do differently under jest.
import { createRequire } from 'node:module';
import { hostProcess } from '../host';

/** A test of whether the file that is running now has ended. The next one shares node:fs with it. */
export function endOfJestFile(): (() => boolean) | undefined {
  if (process === hostProcess) return undefined;
  try {
    // Jest answers this request itself, whether or not the package is installed.
    return createRequire(import.meta.url)('@jest/globals').jest.isEnvironmentTornDown;
  } catch {
    return undefined;
  }
}

interface Circus {
  readonly rootDescribeBlock?: { readonly hooks?: { readonly fn: unknown }[] };
}

/**
 * Jest runs `afterEach` hooks in the order they were defined. So that of a set-up file would end the mock before a
 * test file's own clean-up, which would then act on the disk.
 */
export function runJestHookLast(fn: () => void): void {
  const key = Object.getOwnPropertySymbols(globalThis).find(({ description }) => description === 'JEST_STATE_SYMBOL');
  const hooks = (key && (Reflect.get(globalThis, key) as Circus))?.rootDescribeBlock?.hooks ?? [];
  const at = hooks.findIndex((hook) => hook.fn === fn);
  if (at >= 0) hooks.push(...hooks.splice(at, 1));
}
