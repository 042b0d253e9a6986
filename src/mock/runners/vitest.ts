// What a mock has to do differently under vitest. It relies on vitest's globals, and does nothing where they are missing.
import { onDisk } from '../scopes';
import { type AnyFunction, state } from '../state';

interface VitestWorker {
  readonly filepath?: string;
  readonly current?: { readonly file?: { readonly result?: { readonly duration?: number } } };
  readonly config?: { readonly snapshotOptions?: { readonly snapshotEnvironment?: Record<string, unknown> } };
}

interface SyntheticModule {
  readonly status: string;
  readonly namespace: Record<string, unknown> & { readonly default: Record<string, unknown> };
  setExport(name: string, value: unknown): void;
}

interface VmContext {
  readonly externalModulesExecutor?: { readonly cjs?: { readonly moduleCache?: Map<string, SyntheticModule> } };
}

const globals = globalThis as { __vitest_worker__?: VitestWorker; __vitest_vm_context__?: VmContext };

/** The vm pools copy the named exports of a built-in module when it is first imported. This updates the copies. */
export function refreshVitestImports(): void {
  const modules = globals.__vitest_vm_context__?.externalModulesExecutor?.cjs?.moduleCache ?? [];
  for (const [id, module] of modules) {
    if (!/^(?:node:)?(?:fs|fs\/promises|process)$/.test(id) || module.status !== 'evaluated') continue;
    const { default: exports } = module.namespace;
    for (const name of Object.keys(module.namespace)) {
      if (/^[a-z]/.test(name) && state.originals.has(exports[name] as object)) module.setExport(name, exports[name]);
    }
  }
}

/** `toMatchFileSnapshot` takes any path, even one that is the test's own. */
export function keepVitestSnapshotsOnDisk(): void {
  const environment = globals.__vitest_worker__?.config?.snapshotOptions?.snapshotEnvironment ?? {};
  for (const name of ['readSnapshotFile', 'saveSnapshotFile', 'removeSnapshotFile']) {
    const original = environment[name] as AnyFunction | undefined;
    if (!original || state.originals.has(original)) continue;
    const wrapper = (...args: unknown[]): unknown => onDisk(() => original.apply(environment, args));
    state.originals.set(wrapper, original);
    environment[name] = wrapper;
  }
}

/** A test of whether the file that is running now has ended. Without isolation, the next one shares node:fs with it. */
export function endOfVitestFile(): (() => boolean) | undefined {
  const worker = globals.__vitest_worker__;
  if (worker?.filepath === undefined) return undefined;
  const { filepath } = worker;
  const file = worker.current?.file;
  return () => worker.filepath !== filepath || file?.result?.duration !== undefined;
}
