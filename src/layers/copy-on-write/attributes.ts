import type { Driver } from '../../core/driver/driver';
import { hasCode } from '../../core/fault';
import { type FileInfo, PERMISSION_BITS } from '../../core/file-info';
import type { Task } from '../../core/task';

/** Runs `act`, and returns false if the user has no right to. */
export function* ifAllowed(act: () => Task<void>): Task<boolean> {
  try {
    yield* act();
    return true;
  } catch (error) {
    if (hasCode(error, 'EPERM', 'EACCES', 'EINVAL', 'ENOTSUP')) return false;
    throw error;
  }
}

export function* copyTimes(driver: Driver, path: string, model: FileInfo): Task<void> {
  if (driver.capabilities.times) yield* ifAllowed(() => driver.utimes(path, model.atimeMs, model.mtimeMs, false));
}

/** Gives the entry at `path` the owner and mode of `model`, as far as it can. */
export function* copyOwnerAndMode(
  driver: Driver,
  path: string,
  model: FileInfo,
  owner: Pick<FileInfo, 'uid' | 'gid'> | undefined,
): Task<void> {
  const info = yield* driver.stat(path, false);
  if (driver.capabilities.owners && owner && (info.uid !== owner.uid || info.gid !== owner.gid)) {
    yield* ifAllowed(() => driver.chown(path, owner.uid, owner.gid, false));
  }
  if (driver.capabilities.permissions && !model.isSymbolicLink())
    yield* driver.chmod(path, model.mode & PERMISSION_BITS);
}
