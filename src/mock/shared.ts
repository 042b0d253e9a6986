// Where all copies of this package in one process keep what they share.
import nodeFs from 'node:fs';

/** The value that is kept under `name` on node:fs, the one object that both builds and every runner's sandbox share. */
export function shared<T>(name: string, make: () => T): T {
  const key = Symbol.for(`stratafs.mock.${name}`);
  if (!(key in nodeFs)) Reflect.defineProperty(nodeFs, key, { value: make() });
  return Reflect.get(nodeFs, key);
}
