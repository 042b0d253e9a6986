// Warns of what `defineFs` would otherwise pass over in silence. Released programs may rely on it being passed over.
import type { Capabilities } from '../../capabilities';
import { warnOfUnknown, warnOnce } from '../../warnings';
import type { Hooks } from './methods';
import type { Primitives } from './primitives';

/** Each method, with what node:fs and other libraries call it. */
const OTHER_NAMES: Record<keyof Hooks, readonly string[]> = {
  stat: [],
  readDir: [],
  readFile: [],
  readRange: ['readAt', 'readFileRange', 'getRange', 'openRead', 'openReader', 'readStream', 'createReadStream'],
  readDirDeep: ['readDirRecursive', 'listDeep'],
  writeFile: ['write', 'put'],
  openWriter: ['createWriter', 'writeStream', 'createWriteStream', 'createWritable'],
  mkdir: ['makeDir', 'createDir', 'createDirectory'],
  remove: ['unlink', 'rmdir', 'rm', 'delete'],
  rename: ['move', 'mv'],
  readlink: [],
  symlink: [],
  link: ['hardLink'],
  chmod: [],
  chown: [],
  chtimes: ['utimes', 'setTimes'],
  watch: ['subscribe', 'onChange'],
  close: ['dispose', 'destroy'],
};

const METHODS = Object.keys(OTHER_NAMES) as (keyof Hooks)[];
const KEYS: readonly (keyof Primitives)[] = [...METHODS, 'name', 'sync', 'capabilities'];

/** Whether they differ by at most one letter that is added, dropped, changed or swapped with the next. */
function isOneSlipApart(a: string, b: string): boolean {
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  const [x, y] = [a.slice(same), b.slice(same)];
  const swapped = x.slice(1, 2) + x.slice(0, 1) + x.slice(2);
  return x.slice(1) === y.slice(1) || x.slice(1) === y || x === y.slice(1) || swapped === y;
}

function isMeantAs(key: string, known: keyof Primitives): boolean {
  const plain = key.replace(/(?<=.)(Sync|Async)$/, '').toLowerCase();
  const others: readonly string[] = OTHER_NAMES[known as keyof Hooks] ?? [];
  return isOneSlipApart(plain, known.toLowerCase()) || others.some((name) => name.toLowerCase() === plain);
}

/** The names of an object's members and of those of its classes, each with whether it is a method. No getter is run. */
function membersOf(object: object): Map<string, boolean> {
  const members = new Map<string, boolean>();
  for (let level = object; level && !Object.hasOwn(level, 'isPrototypeOf'); level = Object.getPrototypeOf(level)) {
    for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(level)))
      if (!members.has(key)) members.set(key, typeof value === 'function');
  }
  return members;
}

/**
 * An instance of a class has state and helpers of its own, so there only a name that looks like a missing one is
 * reported. In a plain object every unknown method is, unless its name starts with an underscore.
 */
export function warnOfMisspelt(primitives: Primitives<boolean>): void {
  const members = membersOf(primitives);
  const missing = KEYS.filter((key) => key !== 'name' && primitives[key] === undefined);
  for (const [key, isMethod] of members) {
    if (key.startsWith('_') || key === 'constructor' || KEYS.includes(key as keyof Primitives)) continue;
    const meant = missing.find((known) => Object.hasOwn(OTHER_NAMES, known) === isMethod && isMeantAs(key, known));
    if (meant) warnOnce(`defineFs ignores "${key}". Did you mean "${meant}"?`);
    else if (isMethod && !members.has('constructor'))
      warnOnce(`defineFs never calls "${key}". Its methods are ${METHODS.join(', ')}. Start a helper's name with "_".`);
  }
  for (const name of METHODS) {
    if (primitives[name] && typeof primitives[name] !== 'function')
      warnOnce(`defineFs ignores "${name}", which is not a function.`);
  }
  if (primitives.sync !== undefined && typeof primitives.sync !== 'boolean')
    warnOnce('defineFs ignores "sync", which is neither true nor false.');
}

/** Warns of the `stated` capabilities that are not among those that the filesystem has come to have. */
export function warnOfOverruled(stated: Partial<Capabilities>, actual: Capabilities): void {
  warnOfUnknown('capabilities in defineFs', stated, Object.keys(actual));
  for (const name of Object.keys(actual) as (keyof Capabilities)[]) {
    if (stated[name] !== undefined && stated[name] !== actual[name])
      warnOnce(`defineFs ignores capabilities.${name}. With the methods given, it is ${actual[name]}.`);
  }
}
