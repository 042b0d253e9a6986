// `rm` and `rmdir`.
import { setTimeout as sleep } from 'node:timers/promises';
import { DriverError, hasCode, isDriverError } from '../../core/driver-error';
import { dirName } from '../../core/paths';
import { EXECUTE, WRITE } from '../../core/posix/permissions';
import { io, map, type Task } from '../../core/task';
import { asBoolean, asInteger, asObject, asPath, MAX_INT32, MAX_UINT32, type Options } from '../arguments';
import { type NodeCall, onPath, StepError, step } from '../call';
import type { Context } from '../context';
import { invalidValue, nativeRemovalError, refusal, warnOnce } from '../errors';
import { NODE } from '../versions';

interface Removal {
  readonly recursive: boolean;
  readonly force: boolean;
  readonly maxRetries?: number;
  readonly retryDelay?: number;
}

const RECURSIVE_RMDIR =
  'In future versions of Node.js, fs.rmdir(path, { recursive: true }) will be removed. ' +
  'Use fs.rm(path, { recursive: true }) instead';

function asRemoval(options: Options): Removal {
  // An option that is there and undefined is refused.
  const option = (name: string, byDefault: unknown): unknown =>
    Object.hasOwn(options, name) ? options[name] : byDefault;
  return {
    recursive: asBoolean(option('recursive', false), 'options.recursive'),
    retryDelay: asInteger(option('retryDelay', 100), 'options.retryDelay', 0, MAX_INT32),
    maxRetries: asInteger(option('maxRetries', 0), 'options.maxRetries', 0, MAX_UINT32),
    force: asBoolean(option('force', false), 'options.force'),
  };
}

export function rmdir(context: Context, given: unknown, givenOptions: unknown): NodeCall<void> {
  const path = asPath(given);
  const options = asObject(givenOptions);
  const removeEmpty = onPath('rmdir', path, () => context.driver.rmdir(context.locate(path)));
  if (NODE.rmdirRefusesRecursive) {
    if (options.recursive === undefined) return removeEmpty;
    throw invalidValue('options.recursive', 'is no longer supported', options.recursive);
  }
  const removal = asRemoval({ ...options, force: false });
  if (!removal.recursive) return removeEmpty;
  warnOnce(RECURSIVE_RMDIR, 'DEP0147');
  return onPath('rmdir', path, function* () {
    const isTree = yield* isFolder(context, path, context.form === 'promise');
    yield* (isTree ? removeEntry(context, path, removal) : removeEmpty).run();
  });
}

export function rm(context: Context, given: unknown, options: unknown): NodeCall<void> {
  return removeEntry(context, asPath(given), asRemoval(asObject(options)));
}

/** `rm`, for arguments that have been accepted. */
export function removeEntry(context: Context, path: string, removal: Removal): NodeCall<void> {
  return onPath('rmdir', path, () => remove(context, path, removal));
}

function* remove(context: Context, path: string, removal: Removal): Task<void> {
  const isNative = context.form === 'sync' && NODE.rmSyncIsNative;
  // With both, the blocking form goes ahead whatever its first look at the path gives.
  const isBlind = context.form === 'sync' && removal.force && removal.recursive;
  let isTree = false;
  try {
    isTree = yield* isFolder(context, path, false);
  } catch (error) {
    if (removal.force && hasCode(error, 'ENOENT')) return;
    if (!isBlind) throw error;
    if (isNative && hasCode(error, 'ENOTDIR')) return;
  }
  if (isTree && !removal.recursive) throw refusal('ERR_FS_EISDIR', 'rm', path, 'is a directory');
  const located = context.locate(path);
  try {
    const work = (): Task<void> => (isTree ? context.driver.removeAll(located) : context.driver.unlink(located));
    yield* removal.maxRetries ? retrying(removal, work) : work();
  } catch (error) {
    if (!isDriverError(error)) throw error;
    if (isNative && hasCode(error, 'EACCES', 'EPERM', 'ENOTEMPTY', 'ENOTDIR')) throw nativeRemovalError(error, path);
    if (!isTree) throw new StepError(error, { syscall: 'unlink', path });
    throw (error.code === 'EACCES' && (yield* findLocked(context, path))) || error;
  }
}

function isFolder(context: Context, path: string, follow: boolean): Task<boolean> {
  const looking = onPath(follow ? 'stat' : 'lstat', path, () => context.driver.stat(context.locate(path), follow));
  return map(step(looking), (info) => info.isDirectory());
}

/** Runs `work` again, each time after a longer wait, for as long as it fails in a way that may pass. */
function* retrying({ maxRetries = 0, retryDelay = 0 }: Removal, work: () => Task<void>): Task<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return yield* work();
    } catch (error) {
      if (attempt > maxRetries || !hasCode(error, 'EBUSY', 'EMFILE', 'ENFILE', 'ENOTEMPTY', 'EPERM')) throw error;
    }
    const ms = attempt * retryDelay;
    yield* io<unknown>(
      () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms),
      () => sleep(ms),
    );
  }
}

/** The entry of the tree at `top` whose permissions stopped its removal. Node names it, and a driver does not. */
function* findLocked(context: Context, top: string): Task<DriverError | undefined> {
  const { driver } = context;
  const denied = (syscall: string, path: string): DriverError =>
    new StepError(new DriverError('EACCES'), { syscall, path });
  const pending = [{ path: top, type: 'directory' }];
  for (let entry = pending.pop(); entry; entry = pending.pop()) {
    const { path, type } = entry;
    const located = context.locate(path);
    let syscall = type === 'directory' ? 'rmdir' : 'unlink';
    try {
      yield* driver.access(dirName(located), WRITE | EXECUTE);
      if (type !== 'directory') continue;
      syscall = 'scandir';
      for (const { name, type } of (yield* driver.readDir(located)).reverse()) {
        pending.push({ path: context.paths.join(path, name), type });
      }
    } catch (error) {
      return hasCode(error, 'EACCES') ? denied(syscall, path) : undefined;
    }
  }
  return undefined;
}
