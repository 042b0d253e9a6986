// Node's module resolution, over a mock. Node's own resolver reads the disk natively, where no patch reaches.
import { posix } from 'node:path';
import { exports as exportsOf, imports as importsOf, type Package } from 'resolve.exports';
import { dirName, isAbsolute } from '../../core/paths';
import { HostModule } from '../host';
import type { ModuleFiles } from './module-files';

/** `import` takes a relative path as it is, where `require` also tries extensions and folders. */
export type Mode = 'import' | 'require';

interface Manifest {
  readonly dir: string;
  readonly json: Package & { type?: unknown };
}

function* foldersUpFrom(dir: string): Generator<string> {
  for (; dir !== '/'; dir = dirName(dir)) yield dir;
  yield dir;
}

/** One search for a module. Paths are portable. */
export class Resolution {
  /** Whether a package.json that the disk does not have has had a say. */
  isSteeredByMock = false;

  constructor(
    private readonly files: ModuleFiles,
    private readonly mode: Mode,
    private readonly conditions: readonly string[] = ['node', mode],
  ) {}

  /** The file that `request` names for a module in `dir`, with links not yet followed. */
  find(request: string, dir: string): string | undefined {
    if (request.startsWith('#')) return this.findImport(request, dir);
    if (!isAbsolute(request) && !/^\.\.?(?:\/|$)/.test(request)) return this.findInPackages(request, dir);
    const path = posix.resolve(dir, request);
    if (this.mode === 'import') return this.exactly(path);
    return /(?:^|\/)\.{0,2}$/.test(request) ? this.asFolder(path) : this.loosely(path);
  }

  /** The package.json that governs the files of `dir`. */
  scopeOf(dir: string): Manifest | undefined {
    for (const folder of foldersUpFrom(dir)) {
      if (folder.endsWith('/node_modules')) break;
      const manifest = this.manifestIn(folder);
      if (manifest) return manifest;
    }
    return undefined;
  }

  private findImport(request: string, dir: string): string | undefined {
    const scope = this.scopeOf(dir);
    const target = scope && this.lookUp(scope, request, importsOf, 'ERR_PACKAGE_IMPORT_NOT_DEFINED');
    if (!scope || target === undefined) return undefined;
    return target.startsWith('./')
      ? this.exactly(posix.join(scope.dir, target))
      : this.findInPackages(target, scope.dir);
  }

  private findInPackages(request: string, dir: string): string | undefined {
    const [, name = '', subpath = ''] = /^((?:@[^/]+\/)?[^/]+)(.*)$/s.exec(request) ?? [];
    const scope = this.scopeOf(dir);
    if (scope?.json.name === name && scope.json.exports) return this.findExport(scope, subpath);
    for (const folder of foldersUpFrom(dir)) {
      const root = posix.join(folder, 'node_modules', name);
      const manifest = this.manifestIn(root);
      if (manifest?.json.exports) return this.findExport(manifest, subpath);
      const found = this.mode === 'import' && subpath ? this.exactly(root + subpath) : this.loosely(root + subpath);
      if (found !== undefined) return found;
    }
    return undefined;
  }

  private findExport(manifest: Manifest, subpath: string): string | undefined {
    const target = this.lookUp(manifest, `.${subpath}`, exportsOf, 'ERR_PACKAGE_PATH_NOT_EXPORTED');
    return target === undefined ? undefined : this.exactly(posix.join(manifest.dir, target));
  }

  /** What the `exports` or `imports` of a package give for `key`. A real package's refusal is left to Node. */
  private lookUp({ dir, json }: Manifest, key: string, table: typeof exportsOf | typeof importsOf, code: string) {
    const isOwn = this.files.isOwn(posix.join(dir, 'package.json'));
    this.isSteeredByMock ||= isOwn;
    try {
      return table(json, key, { conditions: this.conditions, unsafe: true })?.[0];
    } catch (cause) {
      if (!isOwn) return undefined;
      throw Object.assign(new Error(`'${key}' is not defined in ${posix.join(dir, 'package.json')}`, { cause }), {
        code,
      });
    }
  }

  private exactly(path: string): string | undefined {
    return this.files.isFile(path) ? path : undefined;
  }

  private loosely(path: string): string | undefined {
    return this.exactly(path) ?? this.withExtension(path) ?? this.asFolder(path);
  }

  private withExtension(path: string): string | undefined {
    return Object.keys(HostModule._extensions)
      .map((extension) => path + extension)
      .find((candidate) => this.files.isFile(candidate));
  }

  private asFolder(dir: string): string | undefined {
    const main = this.manifestIn(dir)?.json.main;
    const index = (folder: string): string | undefined => this.withExtension(posix.join(folder, 'index'));
    if (typeof main !== 'string') return index(dir);
    this.isSteeredByMock ||= this.files.isOwn(posix.join(dir, 'package.json'));
    const path = posix.join(dir, main);
    return this.exactly(path) ?? this.withExtension(path) ?? index(path) ?? index(dir);
  }

  /** A package.json that is not valid counts as none: a test may well write one, and other modules must still load. */
  private manifestIn(dir: string): Manifest | undefined {
    const path = posix.join(dir, 'package.json');
    if (!this.files.isFile(path)) return undefined;
    try {
      return { dir, json: Object(JSON.parse(this.files.read(path))) };
    } catch {
      return undefined;
    }
  }
}
