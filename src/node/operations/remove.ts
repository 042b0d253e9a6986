import { hasCode } from '../../core/fault';
import type { FileInfo } from '../../core/file-info';
import type { Task } from '../../core/task';
import { asBoolean, asInteger, asObject, asPath, MAX_INT32, MAX_UINT32, type Options } from '../arguments';
import { type Call, onPath, step } from '../call';
import type { Context } from '../context';
import { invalidValue, refusal } from '../errors';
import { unlink } from './entries';

const HAS_RECURSIVE_RMDIR = Number.parseInt(process.versions.node, 10) < 25;

/** The retry settings are checked and not used: they are for the passing errors of Windows. */
function isRecursive({ recursive = false, retryDelay = 0, maxRetries = 0 }: Options): boolean {
  asBoolean(recursive, 'options.recursive');
  asInteger(retryDelay, 'options.retryDelay', 0, MAX_INT32);
  asInteger(maxRetries, 'options.maxRetries', 0, MAX_UINT32);
  return recursive === true;
}

function look(context: Context, path: string): Task<FileInfo> {
  return step(onPath('lstat', path, () => context.driver.stat(context.locate(path), false)));
}

export function rmdir(context: Context, given: unknown, givenOptions: unknown): Call<void> {
  const path = asPath(given);
  const options = asObject(givenOptions);
  if (options.recursive !== undefined && !HAS_RECURSIVE_RMDIR) {
    throw invalidValue('options.recursive', 'is no longer supported', options.recursive);
  }
  const recursive = isRecursive(options);
  return onPath('rmdir', path, function* () {
    const isTree = recursive && (yield* look(context, path)).isDirectory();
    yield* isTree ? context.driver.removeAll(context.locate(path)) : context.driver.rmdir(context.locate(path));
  });
}

export function rm(context: Context, given: unknown, givenOptions: unknown): Call<void> {
  const path = asPath(given);
  const options = asObject(givenOptions);
  const recursive = isRecursive(options);
  const force = asBoolean(options.force === undefined ? false : options.force, 'options.force');
  return onPath('rmdir', path, () => removeEntry(context, path, recursive, force));
}

function* removeEntry(context: Context, path: string, recursive: boolean, force: boolean): Task<void> {
  try {
    if (!(yield* look(context, path)).isDirectory()) yield* step(unlink(context, path));
    else if (recursive) yield* context.driver.removeAll(context.locate(path));
    else throw refusal('ERR_FS_EISDIR', 'rm', path, 'is a directory');
  } catch (error) {
    if (!force || !hasCode(error, 'ENOENT')) throw error;
  }
}
