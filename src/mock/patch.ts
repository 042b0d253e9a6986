// Puts the wrappers on node:fs and node:fs/promises. They stay for good, and pass calls on while no mock is on.
import nodeFs from 'node:fs';
import { realFs } from '../backends/os/real-fs';
import type { NodeFs } from '../node/adapter';
import { HostModule } from './host';
import { redirect } from './redirect';
import { patchBun } from './runners/bun';
import { refreshVitestImports } from './runners/vitest';
import { shared } from './shared';
import { type AnyFunction, callReal, state } from './state';
import { patchProcess } from './working-directory';

interface Patch {
  readonly module: Record<string, unknown>;
  readonly name: string;
  readonly original: AnyFunction;
  readonly wrapper: AnyFunction;
}

/** A patch for each of the functions in `names`. Classes are left alone. */
function patchesFor(module: object, names: string[], inMock: (fs: NodeFs) => object): Patch[] {
  return names
    .filter((name) => /^[a-z]/.test(name) && typeof Reflect.get(module, name) === 'function')
    .map((name) => {
      const original: AnyFunction = Reflect.get(module, name);
      const wrapper = redirect(name, original, (fs) => Reflect.get(inMock(fs), name));
      return { module: module as Patch['module'], name, original, wrapper };
    });
}

/** `fn`, with all that it calls in turn kept from the mock and let through the guard. */
function alwaysReal(fn: AnyFunction): AnyFunction {
  const real = (...args: unknown[]): unknown => callReal(fn, undefined, args);
  const { native } = fn as { native?: AnyFunction };
  return native ? Object.assign(real, { native: alwaysReal(native) }) : real;
}

function makePatches(): Patch[] {
  const { promises } = realFs;
  const ofFs = patchesFor(nodeFs, Object.keys(realFs), (fs) => fs);
  for (const { name } of ofFs) {
    const saved: unknown = Reflect.get(realFs, name);
    if (typeof saved === 'function') Reflect.set(realFs, name, alwaysReal(saved as AnyFunction));
  }
  return [...ofFs, ...patchesFor(promises, Object.keys(promises), (fs) => fs.promises)];
}

let hasRefreshedImports = false;

/**
 * Puts each wrapper in place, unless it is there. What someone has put on top of one, such as a spy, is theirs to
 * take off. An original comes back when a spy from before the patch is removed.
 */
export function patch(): void {
  let isChanged = false;
  for (const { module, name, original, wrapper } of shared('patches', makePatches)) {
    if (module[name] !== original) continue;
    module[name] = wrapper;
    isChanged = true;
  }
  if (hasRefreshedImports && !isChanged) return;
  hasRefreshedImports = true;
  patchProcess();
  if (isChanged) HostModule.syncBuiltinESMExports();
  refreshVitestImports();
  patchBun();
}

/** What a test has put on node:fs in place of the wrapper `name`, if anything. */
export function stubOf(name: string): AnyFunction | undefined {
  const present = Reflect.get(nodeFs, name);
  return state.originals.has(present) ? undefined : present;
}
