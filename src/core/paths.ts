import { nameLength } from './name-codec';

export const MAX_NAME_BYTES = 255;
/** Linux's limit of 4,096 counts the closing NUL. */
export const MAX_PATH_BYTES = 4095;
export const SLASH = 47;

function exceeds(text: string, limit: number): boolean {
  // A UTF-16 unit takes at most three bytes, so short text needs no counting.
  return text.length * 3 > limit && nameLength(text) > limit;
}

export function isNameTooLong(name: string): boolean {
  return exceeds(name, MAX_NAME_BYTES);
}

export function isPathTooLong(path: string): boolean {
  return exceeds(path, MAX_PATH_BYTES);
}

export function isAbsolute(path: string): boolean {
  return path.charCodeAt(0) === SLASH;
}

export function isDots(name: string): boolean {
  return name === '.' || name === '..';
}

/** `name` inside `dir`. Nothing is normalized: `..` can only be resolved by a filesystem. */
export function join(dir: string, name: string): string {
  return dir.charCodeAt(dir.length - 1) === SLASH ? dir + name : `${dir}/${name}`;
}

function endOfLastName(path: string, from = path.length): number {
  let end = from;
  while (end > 0 && path.charCodeAt(end - 1) === SLASH) end--;
  return end;
}

/** The last name in `path`, or `/` for the root. */
export function baseName(path: string): string {
  const end = endOfLastName(path);
  return end === 0 ? path.slice(0, 1) : path.slice(path.lastIndexOf('/', end - 1) + 1, end);
}

/** `path` without its last name: `/` at the root, `.` for a lone relative name. */
export function dirName(path: string): string {
  const slash = path.lastIndexOf('/', endOfLastName(path) - 1);
  return slash < 0 ? '.' : path.slice(0, endOfLastName(path, slash)) || '/';
}

const IRREGULAR = /\/\.{0,2}(?:\/|$)/;

/** Whether `path` is absolute and made of ordinary names alone: no `.`, `..`, doubled or trailing slash. */
export function isPlain(path: string): boolean {
  return isAbsolute(path) && !IRREGULAR.test(path);
}

/** Whether the real path `path` is `dir` or lies below it. */
export function isWithin(dir: string, path: string): boolean {
  return path.startsWith(dir) && (dir === '/' || path.length === dir.length || path.charCodeAt(dir.length) === SLASH);
}

/** The part of the real path `path` below `dir`, which holds it: `''` for `dir` itself. */
export function below(dir: string, path: string): string {
  return path.slice(dir === '/' ? 1 : dir.length + 1);
}

/** The real path `path`, as it is named when its root is put at `dir`. */
export function under(dir: string, path: string): string {
  if (path === '/') return dir;
  return dir === '/' ? path : dir + path;
}

/** Twelve characters for a name that nobody can guess. */
export function randomName(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(12)), (byte) => (byte & 31).toString(32)).join('');
}

/** The form under which names are the same on a case-insensitive disk: case and Unicode composition are ignored. */
export function foldCase(name: string): string {
  return /^[ -~]*$/.test(name) ? name.toLowerCase() : name.toUpperCase().toLowerCase().normalize('NFD');
}

/** The absolute path `path` without dots and stray slashes. Past a link, that may be another place than a `..` leads to. */
export function normalize(path: string): string {
  const names: string[] = [];
  for (const name of path.split('/')) {
    if (name === '..') names.pop();
    else if (name !== '' && name !== '.') names.push(name);
  }
  return `/${names.join('/')}`;
}
