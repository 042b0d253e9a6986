// On Windows a name can stand for a path, a device, a stream or another entry. Whatever confines or hides refuses those.

import { DriverError } from '../driver-error';
import { isDots, join } from '../paths';
import type { Task } from '../task';
import { foldWindowsCase, hasReservedCharacter, isDeviceName } from '../windows-names';
import type { Driver } from './driver';

/** The form of an 8.3 name that Windows makes up, such as `PROGRA~1` or `ENV~1.LOC`. */
const SHORT_NAME = /^(?=[^.]*~)[^.]{1,8}(?:\.[^.]{1,3})?$/;

export function takesBackslashes(source: Driver): boolean {
  return source.pathType.toPortable('a\\b') === 'a/b';
}

/** Most programs get something else by such a name. Node can still make an entry that really has it. */
function isAlias(name: string): boolean {
  return isDeviceName(name) || (/[. ]$/.test(name) && !isDots(name));
}

/** Whether `source` takes each name in `path` to mean itself, as far as the text can tell. */
export function isLiteral(source: Driver, path: string): boolean {
  if (source.capabilities.posixNames) return !(path.includes('\\') && takesBackslashes(source));
  return !path.split('/').some((name) => hasReservedCharacter(name) || isAlias(name) || SHORT_NAME.test(name));
}

function refuse(why: string): never {
  throw new DriverError('EACCES', { detail: `Windows would read the name as ${why}` });
}

/** Refuses a name that is not literal and that no entry can have. */
export function checkCharacters(name: string): void {
  if (/[\\:]/.test(name)) refuse('a path, a drive or a stream');
  if (/^[. ]+$/.test(name)) refuse('"." or ".."');
  if (hasReservedCharacter(name)) throw new DriverError('ENOENT', { detail: 'Windows allows no such name' });
}

/** For a `name` that is not literal: lets it through if the folder `dir` of `source` lists it, or it is free. */
export function* checkName(source: Driver, dir: string, name: string): Task<void> {
  checkCharacters(name);
  const folded = foldWindowsCase(name);
  const entries = (yield* source.probe(dir, true))?.isDirectory() ? yield* source.readDir(dir) : [];
  if (entries.some((entry) => foldWindowsCase(entry.name) === folded)) return;
  if (isAlias(name)) refuse('a device, or without its last dots and spaces');
  if (yield* source.exists(join(dir, name), false)) refuse('the short name of another entry');
}

/** Checks each name of the plain path `path`, as it lies below the folder `top` of `source`. None need exist. */
export function* checkNames(source: Driver, top: string, path: string): Task<void> {
  let dir = top;
  for (const name of path.split('/').filter(Boolean)) {
    if (!isLiteral(source, name)) yield* checkName(source, dir, name);
    dir = join(dir, name);
  }
}
