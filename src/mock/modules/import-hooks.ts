// Lets `import` find the modules of the current mock, by whichever kind of loader hooks this Node has.
import { dirname } from 'node:path';
import { fileURLToPath, pathToFileURL, URL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { codeOf } from '../../core/driver-error';
import { HostModule } from '../host';
import { currentMock } from '../scopes';
import { shared } from '../shared';
import { once } from '../state';
import type { MockModules } from './mock-modules';

interface Loaded {
  readonly format: string;
  readonly source: string;
}

interface Registration {
  deregister(): void;
}

const imports = shared('imports', () => ({
  /** The URLs that have been resolved into a mock and are about to be loaded. */
  pending: new Map<string, MockModules>(),
  /** Those that Node has, or will have, in its cache. */
  seen: new WeakMap<MockModules, Set<string>>(),
  /** The exports of a CommonJS module, on their way to the ES module that stands for it. */
  exports: new Map<string, unknown>(),
  loadHook: undefined as Registration | undefined,
}));

/** The URL of what `specifier` names, if that is not what the disk would give. */
function resolveImport(specifier: string, parentUrl: string | undefined, conditions?: string[]): string | undefined {
  const modules = currentMock()?.modules;
  if (!modules) return undefined;
  const parent = parentUrl?.startsWith('file:') ? parentUrl : pathToFileURL(`${process.cwd()}/`).href;
  const isPath = /^(?:\.{0,2}\/|file:)/.test(specifier);
  if (!isPath && URL.canParse(specifier)) return undefined;
  const asked = isPath ? new URL(specifier, parent) : undefined;
  const dir = dirname(fileURLToPath(new URL('x', parent)));
  const found = modules.find(asked ? fileURLToPath(asked) : specifier, dir, 'import', conditions);
  if (!found?.isOwn) return found && pathToFileURL(found.file).href;
  const url = modules.urlOf(found.file, asked);
  const seen = imports.seen.get(modules) ?? new Set();
  if (!seen.has(url)) imports.pending.set(url, modules);
  imports.seen.set(modules, seen.add(url));
  return url;
}

function loadImport(url: string): Loaded | undefined {
  const modules = imports.pending.get(url);
  if (!modules) return undefined;
  imports.pending.delete(url);
  try {
    return sourceOf(modules, url);
  } catch (error) {
    // Node may ask again for what it failed to load.
    imports.seen.get(modules)?.delete(url);
    throw error;
  }
}

function sourceOf(modules: MockModules, url: string): Loaded {
  const file = fileURLToPath(url);
  const format = modules.formatOf(file);
  if (format === 'module' || format === 'json') return { format, source: modules.read(file) };
  if (format === 'other' && !file.endsWith('.cts')) {
    if (/\.m?ts$/.test(file) && Reflect.get(process.features, 'typescript')) {
      return { format: 'module-typescript', source: modules.read(file) };
    }
    throw Object.assign(new TypeError(`Unknown file extension for ${file}`), { code: 'ERR_UNKNOWN_FILE_EXTENSION' });
  }
  // Node would give CommonJS from a hook a lesser `require`, so it is loaded here and an ES module hands it on.
  const exports = modules.require(file);
  imports.exports.set(url, exports);
  const quote = JSON.stringify;
  const names = Object.keys(typeof exports === 'string' ? {} : Object(exports)).filter((name) => name !== 'default');
  const lines = [
    `import fs from 'node:fs';`,
    `const { exports } = fs[Symbol.for('stratafs.mock.imports')];`,
    `const all = exports.get(${quote(url)});`,
    `exports.delete(${quote(url)});`,
    'export default all;',
    ...names.map((name, at) => `const $${at} = all[${quote(name)}]; export { $${at} as ${quote(name)} };`),
  ];
  return { format: 'module', source: lines.join('\n') };
}

type Next<C> = (subject: string, context: C) => unknown;

interface ResolveContext {
  readonly parentURL?: string;
  readonly conditions: Iterable<string>;
}

/** A load hook changes how Node loads all CommonJS, so there is one only while a module of a mock is on its way. */
function load(url: string, context: object, next: Next<object>): unknown {
  try {
    const loaded = loadImport(url);
    return loaded ? { ...loaded, shortCircuit: true } : next(url, context);
  } finally {
    dropIdleLoadHook();
  }
}

function dropIdleLoadHook(): void {
  if (imports.pending.size > 0) return;
  imports.loadHook?.deregister();
  imports.loadHook = undefined;
}

function resolve(specifier: string, context: ResolveContext, next: Next<ResolveContext>): unknown {
  const conditions = [...context.conditions];
  const url = conditions.includes('require') ? undefined : resolveImport(specifier, context.parentURL, conditions);
  if (url === undefined) return next(specifier, context);
  if (imports.pending.size > 0) imports.loadHook ??= HostModule.registerHooks?.({ load });
  return { url, shortCircuit: true };
}

/** For the hooks thread. The work has been done by the time a request gets there. */
const THREAD_HOOKS = `
export const resolve = (url, context, next) => (/[?&]stratafs=\\d+(#|$)/.test(url) ? { url, shortCircuit: true } : next(url, context));
export const load = (url, context, next) => (context.stratafs ? { ...context.stratafs, shortCircuit: true } : next(url, context));`;

/**
 * Before Node 22.15, hooks run on a thread of their own. From there they could not tell which mock an import is under,
 * and asking this thread would deadlock while it waits in `import.meta.resolve`. So requests are answered as they leave.
 */
function hookThread(): void {
  const { postMessage } = Worker.prototype;
  Worker.prototype.postMessage = function (this: Worker, ...given: Parameters<Worker['postMessage']>) {
    const { method, args } = (given[0] ?? {}) as { method?: unknown; args?: [string, unknown] };
    if (args && Object.getPrototypeOf(this) !== Worker.prototype && this.constructor.name === 'InternalWorker') {
      if (method === 'resolve') args[0] = resolveImport(args[0], args[1] as string | undefined) ?? args[0];
      if (method === 'load') args[1] = { ...(args[1] as object), stratafs: loadImport(args[0]) };
    }
    Reflect.apply(postMessage, this, given);
  };
  try {
    HostModule.register?.(`data:text/javascript,${encodeURIComponent(THREAD_HOOKS)}`);
  } catch (error) {
    // The permission model may forbid threads. All else that a mock does still works.
    if (codeOf(error) !== 'ERR_ACCESS_DENIED') throw error;
  }
}

/** Sends imports to the current mock. Call what it returns when `modules` are no longer wanted. */
export function hookImport(modules: MockModules): () => void {
  const registration = HostModule.registerHooks?.({ resolve });
  if (!registration) once('hooks thread', hookThread);
  return () => {
    registration?.deregister();
    for (const [url, owner] of imports.pending) if (owner === modules) imports.pending.delete(url);
    imports.seen.delete(modules);
    dropIdleLoadHook();
  };
}
