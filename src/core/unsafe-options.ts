// Options that other libraries have and stratafs lacks, where to go on without them would destroy or expose data.
import { wrongValue } from './arguments';

/** Throws if `options` turns on one of `keys`. `advice` finishes the sentence "It must be left out, because". */
export function refuseOptions(options: object, keys: readonly string[], advice: string): void {
  const key = keys.find((name) => options[name as keyof object]);
  // The value is not shown, because it may be a password.
  if (key) throw wrongValue(`options.${key}`, `left out, because ${advice}`, {});
}

/** For a call that takes a whole tree. */
export function refuseFilters(options: object): void {
  refuseOptions(options, ['filter', 'exclude', 'ignore'], 'every entry is taken; pass a FilterFs to leave some out');
}

/** For a backend that would show more, or allow more, than was meant. `confine` says how to get one folder. */
export function refuseRestrictions(options: object, confine: string): void {
  refuseOptions(options, ['root', 'base', 'basePath', 'keyPrefix', 'Prefix'], `it confines nothing; ${confine}`);
  refuseOptions(options, ['readOnly', 'readonly'], 'it prevents no write; use ReadOnlyFs');
}
