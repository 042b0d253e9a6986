// `mock.require` and `mock.import`: Node's own loaders, for tests whose runner has put its own in their place.
import { isAbsolute, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkPath } from '../../core/arguments';
import type { ActiveMock } from '../active-mock';
import { HostModule, isNode } from '../host';
import { underMock } from '../scopes';
import { hookImport } from './import-hooks';

interface Loaders {
  require(request: string): unknown;
  import(specifier: string): Promise<unknown>;
}

/** The `require` and `import` of a module in the working directory. */
function loadersHere(): Loaders {
  if (!isNode) throw new Error('Modules can be loaded from a mock only on Node');
  const file = join(process.cwd(), '[mockFs].cjs');
  const module = new HostModule(file);
  module.filename = file;
  module.paths = HostModule._nodeModulePaths(process.cwd());
  module._compile('module.exports = { require, import: (specifier) => import(specifier) };', file, 'commonjs');
  return module.exports as Loaders;
}

export function requireFrom(mock: ActiveMock, request: string): unknown {
  checkPath(request, 'request');
  try {
    return underMock(mock, () => loadersHere().require(request));
  } finally {
    if (mock.isRestored) mock.modules.unload();
  }
}

export async function importFrom(mock: ActiveMock, specifier: string | URL): Promise<unknown> {
  const text = typeof specifier === 'object' && specifier?.href ? specifier.href : checkPath(specifier, 'specifier');
  const unhook = mock.isRestored ? hookImport(mock.modules) : undefined;
  try {
    return await underMock(mock, () => loadersHere().import(isAbsolute(text) ? pathToFileURL(text).href : text));
  } finally {
    unhook?.();
    if (mock.isRestored) mock.modules.unload();
  }
}
