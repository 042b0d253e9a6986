// Lets the overlay's bookkeeping past the modes of folders that the user owns.
import type { Driver } from '../../core/driver/driver';
import { hasCode } from '../../core/driver-error';
import { PERMISSION_BITS } from '../../core/file-info';
import { join } from '../../core/paths';
import { done, quietly, recover, runSync, type Task } from '../../core/task';

/**
 * Runs `act` as the owner of `paths`, who may open any door: if it is refused, the modes of `paths` and the folders
 * above them are widened for a second try, then put back. The overlay has checked the user's rights by then; this is
 * for its bookkeeping, such as a whiteout in a read-only folder. `movedTo` says where `act` leaves a path.
 */
export function asOwner<T>(
  driver: Driver,
  paths: readonly string[],
  act: () => Task<T>,
  movedTo: (path: string) => string = (path) => path,
): Task<T> {
  return recover(act, (error) => {
    if (!hasCode(error, 'EACCES')) throw error;
    const task = unlocked(driver, paths, act, movedTo);
    // Blocking, so that no other call sees the wider modes.
    return driver.capabilities.sync ? done(runSync(task)) : task;
  });
}

function* unlocked<T>(
  driver: Driver,
  paths: readonly string[],
  act: () => Task<T>,
  movedTo: (path: string) => string,
): Task<T> {
  const widened: [string, number][] = [];
  let locate = (path: string): string => path;
  try {
    for (const path of paths.flatMap(stepsTo)) {
      yield* quietly(function* () {
        const { type, mode } = yield* driver.stat(path, false);
        const needed = type === 'directory' ? 0o700 : 0o600;
        if ((mode & needed) === needed) return;
        yield* driver.chmod(path, (mode & PERMISSION_BITS) | needed);
        widened.push([path, mode & PERMISSION_BITS]);
      });
    }
    const result = yield* act();
    locate = movedTo;
    return result;
  } finally {
    // Deepest first, while the way there is still open.
    widened.sort(([a], [b]) => locate(b).length - locate(a).length);
    for (const [path, mode] of widened) yield* quietly(() => driver.chmod(locate(path), mode));
  }
}

/** `/`, `/a`, `/a/b` for `/a/b`. */
function stepsTo(path: string): string[] {
  const steps = ['/'];
  for (const name of path.split('/')) if (name) steps.push(join(steps.at(-1) as string, name));
  return steps;
}

/** Removes a tree whatever its modes say, if the user owns it. */
export function removeAsOwner(driver: Driver, path: string, parent: string): Task<void> {
  const remove = (): Task<void> => driver.removeAll(path);
  return recover(remove, (error) => {
    if (!hasCode(error, 'EACCES')) throw error;
    return asOwner(driver, [parent], function* () {
      const folders = (yield* driver.stat(path, false)).isDirectory() ? [path] : [];
      for (const dir of folders) {
        yield* quietly(() => driver.chmod(dir, 0o700));
        for (const { name, type } of yield* driver.readDir(dir))
          if (type === 'directory') folders.push(join(dir, name));
      }
      yield* remove();
    });
  });
}
