// Calls that make, move or read one name.
import { checkPath } from '../../core/arguments';
import { DriverError, hasCode, isDriverError } from '../../core/driver-error';
import { isAbsolute, isNameTooLong } from '../../core/paths';
import { andThen, done, map, recover, type Task } from '../../core/task';
import { asBoolean, asMode, asOneOf, asOptions, asPath, type Options } from '../arguments';
import { type NodeCall, onPath, onPaths, StepError } from '../call';
import type { Context } from '../context';
import { coded } from '../errors';
import { encoded, toText } from '../names';
import { NODE } from '../versions';

const LINK_TYPES = ['dir', 'file', 'junction', null, undefined];

export function mkdir(context: Context, given: unknown, options: unknown): NodeCall<unknown> {
  const path = asPath(given);
  const isMode = typeof options === 'number' || typeof options === 'string';
  const { mode, recursive = false } = (isMode ? { mode: options } : options || {}) as Options;
  asBoolean(recursive, 'options.recursive');
  const isPromise = context.form === 'promise';
  const modeName = NODE.mkdirNamesModeOption && !isMode && !isPromise ? 'options.mode' : 'mode';
  const bits = asMode(mode, mode === undefined || isPromise ? 0o777 : undefined, modeName);
  return onPath<unknown>('mkdir', path, () => {
    const located = context.locate(path);
    if (!recursive) return context.driver.mkdir(located, bits);
    // The first folder made is named as the caller would name it: without the working directory, or on Windows whole.
    const nameOf = (first: string): string =>
      context.isWindows ? context.spell(context.resolve(first)) : first.slice(located.length - path.length);
    return map(makeFolders(context, path, bits), (first) => first && toText(nameOf(first)));
  });
}

/** A recursive `mkdir`. Returns the first folder made, as the driver names it. */
export function makeFolders(context: Context, path: string, mode: number): Task<string | undefined> {
  const make = (): Task<string | undefined> => context.driver.mkdirAll(context.locate(path), mode);
  if (context.form === 'sync') return make();
  const blamed = (): Task<string | undefined> => recover(make, (error) => blameFirstMissing(context, path, error));
  const tooLong = upToLongName(context, path);
  if (tooLong === undefined) return blamed();
  // The async forms name the long name's own path only if they had to make folders on the way to it.
  return andThen(isAbsent(context, path), (lacksWay) =>
    recover(blamed, (error) => {
      if (!lacksWay || !isDriverError(error) || error.code !== 'ENAMETOOLONG') throw error;
      throw new StepError(error, { syscall: 'mkdir', path: tooLong });
    }),
  );
}

/** `path` as far as its first name that is too long, if it has one. */
function upToLongName({ isWindows }: Context, path: string): string | undefined {
  if (!isNameTooLong(path)) return undefined;
  const found = [...path.matchAll(isWindows ? /[^/\\]+/g : /[^/]+/g)].find(([name]) => isNameTooLong(name));
  return found && path.slice(0, found.index + found[0].length);
}

function isAbsent(context: Context, path: string): Task<boolean> {
  return recover(
    () => map(context.driver.stat(context.locate(path), true), () => false),
    (reason) => done(hasCode(reason, 'ENOENT')),
  );
}

/** The async forms name the folder that could not be made, which may be one above `path`. */
function* blameFirstMissing(context: Context, path: string, error: unknown): Task<never> {
  if (!isDriverError(error)) throw error;
  let dir = path;
  for (let above = context.paths.dirname(dir); above !== dir && (yield* isAbsent(context, above)); ) {
    dir = above;
    above = context.paths.dirname(dir);
  }
  // What is missing and yet cannot be made is a dangling link.
  const isBelowLink = error.code === 'ENOENT' && dir !== path;
  throw new StepError(isBelowLink ? new DriverError('ENOTDIR') : error, { syscall: 'mkdir', path: dir });
}

export function unlink(context: Context, given: unknown): NodeCall<void> {
  const path = asPath(given);
  return onPath('unlink', path, () => context.driver.unlink(context.locate(path)));
}

export function rename(context: Context, oldPath: unknown, newPath: unknown): NodeCall<void> {
  const from = asPath(oldPath, 'oldPath');
  const to = asPath(newPath, 'newPath');
  return onPaths('rename', from, to, () => context.driver.rename(context.locate(from), context.locate(to)));
}

export function link(context: Context, existingPath: unknown, newPath: unknown): NodeCall<void> {
  const from = asPath(existingPath, 'existingPath');
  const to = asPath(newPath, 'newPath');
  return onPaths('link', from, to, () => context.driver.link(context.locate(from), context.locate(to)));
}

export function symlink(context: Context, givenTarget: unknown, given: unknown, type?: unknown): NodeCall<void> {
  if (NODE.symlinkChecksAnyType) asOneOf(type, 'type', LINK_TYPES);
  const target = asPath(givenTarget, 'target');
  const path = asPath(given);
  if (typeof type === 'string' && !LINK_TYPES.includes(type)) {
    const message = `Symlink type must be one of "dir", "file", or "junction". Received "${type}"`;
    throw coded(Error, 'ERR_FS_INVALID_SYMLINK_TYPE', message);
  }
  return makeLink(context, target, path, type === 'junction');
}

/** `symlink`, for arguments that have been accepted. On Windows the target of a junction is made absolute. */
export function makeLink(context: Context, target: string, path: string, isJunction = false): NodeCall<void> {
  return onPaths('symlink', target, path, () => {
    const whole =
      isJunction && context.isWindows && context.paths.resolve(context.spell(context.resolve(path)), '..', target);
    return context.driver.symlink(context.toPortable(checkPath(whole || target)), context.locate(path));
  });
}

/** A link's target as callers spell it. */
export function spellTarget(context: Context, target: string): string {
  const portable = context.toPortable(target);
  return isAbsolute(portable) ? context.spell(portable) : context.spellRelative(portable);
}

export function readlink(context: Context, given: unknown, options?: unknown): NodeCall<string | Buffer> {
  const wanted = asOptions(options);
  const path = asPath(given, NODE.readlinkNamesPath && context.form !== 'promise' ? 'path' : 'oldPath');
  return onPath('readlink', path, () =>
    map(context.driver.readlink(context.locate(path)), (target) =>
      encoded(spellTarget(context, target), wanted.encoding),
    ),
  );
}
