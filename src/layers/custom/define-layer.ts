// A layer from a user's functions: `HookedDriver` on top, and under it `EncodedDriver` if content is to be converted.
import { driverOf, Fs } from '../../core/api/fs';
import { EncodedDriver } from './encoded-driver';
import { HookedDriver } from './hooked-driver';
import { checkHooks, hasAsyncHook, type LayerHooks } from './hooks';

/** The names of the hooks in `Hooks` that return promises. */
type AsyncHooks<Hooks> = {
  [Name in keyof Hooks]: Hooks[Name] extends (...args: never[]) => infer Result
    ? [Result] extends [never]
      ? never
      : unknown extends Result
        ? never
        : Result extends PromiseLike<unknown>
          ? Name
          : never
    : never;
}[keyof Hooks];

/**
 * A layer over `source`, made from ordinary functions. Every route to the data passes through them: whole-file calls,
 * open files, streams, `copy`, the node:fs adapter and the layers above. With an `async` hook it has no `Sync` forms.
 *
 * @example
 * ```ts
 * import { defineLayer, MemMapFs } from 'stratafs';
 *
 * const keepsEverything = defineLayer(MemMapFs.from({ '/a': 'text' }), { before: ({ op }) => op !== 'remove' });
 * await keepsEverything.remove('/a').catch((error) => error.code); // => 'EACCES'
 * ```
 * @throws {TypeError} If a hook is unknown or is no function, or if only one of `encode` and `decode` is given.
 */
export function defineLayer<CanBlock extends boolean, Hooks extends LayerHooks>(
  source: Fs<CanBlock>,
  hooks: Hooks & LayerHooks,
): Fs<[Exclude<AsyncHooks<Hooks>, undefined>] extends [never] ? CanBlock : false>;
export function defineLayer(source: Fs, hooks: LayerHooks): Fs {
  const stored = driverOf(source, 'source');
  const { name = 'CustomLayer', encode } = checkHooks(hooks);
  const decoded = encode ? new EncodedDriver(stored, hooks) : stored;
  const { capabilities } = decoded;
  const limited = hasAsyncHook(hooks) ? Object.freeze({ ...capabilities, sync: false }) : capabilities;
  return new Fs(new HookedDriver(name, decoded, stored, hooks, limited));
}
