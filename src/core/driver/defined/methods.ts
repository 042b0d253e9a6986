// Calls the methods of a custom backend, blocking or async, and turns what they throw into a driver's errors.
import { DriverError, isDriverError, toDriverError, unsupported } from '../../driver-error';
import { done, io, map, type Task } from '../../task';
import type { FileWriter, Primitives } from './primitives';

export type Hooks = Required<Omit<Primitives<true>, 'name' | 'sync' | 'capabilities'>>;
export type BackendMethods = Methods<Hooks>;
export type WriterMethods = Methods<Required<FileWriter<true>>>;

export function asDriverError(error: unknown): DriverError {
  const failure = toDriverError(error);
  return isDriverError(failure) ? failure : new DriverError('EIO', { cause: error });
}

function rethrow(error: unknown): never {
  throw asDriverError(error);
}

/** For a result of the wrong shape. */
export function misbehaved(method: string, what: string): never {
  throw new DriverError('EIO', { detail: `the "${method}" method returned ${what}` });
}

/** An object of the user's. `M` gives its methods in their blocking form. */
export class Methods<M extends Record<keyof M, (...args: never[]) => unknown>> {
  constructor(
    private readonly target: object,
    readonly canBlock: boolean,
  ) {}

  has(name: keyof M): boolean {
    return typeof Reflect.get(this.target, name) === 'function';
  }

  call<Name extends keyof M & string>(name: Name, ...args: Parameters<M[Name]>): Task<ReturnType<M[Name]>> {
    if (!this.has(name)) unsupported(`"${name}" method`);
    const invoke = (): ReturnType<M[Name]> => {
      try {
        return Reflect.apply(Reflect.get(this.target, name), this.target, args);
      } catch (error) {
        rethrow(error);
      }
    };
    if (!this.canBlock) return io(invoke, () => Promise.resolve(invoke()).catch(rethrow));
    const result = invoke();
    if (!((result as unknown) instanceof Promise)) return done(result);
    throw new TypeError(`The "${name}" method returned a promise, but the filesystem was defined with sync: true`);
  }

  /** As `call`, for a method whose result means nothing. */
  run<Name extends keyof M & string>(name: Name, ...args: Parameters<M[Name]>): Task<void> {
    return map(this.call(name, ...args), () => {});
  }
}
