// Calls that describe an entry or its filesystem.
import type { Driver } from '../../core/driver/driver';
import { isFault } from '../../core/fault';
import type { FileInfo } from '../../core/file-info';
import { done, map, type Task } from '../../core/task';
import { asModeBits, asPath, type TextOptions } from '../arguments';
import { type Call, checkpoint, onFile, onPath } from '../call';
import type { Context } from '../context';
import { BLOCK_SIZE, type Stats, toStats, widen } from '../stats';

const UNLIMITED = { totalBytes: Number.MAX_SAFE_INTEGER, freeBytes: Number.MAX_SAFE_INTEGER };

function describe(context: Context, syscall: string, given: unknown, options: unknown): Call<Stats | undefined> {
  const path = asPath(given);
  const follow = syscall === 'stat';
  const { bigint, throwIfNoEntry, signal } = (options ?? {}) as TextOptions;
  const look = (): Task<Stats | undefined> => {
    if (throwIfNoEntry !== false) {
      return map(context.driver.stat(context.locate(path), follow), (info) => toStats(info, bigint));
    }
    if (path === '') return done(undefined);
    return map(context.driver.probe(context.locate(path), follow), (info) => info && toStats(info, bigint));
  };
  return onPath(syscall, path, signal ? () => unlessAborted(signal, look) : look);
}

function* unlessAborted<T>(signal: AbortSignal, work: () => Task<T>): Task<T> {
  yield* checkpoint(signal);
  return yield* work();
}

/** What `path` leads to, or undefined if that cannot be told for any reason. */
export function* lookQuietly(driver: Driver, path: string, follow = true): Task<FileInfo | undefined> {
  try {
    return yield* driver.probe(path, follow);
  } catch (error) {
    if (isFault(error)) return undefined;
    throw error;
  }
}

export function stat(context: Context, path: unknown, options: unknown): Call<Stats | undefined> {
  return describe(context, 'stat', path, options);
}

export function lstat(context: Context, path: unknown, options: unknown): Call<Stats | undefined> {
  return describe(context, 'lstat', path, options);
}

export function fstat(context: Context, fd: unknown, options: unknown): Call<Stats> {
  const { bigint } = (options ?? {}) as TextOptions;
  return onFile(context, 'fstat', fd, (file) =>
    file.use((handle) => map(handle.stat(), (info) => toStats(info, bigint))),
  );
}

export function statfs(context: Context, given: unknown, options: unknown): Call<object> {
  const path = asPath(given);
  const { bigint } = (options ?? {}) as TextOptions;
  return onPath('statfs', path, function* () {
    const { totalBytes, freeBytes } = (yield* context.driver.space(context.locate(path))) ?? UNLIMITED;
    const blocks = Math.floor(totalBytes / BLOCK_SIZE);
    const bfree = Math.floor(freeBytes / BLOCK_SIZE);
    // Linux reports no files and none free where their number has no limit.
    const fields = { type: 0, bsize: BLOCK_SIZE, frsize: BLOCK_SIZE, blocks, bfree, bavail: bfree, files: 0, ffree: 0 };
    return bigint ? widen(fields) : fields;
  });
}

export function access(context: Context, given: unknown, mode: unknown): Call<void> {
  const path = asPath(given);
  const wanted = asModeBits(mode);
  return onPath('access', path, () => context.driver.access(context.locate(path), wanted));
}

/** Fails where the answer cannot be told. Node's `exists` then says no. */
export function exists(context: Context, given: unknown): Call<boolean> {
  const path = typeof given === 'string' ? given : '';
  return onPath('access', path, () => context.driver.exists(context.locate(asPath(given)), true));
}
