// Lets `process.cwd` and `process.chdir` follow a mock.
import { realFs } from '../backends/os/real-fs';
import { hostProcess } from './host';
import { currentMock } from './scopes';
import { type AnyFunction, callReal, type Mock, state } from './state';

/** Spies of jest, vitest, bun, node:test and sinon. Tests ask them about their calls, so they must stay on top. */
function isSpy(fn: object): boolean {
  return 'isSinonProxy' in fn || Reflect.get(fn, 'mock') !== undefined;
}

function replace(owner: object, name: string, inMock: (mock: Mock, ...args: unknown[]) => unknown): void {
  const original: AnyFunction = Reflect.get(owner, name);
  if (state.originals.has(original) || isSpy(original)) return;
  function wrapper(this: unknown, ...args: unknown[]): unknown {
    const mock = currentMock();
    const isMocked = mock && (name === 'chdir' || mock.directory !== undefined);
    return isMocked ? inMock(mock, ...args) : Reflect.apply(original, this, args);
  }
  // vitest looks for the mark that Node puts on functions that a worker thread lacks.
  Object.defineProperty(Object.assign(wrapper, original), 'name', { value: name });
  state.originals.set(wrapper, original);
  Reflect.set(owner, name, wrapper);
}

/**
 * Puts the wrappers on top. That has to be done again before a mock's directory changes, because graceful-fs wraps
 * `process.cwd` in a cache as it loads. Under jest, tests have one `process` and `node:path` another.
 */
export function patchProcess(): void {
  for (const owner of new Set([process, hostProcess])) {
    replace(owner, 'cwd', (mock) => mock.directory);
    replace(owner, 'chdir', (mock, path) => mock.chdir(path));
  }
}

/**
 * Moves the real working directory to that of the process's innermost mock, so that child processes start there.
 * If the disk lacks that folder, or there is no mock, it goes back to where it was.
 */
export function moveRealDirectory(): void {
  const wanted = state.process.mocks.at(-1)?.directory;
  callReal(() => {
    state.home ??= hostProcess.cwd();
    const target = wanted !== undefined && realFs.existsSync(wanted) ? wanted : state.home;
    if (wanted === undefined) state.home = undefined;
    for (const owner of new Set([process, hostProcess])) {
      try {
        // Through every wrapper, so that graceful-fs empties its cache.
        if (!isSpy(owner.chdir)) owner.chdir(target);
      } catch {
        // A worker thread has no directory of its own, and the folder may be one that only the mock can enter.
      }
    }
  });
}
