// What a mock has to do differently on Bun.
import nodeFs from 'node:fs';
import { createRequire } from 'node:module';
import { isBun } from '../host';

/** Bun ignores `syncBuiltinESMExports`. Only its module mocks can change what a named import is bound to. */
export function refreshBunImports(): void {
  if (!isBun) return;
  const { mock } = createRequire(import.meta.url)('bun:test');
  const modules = { fs: nodeFs, 'fs/promises': nodeFs.promises };
  for (const [name, exports] of Object.entries(modules)) {
    mock.module(`node:${name}`, () => ({ ...exports, default: exports }));
  }
}
