import { checkFunction, checkOptions, wrongType, wrongValue } from '../core/arguments';
import { isDots } from '../core/paths';
import { refuseOptions } from '../core/unsafe-options';
import { warnOfUnknown } from '../core/warnings';

/** The options of {@link HttpFs}. */
export interface HttpFsOptions {
  /** List a folder that has no index.html. Default: false, and such a folder is a 404. */
  readonly listing?: boolean | undefined;
  /** The URL path at which the filesystem's root is served, such as `'/static'`. Other paths are a 404. */
  readonly prefix?: string | undefined;
  /** Names that start with a dot: a 404 (`'ignore'` or false, the default), a 403 (`'deny'`), or served. */
  readonly dotfiles?: 'ignore' | 'deny' | 'allow' | boolean | undefined;
  /** The Cache-Control header of files, or a function from a file's path to it. Default: `'no-cache'`. */
  readonly cacheControl?: string | ((path: string) => string) | undefined;
  /** Told of each error behind a 500 or a response that was cut short. The client never sees the error. */
  readonly onError?: ((error: unknown) => void) | undefined;
}

export interface Settings {
  readonly listing: boolean;
  readonly prefix: readonly string[];
  readonly dotfiles: 'ignore' | 'deny' | 'allow';
  cacheControl(path: string): string;
  onError(error: unknown): void;
}

export function settingsFrom(options: HttpFsOptions | undefined): Settings {
  const { listing = false, prefix = '/', dotfiles = false, cacheControl = 'no-cache', onError } = checkOptions(options);
  refuseOptions(options ?? {}, ['root', 'dir', 'base'], 'the whole filesystem is served; pass a BasePathFs');
  refuseOptions(options ?? {}, ['filter', 'ignore', 'exclude', 'hide'], 'it hides nothing; pass a FilterFs');
  refuseOptions(options ?? {}, ['auth'], 'nobody is authenticated; check the request before handing it on');
  warnOfUnknown('HttpFs', options ?? {}, ['listing', 'prefix', 'dotfiles', 'cacheControl', 'onError']);
  if (typeof listing !== 'boolean') throw wrongType('listing', 'a boolean', listing);
  if (typeof cacheControl !== 'function') checkHeaderValue(cacheControl);
  return {
    listing,
    prefix: namesOfPrefix(prefix),
    dotfiles: dotfileRule(dotfiles),
    cacheControl: (path) => (typeof cacheControl === 'function' ? checkHeaderValue(cacheControl(path)) : cacheControl),
    onError: onError === undefined ? () => {} : checkFunction(onError, 'onError'),
  };
}

function namesOfPrefix(prefix: unknown): string[] {
  if (typeof prefix !== 'string') throw wrongType('prefix', 'a string', prefix);
  const names = prefix.split('/').filter(Boolean);
  if (names.some(isDots)) throw wrongValue('prefix', 'a path without "." or ".."', prefix);
  return names;
}

function dotfileRule(value: unknown): Settings['dotfiles'] {
  if (typeof value === 'boolean') return value ? 'allow' : 'ignore';
  if (value === 'ignore' || value === 'deny' || value === 'allow') return value;
  throw wrongValue('dotfiles', '"ignore", "deny", "allow" or a boolean', value);
}

function checkHeaderValue(value: unknown): string {
  if (typeof value === 'string' && /^[ -~]+$/.test(value)) return value;
  throw wrongValue('cacheControl', 'one line of ASCII text', value);
}
