// Carries owners, modes and times from one entry to another.
import { type Attributes, ifSupported } from '../../core/driver/attributes';
import type { Driver } from '../../core/driver/driver';
import { closing, type Handle } from '../../core/driver/handle';
import { hasCode } from '../../core/driver-error';
import { type FileInfo, PERMISSION_BITS } from '../../core/file-info';
import { O_NOFOLLOW, O_RDONLY } from '../../core/flags';
import type { Task } from '../../core/task';
import type { AttributeChange } from './commit/steps';

/** Runs `act`, and returns false if the user has no right to. */
export function* ifAllowed(act: () => Task<void>): Task<boolean> {
  try {
    yield* act();
    return true;
  } catch (error) {
    if (hasCode(error, 'EPERM', 'EACCES', 'EINVAL', 'EISDIR', 'ENOTSUP')) return false;
    throw error;
  }
}

export function* copyTimes(driver: Driver, path: string, model: NonNullable<Attributes['times']>): Task<void> {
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
  const { permissions, posixNames } = driver.capabilities;
  // A layer on Windows keeps a file's read-only attribute.
  if (permissions ? !model.isSymbolicLink() : !posixNames && model.isFile())
    yield* ifSupported(() => driver.chmod(path, model.mode & PERMISSION_BITS));
}

/** Makes as much of `change` as `driver` takes. With `flushes`, it is made durable where the entry can be opened. */
export function* changeAttributes(driver: Driver, change: AttributeChange, flushes: boolean): Task<void> {
  const { path, isLink, owner, mode, times } = change;
  const { owners, permissions, posixNames, fsync } = driver.capabilities;
  function* set(): Task<void> {
    if (owner && owners) yield* ifAllowed(() => driver.chown(path, owner.uid, owner.gid, false));
    if (times) yield* copyTimes(driver, path, times);
    // Windows has no modes, and takes this one as the read-only attribute.
    if (mode !== undefined && (permissions || !posixNames)) yield* ifSupported(() => driver.chmod(path, mode));
  }
  let opened: Handle | undefined;
  // First, since the new mode may forbid it.
  if (flushes && fsync && !isLink) {
    yield* ifAllowed(function* () {
      opened = yield* driver.open(path, O_RDONLY | O_NOFOLLOW, 0);
    });
  }
  if (!opened) return yield* set();
  yield* closing(opened, function* (handle) {
    yield* set();
    yield* ifAllowed(() => handle.sync());
  });
}
