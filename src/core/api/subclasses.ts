// Help for those who try to extend `Fs` by inheritance, which the routes below the public methods never see.

import { warnOnce } from '../warnings';
import { isSignpost } from './node-habits';

const ADVICE = 'To write a layer, use defineLayer(source, hooks). To write a backend, use defineFs(methods).';

/** These only end a filesystem or describe it, so nothing is bypassed if they are overridden. */
const HARMLESS = new Set(['constructor', 'name', 'capabilities', 'close', 'closeSync']);

const checked = new WeakSet<object>();

export function noDriver(): never {
  throw new TypeError(`Fs is the type of every filesystem, and stores nothing itself. ${ADVICE}`);
}

/** Warns if a class between `prototype` and `base` overrides a method of `base`. */
export function warnOfOverrides(prototype: object, base: object): void {
  for (let level = prototype; level !== base && !checked.has(level); level = Object.getPrototypeOf(level)) {
    checked.add(level);
    // The methods that only name ours, such as `unlink`, are a subclass's to fill in.
    const isMethod = (name: string): boolean => Object.hasOwn(base, name) && !HARMLESS.has(name) && !isSignpost(name);
    const name = Object.getOwnPropertyNames(level).find(isMethod);
    if (name === undefined) continue;
    const bypass = 'Open files, streams, copy, the node:fs adapter and other layers do not call it.';
    warnOnce(`A subclass of Fs overrides ${name}(). ${bypass} ${ADVICE}`);
  }
}
