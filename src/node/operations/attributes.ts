// Calls that change a mode, an owner, times or a size.
import type { Handle } from '../../core/driver/handle';
import { DriverError } from '../../core/driver-error';
import { nothing, type Task } from '../../core/task';
import { asId, asLength, asMode, asPath, asTime } from '../arguments';
import { type NodeCall, onFile, onPath } from '../call';
import type { Context } from '../context';
import { warnOnce } from '../errors';
import { NODE } from '../versions';

function onHandle(context: Context, syscall: string, fd: unknown, act: (handle: Handle) => Task<void>): NodeCall<void> {
  return onFile(context, syscall, fd, (file) => file.use(act));
}

/** An invalid Date passes Node's checks, and must not be stored. */
function valid(ms: number): number {
  if (Number.isNaN(ms)) throw new DriverError('EINVAL');
  return ms;
}

export function chmod(context: Context, given: unknown, mode: unknown): NodeCall<void> {
  const path = asPath(given);
  const bits = asMode(mode);
  return onPath('chmod', path, () => context.driver.chmod(context.locate(path), bits));
}

export function fchmod(context: Context, fd: unknown, mode: unknown): NodeCall<void> {
  const bits = asMode(mode);
  return onHandle(context, 'fchmod', fd, (handle) => handle.chmod(bits));
}

/** On a disk of Windows, Node does nothing. Any other filesystem is asked, even from there. */
function changeOwner(syscall: string, follow: boolean) {
  return (context: Context, given: unknown, uid: unknown, gid: unknown): NodeCall<void> => {
    const path = asPath(given);
    const ids = [asId(uid, 'uid'), asId(gid, 'gid')] as const;
    return onPath(syscall, path, () =>
      context.driver.pathType.hasDrives ? nothing : context.driver.chown(context.locate(path), ...ids, follow),
    );
  };
}

export const chown = changeOwner('chown', true);
export const lchown = changeOwner('lchown', false);

export function fchown(context: Context, fd: unknown, uid: unknown, gid: unknown): NodeCall<void> {
  const ids = [asId(uid, 'uid'), asId(gid, 'gid')] as const;
  return onHandle(context, 'fchown', fd, (handle) =>
    context.driver.pathType.hasDrives ? nothing : handle.chown(...ids),
  );
}

function changeTimes(syscall: string, follow: boolean) {
  return (context: Context, given: unknown, atime: unknown, mtime: unknown): NodeCall<void> => {
    const path = asPath(given);
    const [accessed, modified] = [asTime(atime), asTime(mtime)];
    return onPath(syscall, path, () =>
      context.driver.utimes(context.locate(path), valid(accessed), valid(modified), follow),
    );
  };
}

export const utimes = changeTimes('utime', true);
export const lutimes = changeTimes('lutime', false);

export function futimes(context: Context, fd: unknown, atime: unknown, mtime: unknown): NodeCall<void> {
  const [accessed, modified] = [asTime(atime, 'atime'), asTime(mtime, 'mtime')];
  return onHandle(context, 'futime', fd, (handle) => handle.utimes(valid(accessed), valid(modified)));
}

export function truncate(context: Context, given: unknown, length: unknown): NodeCall<void> {
  if (typeof given === 'number' && context.form !== 'promise' && !NODE.truncateRefusesDescriptor) {
    const advice = 'Please use fs.ftruncate with a file descriptor instead.';
    warnOnce(`Using fs.truncate with a file descriptor is deprecated. ${advice}`, 'DEP0081');
    return ftruncate(context, given, length);
  }
  const size = asLength(length);
  const path = asPath(given);
  return onPath('open', path, () => context.driver.truncate(context.locate(path), size));
}

export function ftruncate(context: Context, fd: unknown, length: unknown): NodeCall<void> {
  const size = asLength(length);
  return onFile(context, 'ftruncate', fd, (file) => file.truncate(size));
}
