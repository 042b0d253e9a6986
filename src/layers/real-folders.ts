// How a layer learns that a way holds no link without asking its source about each name.
import type { Driver, PathHandle } from '../core/driver/driver';
import { isDriverError } from '../core/driver-error';
import { describe } from '../core/file-info';
import { baseName } from '../core/paths';
import { Entry, type Namespace } from '../core/posix/resolve';
import { done, map, nothing, type Task } from '../core/task';

/** A path with fewer names than this is quickly walked name by name. */
const DEEP = 32;

/** The folder at `path`, for a resolution to pass through. Only its path and type mean anything. */
export function assumedFolder(path: string): Entry {
  return new Entry(path, describe(baseName(path), { type: 'directory' }));
}

/** Whether the plain path `path` is a folder of `source` that is reached through no link. */
export function isRealFolder(source: Driver, path: string): Task<boolean> {
  if (path === '/') return done(true);
  return map(source.holdDirectory(path), (pathHandle) => {
    pathHandle?.release();
    return pathHandle !== undefined;
  });
}

/** The plain path `path` if `isReal` holds for it, or else a folder on the way for which it does, near its end. */
export function* nearestRealFolder(path: string, isReal: (path: string) => Task<boolean>): Task<string> {
  if (yield* isReal(path)) return path;
  const names = path.split('/');
  const prefix = (count: number): string => names.slice(0, count).join('/') || '/';
  if (names.length < DEEP) return '/';
  let [real, unreal] = [1, names.length];
  while (unreal - real > 1) {
    const middle = (real + unreal) >> 1;
    if (yield* isReal(prefix(middle))) real = middle;
    else unreal = middle;
  }
  return prefix(real);
}

/** `Driver.holdDirectory` for a layer: at once where the shortcut of `names` reaches `path`, otherwise `slowly`. */
export function* holdByShortcut<E extends Entry>(
  names: Namespace<E>,
  path: string,
  slowly: () => Task<PathHandle | undefined>,
): Task<PathHandle | undefined> {
  try {
    if ((yield* names.shortcut?.(path) ?? nothing)?.path === path) return { path, release() {} };
  } catch (error) {
    if (!isDriverError(error)) throw error;
  }
  return yield* slowly();
}
