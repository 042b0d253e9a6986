// What a mock has to do differently on Bun.
import nodeFs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import threads from 'node:worker_threads';
import { isBun } from '../host';
import { once } from '../state';
import { guardBun } from './bun-guard';

/** Bun's node:path asks the system for the working directory, where Node's asks `process.cwd`. */
function followMockedDirectory(): void {
  const { resolve, relative } = path;
  path.resolve = (...parts) => resolve(process.cwd(), ...parts);
  path.relative = (from, to) => relative(path.resolve(from), path.resolve(to));
}

/** Bun ignores `syncBuiltinESMExports`. Only its module mocks can change what a named import is bound to. */
export function patchBun(): void {
  if (!isBun) return;
  const { mock } = createRequire(import.meta.url)('bun:test');
  once('Bun', () => {
    followMockedDirectory();
    guardBun();
  });
  const modules = { fs: nodeFs, 'fs/promises': nodeFs.promises, path, process, worker_threads: threads };
  for (const [name, exports] of Object.entries(modules)) {
    // `require` gives what the factory returns, so that has to be the module itself and no copy.
    Reflect.defineProperty(exports, 'default', { value: exports, writable: true, configurable: true });
    mock.module(`node:${name}`, () => exports);
  }
}
