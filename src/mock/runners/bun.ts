// What a mock has to do differently on Bun.
import nodeFs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { isBun } from '../host';
import { once, shared } from '../state';

const isGracefulFsOlder = shared('graceful-fs came first', () => Symbol.for('graceful-fs.queue') in nodeFs);

/** Bun has no binding to guard, so the copies that graceful-fs and fs-extra have taken would write to the disk unseen. */
export function checkBunSetUp(): void {
  if (!isBun || !isGracefulFsOlder) return;
  const message =
    'mockFs cannot keep fs-extra or graceful-fs off the real disk, because it was loaded before stratafs. ' +
    'Run bun with --preload stratafs/register.';
  throw Object.assign(new Error(message), { code: 'ERR_MOCK_FS_BYPASSED' });
}

/** Bun's node:path asks the system for the working directory, where Node's asks `process.cwd`. */
function followMockedDirectory(): void {
  const { resolve, relative } = path;
  path.resolve = (...parts) => resolve(process.cwd(), ...parts);
  path.relative = (from, to) => relative(path.resolve(from), path.resolve(to));
}

/** Bun ignores `syncBuiltinESMExports`. Only its module mocks can change what a named import is bound to. */
export function refreshBunImports(): void {
  if (!isBun) return;
  const { mock } = createRequire(import.meta.url)('bun:test');
  once('path on Bun', followMockedDirectory);
  const modules = { fs: nodeFs, 'fs/promises': nodeFs.promises, path, process };
  for (const [name, exports] of Object.entries(modules)) {
    // `require` gives what the factory returns, so that has to be the module itself and no copy.
    Reflect.defineProperty(exports, 'default', { value: exports, writable: true, configurable: true });
    mock.module(`node:${name}`, () => exports);
  }
}
