// The mock sends node:fs to memory, so that a test needs no temp folder and cannot change the disk.
//
// This file has the public API. patch.ts wraps the functions of node:fs, redirect.ts decides where each call goes, and
// backing.ts builds the filesystem that takes it. guard.ts and workers.ts refuse the writes that bypass it.
import { types } from 'node:util';
import type { MemMapFs } from '../backends/memory/mem-map-fs';
import type { Fs } from '../core/api/fs';
import { checkFunction } from '../core/arguments';
import type { FileTree } from '../core/file-tree/values';
import type { CopyOnWriteFs } from '../layers/copy-on-write/copy-on-write-fs';
import type { RunOptions, RunResult } from '../sandbox/run/options';
import type { ActiveMock } from './active-mock';
import { importFrom, requireFrom } from './modules/direct';
import type { MockOptions } from './options';
import { inNewScope } from './scopes';
import { startMock } from './start';

/** A mock of node:fs. Its functions need no `this`, and disposing of it restores it. */
export interface FsMock<F extends Fs = Fs> extends Disposable {
  /** What node:fs acts on. It can still be read after `restore`. */
  readonly fs: F;
  /**
   * Gives node:fs and the working directory back to the mock that was there before, or to the disk. Async work that
   * began under this mock stays with it, and so do its descriptors. A second call does nothing.
   */
  restore(): void;
  /** Node's own `require`, from the mock's working directory, for a test whose runner has replaced it. */
  require<T = unknown>(request: string): T;
  /** Node's own `import()`, from the mock's working directory, for a test whose runner has replaced it. */
  import<T = Record<string, unknown>>(specifier: string | URL): Promise<T>;
  /**
   * Runs a real program, which sees the working directory as the mock shows it. What it changes there lands in the
   * mock. Outside that folder it reads and writes the disk. `restore()` kills it.
   */
  run(command: string, args?: readonly string[], options?: RunOptions): Promise<RunResult>;
}

type Hidden = MockOptions & { readonly hideDisk: true };
type Shown = MockOptions & { readonly hideDisk?: false | undefined };

function handleOf(mock: ActiveMock): FsMock {
  const restore = (): void => mock.restore();
  return {
    get fs() {
      return mock.fs;
    },
    restore,
    require: (request) => requireFrom(mock, request) as never,
    import: (specifier) => importFrom(mock, specifier) as never,
    run: (command, args, options) => mock.run(command, args, options),
    [Symbol.dispose]: restore,
  };
}

/**
 * Sends node:fs and node:fs/promises, however they were imported, to memory until `restore()`.
 *
 * `files` are shown over the real disk. Other reads fall through to the disk, and every write stays in memory. Relative
 * keys start at the working directory. `fs.changes()` on the result lists what has been written since.
 *
 * @example
 * import { readFileSync } from 'node:fs';
 * const mock = mockFs({ '/etc/app.json': '{}' });
 * readFileSync('/etc/app.json', 'utf8'); // => '{}'
 * mock.restore();
 */
export function mockFs(files?: FileTree, options?: Shown): FsMock<CopyOnWriteFs<true>>;
/** With `hideDisk`, there is nothing but `files`, the working directory and the temp folder. */
export function mockFs(files: FileTree | undefined, options: Hidden): FsMock<MemMapFs>;
/** `fs` replaces the disk wholly. The working directory and the temp folder are made in it if they are missing. */
export function mockFs<F extends Fs>(fs: F, options?: MockOptions): FsMock<F>;
/** For arguments whose kind is known only when the program runs. */
export function mockFs(filesOrFs?: FileTree | Fs, options?: MockOptions): FsMock;
export function mockFs(filesOrFs: FileTree | Fs = {}, options?: MockOptions): FsMock {
  return handleOf(startMock(filesOrFs, options));
}

/**
 * Calls `fn` under a mock that only `fn` and its async work see, and returns its result. Calls that overlap in time do
 * not disturb each other, so this suits concurrent tests. The other arguments are those of {@link mockFs}.
 *
 * @example
 * import { readFile } from 'node:fs/promises';
 * await withMockFs({ '/etc/app.json': '{}' }, () => readFile('/etc/app.json', 'utf8')); // => '{}'
 */
export function withMockFs<T>(files: FileTree, fn: (mock: FsMock<CopyOnWriteFs<true>>) => T, options?: Shown): T;
/** With `hideDisk`, there is nothing but `files`, the working directory and the temp folder. */
export function withMockFs<T>(files: FileTree, fn: (mock: FsMock<MemMapFs>) => T, options: Hidden): T;
/** `fs` replaces the disk wholly, for `fn` and its async work. */
export function withMockFs<F extends Fs, T>(fs: F, fn: (mock: FsMock<F>) => T, options?: MockOptions): T;
/** For arguments whose kind is known only when the program runs. */
export function withMockFs<T>(filesOrFs: FileTree | Fs, fn: (mock: FsMock) => T, options?: MockOptions): T;
export function withMockFs(filesOrFs: FileTree | Fs, fn: (mock: never) => unknown, options?: MockOptions): unknown {
  checkFunction(fn, 'fn');
  return inNewScope(() => {
    const mock = startMock(filesOrFs, options);
    const tidyUp = (): void => {
      for (const each of mock.scope.mocks.toReversed()) each.tidyUp();
    };
    let result: unknown;
    try {
      result = fn(handleOf(mock) as never);
      return types.isPromise(result) ? result.finally(tidyUp) : result;
    } finally {
      if (!types.isPromise(result)) tidyUp();
    }
  });
}
