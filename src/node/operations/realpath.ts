import { posix } from 'node:path';
import { Fault, isFault } from '../../core/fault';
import { MAX_LINKS } from '../../core/posix/path-walk';
import { map, type Task } from '../../core/task';
import { asOptions, asPath, encoded } from '../arguments';
import { type Call, onPath, step } from '../call';
import type { Context } from '../context';

/** `realpath.native` and `promises.realpath`: the kernel's answer. */
export function nativeRealpath(context: Context, given: unknown, options: unknown): Call<string | Buffer> {
  const wanted = asOptions(options);
  const path = asPath(given);
  return onPath('realpath', path, () =>
    map(context.driver.realpath(context.locate(path)), (real) => encoded(real, wanted)),
  );
}

/** `realpath` and `realpathSync`, which take `..` by the text, and blame the first name that fails. */
export function realpath(context: Context, given: unknown, options: unknown): Call<string | Buffer> {
  const wanted = asOptions(options);
  const path = asPath(typeof given === 'object' && given !== null && 'href' in given ? given : String(given));
  return onPath('lstat', path, () => map(followLinks(context, context.resolve(path)), (real) => encoded(real, wanted)));
}

function* isReal(context: Context, path: string): Task<boolean> {
  try {
    return (yield* context.driver.realpath(context.locate(path))) === path;
  } catch (error) {
    if (isFault(error)) return false;
    throw error;
  }
}

function* followLinks(context: Context, whole: string): Task<string> {
  if (yield* isReal(context, whole)) return whole;
  const { driver } = context;
  let path = whole;
  for (let end = 0, links = 0; end < path.length; ) {
    end = `${path}/`.indexOf('/', end + 1);
    const part = path.slice(0, end);
    const info = yield* step(onPath('lstat', part, () => driver.stat(context.locate(part), false)));
    if (!info.isSymbolicLink()) continue;
    yield* step(onPath('stat', part, () => driver.stat(part, true)));
    if (++links > MAX_LINKS) throw new Fault('ELOOP');
    path = posix.resolve(posix.dirname(part), yield* driver.readlink(part), path.slice(end + 1));
    end = 0;
  }
  return path;
}
