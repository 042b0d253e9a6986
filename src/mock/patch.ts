import nodeFs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { realFs } from '../backends/os/real-fs';
import type { NodeFs } from '../node/adapter';
import { type AnyFunction, redirect } from './redirect';
import { type ActiveMock, state } from './state';

/** Replaces the functions of `module`, but not its classes. Returns how to put them back. */
function patchModule(module: object, names: string[], inMock: (fs: NodeFs) => object): () => void {
  const patches = names
    .filter((name) => /^[a-z]/.test(name) && typeof Reflect.get(module, name) === 'function')
    .map((name) => {
      const original: AnyFunction = Reflect.get(module, name);
      return { name, original, standIn: redirect(name, original, (fs) => Reflect.get(inMock(fs), name)) };
    });
  for (const { name, standIn } of patches) Reflect.set(module, name, standIn);
  return () => {
    // What someone else has put on top since, such as a spy, is theirs to take off.
    for (const { name, original, standIn } of patches) {
      if (Reflect.get(module, name) === standIn) Reflect.set(module, name, original);
    }
  };
}

function patch(): void {
  if (state.unpatch) return;
  const { promises } = realFs;
  const undo = [
    patchModule(nodeFs, Object.keys(realFs), (fs) => fs),
    patchModule(promises, Object.keys(promises), (fs) => fs.promises),
  ];
  syncBuiltinESMExports();
  state.unpatch = () => {
    state.unpatch = undefined;
    for (const step of undo) step();
    syncBuiltinESMExports();
  };
}

/** Patches node:fs now and for good, so that functions which are copied from it follow later mocks. */
export function patchPermanently(): void {
  state.isPermanent = true;
  patch();
}

/** Sends node:fs to `mock`. Returns how to end that, which may be called at any time and more than once. */
export function activate(mock: ActiveMock): () => void {
  patch();
  state.mocks.push(mock);
  return () => {
    const index = state.mocks.indexOf(mock);
    if (index >= 0) state.mocks.splice(index, 1);
    if (state.mocks.length === 0 && !state.isPermanent) state.unpatch?.();
  };
}
