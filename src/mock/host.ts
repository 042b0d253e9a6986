// Node's own objects. Jest and vitest's vm pools hand the code that they run imitations of these.
import Module from 'node:module';
import { runInThisContext } from 'node:vm';

export const isBun = process.versions.bun !== undefined;

export const isDeno = process.versions.deno !== undefined;

/** Whether Node's internals are there to be relied on. Bun and Deno imitate only its public API. */
export const isNode = !isBun && !isDeno;

export const hostProcess: NodeJS.Process = isNode ? runInThisContext('process') : process;

/** A CommonJS module, with the members that loaders have always used. */
export interface CommonJsModule {
  exports: unknown;
  filename: string | null;
  loaded: boolean;
  paths: string[];
  _compile(source: string, filename: string, format?: string): void;
}

type Parent = CommonJsModule | null | undefined;

export interface ModuleLoader {
  new (id: string, parent?: Parent): CommonJsModule;
  _cache: Record<string, CommonJsModule | undefined>;
  _extensions: Record<string, ((module: CommonJsModule, filename: string) => void) | undefined>;
  _load(request: string, parent: Parent, ...rest: unknown[]): unknown;
  _resolveFilename(request: string, parent: Parent, isMain?: boolean, options?: { paths?: string[] }): string;
  _nodeModulePaths(dir: string): string[];
  isBuiltin(name: string): boolean;
  register?(url: string): void;
  registerHooks?(hooks: object): { deregister(): void };
  syncBuiltinESMExports(): void;
}

function findLoader(): unknown {
  // Jest's is a subclass of Node's.
  const Base = Object.getPrototypeOf(Module);
  return hostProcess.getBuiltinModule?.('node:module') ?? ('_load' in Base ? Base : Module);
}

export const HostModule = findLoader() as ModuleLoader;
