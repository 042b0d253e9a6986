// Calls that describe an entry or its filesystem.
import type { Driver } from '../../core/driver/driver';
import { codeOf, hasCode, isDriverError } from '../../core/driver-error';
import type { FileInfo } from '../../core/file-info';
import { done, map, recover, type Task } from '../../core/task';
import { asModeBits, asObject, asPath, asSignal, type Options } from '../arguments';
import { checkpoint, type NodeCall, onFile, onPath, throwIfAborted } from '../call';
import type { Context } from '../context';
import { warnOnce } from '../errors';
import { BLOCK_SIZE, type Stats, toStats } from '../stats';
import { NODE } from '../versions';

const UNLIMITED = { totalBytes: Number.MAX_SAFE_INTEGER, freeBytes: Number.MAX_SAFE_INTEGER };

const NO_OPTIONS: Options = {};

/** Passes for Node's own, which is private. */
class StatFs {}
Object.defineProperty(StatFs, 'name', { value: 'StatFs' });

/** Null is a TypeError, as it is in Node, except where Node has come to check its options. */
function optionsOf({ form }: Context, syscall: string, given: unknown = NO_OPTIONS): Options {
  const isChecked = syscall !== 'statfs' && form !== 'sync' && NODE.everyAsyncStatTakesSignal;
  const takesNull = form === 'callback' && (isChecked || (syscall === 'stat' && NODE.statCallbackTakesSignal));
  const options = (takesNull ? (given ?? NO_OPTIONS) : isChecked ? asObject(given) : given) as Options;
  return { bigint: options.bigint, throwIfNoEntry: options.throwIfNoEntry, signal: options.signal };
}

/** `call`, heeding its signal where the running Node does. */
function abortable<T>({ form }: Context, call: NodeCall<T>, { signal: given }: Options): NodeCall<T> {
  if (given === undefined || form === 'sync') return call;
  const isHeededAtStart = NODE.statCallbackTakesSignal && form === 'callback' && call.syscall === 'stat';
  if (!isHeededAtStart && !NODE.everyAsyncStatTakesSignal) return call;
  const signal = asSignal(given);
  function* run(): Task<T> {
    throwIfAborted(signal);
    if (NODE.everyAsyncStatTakesSignal) yield* checkpoint(signal);
    return yield* call.run();
  }
  return { ...call, run };
}

function describe(
  context: Context,
  syscall: string,
  given: unknown,
  givenOptions: unknown,
): NodeCall<Stats | undefined> {
  const path = asPath(given);
  const follow = syscall === 'stat';
  const options = optionsOf(context, syscall, givenOptions);
  const present = (info: FileInfo | undefined): Stats | undefined => info && toStats(info, options.bigint);
  const look = (): Task<Stats | undefined> => map(context.driver.stat(context.locate(path), follow), present);
  const mayBeMissing =
    options.throwIfNoEntry === false && (context.form === 'sync' || (follow && NODE.asyncStatTakesThrowIfNoEntry));
  const lookIfThere = (): Task<Stats | undefined> => {
    const takesAnyMiss = follow && NODE.statPassesOverNotDirectory && path !== '';
    return takesAnyMiss ? map(context.driver.probe(context.locate(path), true), present) : recover(look, noneIfAbsent);
  };
  return abortable(context, onPath(syscall, path, mayBeMissing ? lookIfThere : look), options);
}

export function noneIfFailed(error: unknown): Task<undefined> {
  if (isDriverError(error)) return done(undefined);
  throw error;
}

export function noneIfAbsent(error: unknown): Task<undefined> {
  if (hasCode(error, 'ENOENT')) return done(undefined);
  throw error;
}

/** What `path` leads to, or undefined if that cannot be told for any reason. */
export function lookQuietly(driver: Driver, path: string, follow = true): Task<FileInfo | undefined> {
  return recover(() => driver.probe(path, follow), noneIfFailed);
}

export function stat(context: Context, path: unknown, options: unknown): NodeCall<Stats | undefined> {
  return describe(context, 'stat', path, options);
}

export function lstat(context: Context, path: unknown, options: unknown): NodeCall<Stats | undefined> {
  return describe(context, 'lstat', path, options);
}

export function fstat(context: Context, fd: unknown, givenOptions: unknown): NodeCall<Stats> {
  const options = optionsOf(context, 'fstat', givenOptions);
  const call = onFile(context, 'fstat', fd, (file) =>
    file.use((handle) => map(handle.stat(), (info) => toStats(info, options.bigint))),
  );
  return abortable(context, call, options);
}

export function statfs(context: Context, given: unknown, options: unknown): NodeCall<object> {
  const path = asPath(given);
  const { bigint } = optionsOf(context, 'statfs', options);
  return onPath('statfs', path, function* () {
    const { totalBytes, freeBytes } = (yield* context.driver.space(context.locate(path))) ?? UNLIMITED;
    const blocks = Math.floor(totalBytes / BLOCK_SIZE);
    const bfree = Math.floor(freeBytes / BLOCK_SIZE);
    const sizes = { bsize: BLOCK_SIZE, ...(NODE.statfsHasFragmentSize && { frsize: BLOCK_SIZE }) };
    // Linux reports no files and none free where their number has no limit.
    const fields = Object.entries({ type: 0, ...sizes, blocks, bfree, bavail: bfree, files: 0, ffree: 0 });
    const widened = fields.map(([name, value]) => [name, bigint === true ? BigInt(value) : value]);
    return Object.assign(new StatFs(), Object.fromEntries(widened));
  });
}

export function access(context: Context, given: unknown, mode: unknown): NodeCall<void> {
  const path = asPath(given);
  const wanted = asModeBits(mode);
  return onPath('access', path, () => context.driver.access(context.locate(path), wanted));
}

/** Fails where the answer cannot be told. Node's `exists` then says no. */
export function exists(context: Context, given: unknown): NodeCall<boolean> {
  return onPath('access', typeof given === 'string' ? given : '', () =>
    context.driver.exists(context.locate(pathForExists(context, given)), true),
  );
}

function pathForExists(context: Context, given: unknown): string {
  try {
    return asPath(given);
  } catch (error) {
    if (NODE.existsWarnsOfBadType && context.form === 'sync' && codeOf(error) === 'ERR_INVALID_ARG_TYPE') {
      warnOnce('Passing invalid argument types to fs.existsSync is deprecated', 'DEP0187');
    }
    throw error;
  }
}
