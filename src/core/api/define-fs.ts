import { checkFunction, checkOptions } from '../arguments';
import { DefinedDriver, type Primitives } from '../driver/defined';
import { ReadOnlyDriver } from '../driver/read-only';
import { Fs, type SyncFs } from './fs';

/**
 * A filesystem from ordinary methods. `stat`, `readDir` and `readFile` make a read-only one, and each further method
 * adds what it names. Paths are resolved and calls are checked as on Linux before a method sees them.
 */
export function defineFs(primitives: Primitives<true> & { readonly sync: true }): SyncFs;
export function defineFs(primitives: Primitives<false> & { readonly sync?: false }): Fs<false>;
export function defineFs(primitives: Primitives<boolean>): Fs {
  const { stat, readDir, readFile } = checkOptions(primitives, 'primitives');
  for (const [name, method] of Object.entries({ stat, readDir, readFile })) checkFunction(method, `primitives.${name}`);
  const driver = new DefinedDriver(primitives);
  return new Fs(driver.capabilities.writable ? driver : new ReadOnlyDriver(driver));
}
