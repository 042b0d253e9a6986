import { DriverError, hasCode } from '../driver-error';
import { type FileInfo, PERMISSION_BITS } from '../file-info';
import { isExclusive, O_EXCL, O_RDONLY, REPLACE } from '../flags';
import { dirName, join, randomName } from '../paths';
import { followModeForOpen } from '../posix/path-walk';
import { ROOT, WRITE } from '../posix/permissions';
import { realPathOf, resolve } from '../posix/resolve';
import { checkOpen } from '../posix/rules';
import { quietly, type Task } from '../task';
import type { Driver } from './driver';
import { closing, type Handle } from './handle';
import { SourceNamespace } from './source-namespace';

/** Whether `name` is of the kind that `writeAtomically` gives its temp files. */
export function isTempName(name: string): boolean {
  return /^\.[0-9a-v]{12}\.tmp$/.test(name);
}

/** Makes the names in a folder durable. */
export function* syncDirectory(driver: Driver, path: string): Task<void> {
  if (!driver.capabilities.fsync) return;
  try {
    yield* closing(yield* driver.open(path, O_RDONLY, 0), (handle) => handle.sync());
  } catch (error) {
    // Some systems cannot flush folders, and none can flush one that may not be read.
    if (!hasCode(error, 'EACCES', 'EPERM', 'EINVAL', 'EISDIR', 'ENOTSUP', 'EROFS')) throw error;
  }
}

/** Gives an open file the owner and mode of `model`, as far as the filesystem and the user's rights allow. */
function* adoptOwnerAndMode(driver: Driver, handle: Handle, model: FileInfo): Task<void> {
  if (driver.capabilities.owners) {
    const { uid, gid } = yield* handle.stat();
    try {
      if (uid !== model.uid || gid !== model.gid) yield* handle.chown(model.uid, model.gid);
    } catch (error) {
      if (!hasCode(error, 'EPERM', 'EACCES', 'EINVAL')) throw error;
    }
  }
  if (driver.capabilities.permissions) yield* handle.chmod(model.mode & PERMISSION_BITS);
}

/**
 * Writes a file through `fill` so that readers, and the disk after a power cut, see the old content or the new.
 * As with a plain write, a link is followed, and an existing file must be writable and keeps its mode.
 */
export function* writeAtomically(
  driver: Driver,
  path: string,
  flags: number,
  mode: number,
  fill: (handle: Handle) => Task<void>,
): Task<void> {
  if (driver.capabilities.atomicWrite) return yield* closing(yield* driver.open(path, flags, mode), fill);

  const { target, old } = yield* findTarget(driver, path, flags);
  const dir = dirName(target);
  const temp = join(dir, `.${randomName()}.tmp`);
  // Where a mode cannot be changed, creation is the one chance to give it.
  const oldMode = old && (driver.capabilities.permissions ? 0o600 : old.mode & 0o777);
  const handle = yield* driver.open(temp, REPLACE | O_EXCL, oldMode ?? mode);
  try {
    yield* closing(handle, function* () {
      yield* fill(handle);
      if (old) yield* adoptOwnerAndMode(driver, handle, old);
      yield* handle.sync();
    });
    if (isExclusive(flags) && driver.capabilities.hardLinks) {
      yield* driver.link(temp, target);
      yield* driver.unlink(temp);
    } else yield* driver.rename(temp, target);
  } catch (error) {
    yield* quietly(() => driver.unlink(temp));
    throw error;
  }
  yield* syncDirectory(driver, dir);
}

function* findTarget(
  driver: Driver,
  path: string,
  flags: number,
): Task<{ target: string; old?: FileInfo | undefined }> {
  const seen = yield* driver.probe(path, false);
  let found = { target: path, old: seen };
  if (path.endsWith('/') || (seen && (seen.type !== 'file' || isExclusive(flags)))) {
    const location = yield* resolve(new SourceNamespace(driver), driver.absolute(path), followModeForOpen(flags));
    found = { target: realPathOf(location), old: checkOpen(ROOT, location, flags)?.info };
  }
  if (found.old?.type === 'other')
    throw new DriverError('EINVAL', { detail: 'only a regular file can be replaced atomically' });
  if (found.old) yield* driver.access(found.target, WRITE);
  return found;
}
