import { checkFunction, checkOptions } from '../arguments';
import { DefinedDriver } from '../driver/defined/driver';
import type { Primitives } from '../driver/defined/primitives';
import { warnOfMisspelt, warnOfOverruled } from '../driver/defined/spelling';
import { ReadOnlyDriver } from '../driver/read-only';
import { Fs, type SyncFs } from './fs';

/**
 * Makes a filesystem from ordinary methods that never return a promise. It has the async and the `Sync` forms.
 * `stat`, `readDir` and `readFile` make a read-only one, and each further method adds what it names. Paths are resolved
 * and calls are checked as on Linux before a method sees them. Test the result with `checkFs`.
 *
 * @example
 * const files = new Map([['/motd', 'hello']]);
 * const fs = defineFs({
 *   sync: true,
 *   stat: (path) => (files.has(path) ? { type: 'file', size: Buffer.byteLength(files.get(path) ?? '') } : undefined),
 *   readDir: () => [...files.keys()].map((path) => path.slice(1)),
 *   readFile: (path) => files.get(path) ?? '',
 * });
 * fs.readFileSync('/motd', 'utf8'); // => 'hello'
 * @throws `TypeError` if `stat`, `readDir` or `readFile` is not a function. A misspelt name gets a warning.
 */
export function defineFs(primitives: Primitives<true> & { readonly sync: true }): SyncFs;
/**
 * Makes an async filesystem from ordinary methods, which may return promises.
 * `stat`, `readDir` and `readFile` make a read-only one, and each further method adds what it names. Paths are resolved
 * and calls are checked as on Linux before a method sees them. Test the result with `checkFs`.
 *
 * @example
 * const motd = Buffer.from('hello');
 * const fs = defineFs({
 *   stat: async (path) => (path === '/motd' ? { type: 'file', size: motd.length } : undefined),
 *   readDir: async () => ['motd'],
 *   readFile: async () => motd,
 *   readRange: async (_path, position, length) => motd.subarray(position, position + length),
 * });
 * await using file = await fs.open('/motd');
 * await file.readAt(new Uint8Array(2), 3); // => 2
 * @throws `TypeError` if `stat`, `readDir` or `readFile` is not a function. A misspelt name gets a warning.
 */
export function defineFs(primitives: Primitives<false> & { readonly sync?: false }): Fs<false>;
export function defineFs(primitives: Primitives<boolean>): Fs {
  const { stat, readDir, readFile, capabilities } = checkOptions(primitives, 'primitives');
  for (const [name, method] of Object.entries({ stat, readDir, readFile })) checkFunction(method, `primitives.${name}`);
  warnOfMisspelt(primitives);
  const driver = new DefinedDriver(primitives);
  warnOfOverruled(capabilities ?? {}, driver.capabilities);
  return new Fs(driver.capabilities.writable ? driver : new ReadOnlyDriver(driver));
}
