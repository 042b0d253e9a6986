// An object of many functions, each made when it is first asked for. A mock makes an adapter for every test, and most
// tests call a handful of its 150 functions.

/** How to make each member from the state that they share. */
export type Makers<State> = Record<string, (state: State) => unknown>;

const STATE = Symbol('state');

function settle(module: object, name: string, value: unknown): unknown {
  Object.defineProperty(module, name, { value, writable: true, enumerable: true, configurable: true });
  return value;
}

/** Returns how to make such an object. Until a member is read or written, it is an accessor of the prototype. */
export function lazyModule<State>(makers: Makers<State>): (state: State) => object {
  const prototype = {};
  for (const [name, make] of Object.entries(makers)) {
    Object.defineProperty(prototype, name, {
      get(this: { [STATE]: State }) {
        return settle(this, name, make(this[STATE]));
      },
      set(this: object, value: unknown) {
        settle(this, name, value);
      },
      enumerable: true,
    });
  }
  return (state) => Object.create(prototype, { [STATE]: { value: state, configurable: true } });
}

/** Turns the result of `lazyModule` into a plain object, which can be spread, cloned and stubbed. */
export function makeEager<T extends object>(module: T): T {
  for (const name in module) Reflect.get(module, name);
  Reflect.deleteProperty(module, STATE);
  return Object.setPrototypeOf(module, Object.prototype);
}

/** A maker for each of `sources`. Its function has the name that it is found under, which ends in `suffix`. */
export function functionMakers<State, Source>(
  sources: Record<string, Source>,
  make: (state: State, source: Source, name: string) => object,
  suffix = '',
): Makers<State> {
  const makers = Object.entries(sources).map(([name, source]) => {
    const value = name + suffix;
    return [value, (state: State) => Object.defineProperty(make(state, source, name), 'name', { value })];
  });
  return Object.fromEntries(makers);
}
