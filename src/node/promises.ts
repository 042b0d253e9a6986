// The counterpart of node:fs/promises.
import { realFs } from '../backends/os/real-fs';
import { asObject } from './arguments';
import { type Operation, onPath } from './call';
import type { AnyFunction, Context } from './context';
import { coded } from './errors';
import { FileHandle } from './file-handle';
import { callAsync, promiseForm } from './forms';
import { functionMakers, lazyModule } from './lazy-module';
import { BY_PATH } from './operations';
import { GlobSearch } from './operations/glob';
import { nativeRealpath } from './operations/realpath';
import { mkdtempDisposable } from './operations/temp';
import { watchEvents } from './watch';

type AsyncFunction = (...args: unknown[]) => Promise<unknown>;

function takingHandle(method: 'readFile' | 'writeFile' | 'appendFile') {
  return (form: AsyncFunction): AnyFunction =>
    (file, first, second) =>
      file instanceof FileHandle ? file[method](first, second) : form(file, first, second);
}

/** What some functions do around the promise form of their operation. */
const WRAPPERS: Record<string, (form: AsyncFunction, context: Context) => AnyFunction> = {
  open:
    (form, context) =>
    async (...args) =>
      new FileHandle(context, (await form(...args)) as number),
  mkstemp:
    (form, context) =>
    async (...args) => {
      const { path, fd } = (await form(...args)) as { path: unknown; fd: number };
      return { __proto__: null, path, handle: new FileHandle(context, fd) };
    },
  readFile: takingHandle('readFile'),
  writeFile: takingHandle('writeFile'),
  appendFile: takingHandle('appendFile'),
  glob: (_form, context) =>
    async function* (pattern, options) {
      const search = new GlobSearch(context, pattern, asObject(options));
      while (!search.isDone) yield* await callAsync(onPath('scandir', undefined, () => search.advance()));
    },
};

const OPERATIONS: Record<string, Operation> = { ...BY_PATH, realpath: nativeRealpath, mkdtempDisposable };

export const promisesOf = lazyModule<Context>({
  ...functionMakers(OPERATIONS, (context: Context, operation, name) => {
    const form = promiseForm(context, operation, name);
    return WRAPPERS[name]?.(form, context) ?? form;
  }),
  lchmod: () =>
    async function lchmod() {
      throw coded(Error, 'ERR_METHOD_NOT_IMPLEMENTED', 'The lchmod() method is not implemented');
    },
  watch: (context) =>
    function watch(path: unknown, options: unknown) {
      return watchEvents(context, path, options);
    },
  constants: () => realFs.constants,
});
