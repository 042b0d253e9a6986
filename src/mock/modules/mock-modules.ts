// The modules of one mock: finds them, tells their format, and loads those that are CommonJS or JSON.
import { dirname, extname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { hostPaths } from '../../backends/os/host-paths';
import type { Driver } from '../../core/driver/driver';
import { dirName } from '../../core/paths';
import { type CommonJsModule, HostModule } from '../host';
import type { OwnPaths } from '../own-paths';
import { shared } from '../shared';
import { ModuleFiles } from './module-files';
import { type Mode, Resolution } from './resolve';

const { fromHost, toHost } = hostPaths();

export type Format = 'commonjs' | 'module' | 'json' | 'other';

export interface Found {
  /** As the host spells it. */
  readonly file: string;
  /** If not, it is a file of the disk that only the mock leads to. */
  readonly isOwn: boolean;
}

/** `require.cache` holds the modules of one mock at a time: that of the code that last used it. */
const resident = shared('resident', () => ({ modules: undefined as MockModules | undefined }));

/** Makes `require.cache` show `modules` in place of the real ones, or only the real ones. */
export function showInCache(modules: MockModules | undefined): void {
  if (resident.modules === modules) return;
  resident.modules?.leaveCache();
  resident.modules = modules;
  modules?.enterCache();
}

let facades = 0;

function isCommonJs(source: string): boolean {
  try {
    compileFunction(source, ['exports', 'require', 'module', '__filename', '__dirname']);
    return true;
  } catch (error) {
    return !/\b(?:import|export|await)\b/.test((error as Error).message);
  }
}

export class MockModules {
  private readonly files: ModuleFiles;
  private readonly loaded = new Map<string, CommonJsModule>();
  /** The real modules whose places in `require.cache` these have taken. */
  private readonly displaced = new Map<string, CommonJsModule | undefined>();

  constructor(
    driver: Driver,
    private readonly ownPaths: OwnPaths,
    private readonly serial: number,
  ) {
    this.files = new ModuleFiles(driver);
  }

  /** What `request` names for a module in `dir`, if that is not what the disk would give. */
  find(request: string, dir: string, mode: Mode, conditions?: readonly string[]): Found | undefined {
    if (HostModule.isBuiltin(request)) return undefined;
    const resolution = new Resolution(this.files, mode, conditions);
    const path = resolution.find(fromHost(request), fromHost(dir));
    if (path === undefined || !(resolution.isSteeredByMock || this.files.isOwn(path))) return undefined;
    const real = this.files.realpath(path);
    return { file: resolve(toHost(real)), isOwn: this.files.isOwn(real) };
  }

  /** Node loads an ES module once for each URL, so each mock has URLs of its own. */
  urlOf(file: string, { search = '', hash = '' } = {}): string {
    const query = search.replace(/[?&]stratafs=\d+$/, '');
    return `${pathToFileURL(file).href}${query}${query ? '&' : '?'}stratafs=${this.serial}${hash}`;
  }

  read(file: string): string {
    return this.files.read(fromHost(file));
  }

  formatOf(file: string): Format {
    const extension = extname(file);
    const known = ({ '.cjs': 'commonjs', '.mjs': 'module', '.json': 'json' } as const)[extension];
    if (known || (extension !== '.js' && extension !== '')) return known ?? 'other';
    const type = new Resolution(this.files, 'require').scopeOf(dirName(fromHost(file)))?.json.type;
    if (type === 'module' || type === 'commonjs') return type;
    return isCommonJs(this.read(file)) ? 'commonjs' : 'module';
  }

  /** As `require`, for a file of the mock's own. Deleting it from `require.cache` makes it load afresh. */
  require(file: string, parent?: CommonJsModule | null): unknown {
    showInCache(this);
    const known = this.loaded.get(file);
    if (known && HostModule._cache[file] === known) return known.exports;
    const module = new HostModule(file, parent);
    this.loaded.set(file, module);
    this.putInCache(file, module);
    try {
      this.evaluate(module, file);
    } catch (error) {
      showInCache(this);
      this.takeFromCache(file);
      this.loaded.delete(file);
      throw error;
    }
    return module.exports;
  }

  /** Gives `require.cache` back to the real modules. */
  unload(): void {
    if (resident.modules === this) showInCache(undefined);
  }

  enterCache(): void {
    for (const [file, module] of this.loaded) this.putInCache(file, module);
  }

  leaveCache(): void {
    for (const [file, module] of this.loaded) {
      if (HostModule._cache[file] !== module) this.loaded.delete(file);
      this.takeFromCache(file);
    }
  }

  private putInCache(file: string, module: CommonJsModule): void {
    if (!this.displaced.has(file)) this.displaced.set(file, HostModule._cache[file]);
    HostModule._cache[file] = module;
  }

  private takeFromCache(file: string): void {
    const real = this.displaced.get(file);
    this.displaced.delete(file);
    if (real) HostModule._cache[file] = real;
    else delete HostModule._cache[file];
  }

  private evaluate(module: CommonJsModule, file: string): void {
    module.filename = file;
    module.paths = HostModule._nodeModulePaths(dirname(file));
    const format = this.formatOf(file);
    const compiler = format === 'other' ? HostModule._extensions[extname(file)] : undefined;
    if (format === 'json') module.exports = this.parse(file);
    else if (format === 'module') module.exports = this.requireEsm(file);
    else if (compiler) {
      // A compiler such as tsx reads the file itself, and would otherwise be sent to the disk.
      this.ownPaths.claim(fromHost(file));
      compiler(module, file);
    } else {
      const isTypeScript = /\.[cm]?ts$/.test(file) && Reflect.get(process.features, 'typescript');
      module._compile(this.read(file), file, isTypeScript ? 'typescript' : 'commonjs');
    }
    module.loaded = true;
  }

  private parse(file: string): unknown {
    try {
      return JSON.parse(this.read(file));
    } catch (error) {
      throw Object.assign(error as Error, { message: `${file}: ${(error as Error).message}` });
    }
  }

  /** Node would keep the module under the file's plain URL for good, so one with a new name imports it. */
  private requireEsm(file: string): unknown {
    if (!HostModule.registerHooks || !Reflect.get(process.features, 'require_module')) {
      const message = `require() of ES Module ${file} in a mock needs Node 22.15 or later. Use import() instead.`;
      throw Object.assign(new Error(message), { code: 'ERR_REQUIRE_ESM' });
    }
    const name = `${file}.${this.serial}-${++facades}.mjs`;
    const facade = new HostModule(name);
    const source = `import * as all from ${JSON.stringify(this.urlOf(file))}; export { all as 'module.exports' };`;
    facade._compile(source, name, 'module');
    const namespace = facade.exports as Record<string, unknown>;
    return 'module.exports' in namespace ? namespace['module.exports'] : namespace;
  }
}
