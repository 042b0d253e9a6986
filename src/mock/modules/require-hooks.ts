// Lets `require` and `require.resolve` find the modules of the current mock.
import { dirname, resolve } from 'node:path';
import { type CommonJsModule, HostModule } from '../host';
import { currentMock } from '../scopes';
import { type MockModules, showInCache } from './mock-modules';

function folderOf(parent: CommonJsModule | null | undefined): string {
  return parent?.filename ? dirname(parent.filename) : process.cwd();
}

function currentModules(): MockModules | undefined {
  const modules = currentMock()?.modules;
  showInCache(modules);
  return modules;
}

export function hookRequire(): void {
  const { _load, _resolveFilename } = HostModule;

  HostModule._load = function (request, parent, ...rest) {
    const modules = currentModules();
    const found = modules?.find(request, folderOf(parent), 'require');
    if (found?.isOwn) return modules?.require(found.file, parent);
    return _load.call(this, found?.file ?? request, parent, ...rest);
  };

  HostModule._resolveFilename = function (request, parent, isMain, options) {
    const modules = currentModules();
    if (modules) {
      for (const dir of Array.isArray(options?.paths) ? options.paths : [folderOf(parent)]) {
        const found = modules.find(request, resolve(dir), 'require');
        if (found) return found.file;
      }
    }
    return _resolveFilename.call(this, request, parent, isMain, options);
  };
}
