// `copyFile`.
import type { Driver } from '../../core/driver/driver';
import { closing, copyContent, type Handle } from '../../core/driver/handle';
import { DriverError, unsupported } from '../../core/driver-error';
import { type FileInfo, isSameFile, PERMISSION_BITS } from '../../core/file-info';
import { O_EXCL, O_RDONLY, O_WRONLY, REPLACE } from '../../core/flags';
import { andThen, nothing, type Task } from '../../core/task';
import { asModeBits, asPath } from '../arguments';
import { type NodeCall, onPaths } from '../call';
import type { Context } from '../context';
import { lookQuietly } from './status';

const COPYFILE_EXCL = 1;
const COPYFILE_FICLONE_FORCE = 4;

export function copyFile(context: Context, src: unknown, dest: unknown, mode: unknown): NodeCall<void> {
  return copyChecked(context, asPath(src, 'src'), asPath(dest, 'dest'), asModeBits(mode));
}

/** `copyFile`, for arguments that have been accepted. */
export function copyChecked(context: Context, from: string, to: string, how: number): NodeCall<void> {
  return onPaths('copyfile', from, to, () => copy(context.driver, context.locate(from), context.locate(to), how));
}

/** Where files have no numbers, two paths are one file if they have one real path. */
function* isItself(driver: Driver, source: FileInfo, from: string, to: string): Task<boolean> {
  const present = yield* lookQuietly(driver, to);
  if (!present) return false;
  return source.ino ? isSameFile(source, present) : (yield* driver.realpath(from)) === (yield* driver.realpath(to));
}

function* copy(driver: Driver, from: string, to: string, how: number): Task<void> {
  yield* closing(yield* driver.open(from, O_RDONLY, 0), (source) => copyFrom(driver, source, from, to, how));
}

function* copyFrom(driver: Driver, source: Handle, from: string, to: string, how: number): Task<void> {
  const info = yield* source.stat();
  // Node finds these out only after it has emptied the destination, and then removes it.
  if (info.isDirectory()) throw new DriverError('EISDIR');
  if (how & COPYFILE_FICLONE_FORCE) unsupported('way to clone files');
  const isExclusive = (how & COPYFILE_EXCL) !== 0;
  if (!isExclusive && (yield* isItself(driver, info, from, to))) {
    if (driver.capabilities.randomWrite) yield* closing(yield* driver.open(to, O_WRONLY, 0), () => nothing);
    return;
  }
  const { permissions, atomicWrite } = driver.capabilities;
  const mode = info.mode & PERMISSION_BITS;
  if (!isExclusive && !permissions && (yield* driver.copyInPlace(from, to))) return;
  yield* closing(yield* driver.open(to, isExclusive ? REPLACE | O_EXCL : REPLACE, mode), (target) =>
    andThen(permissions && !atomicWrite ? driver.chmod(to, mode) : nothing, () =>
      copyContent(source, target, info.size),
    ),
  );
  // Such a file is there only once it is closed.
  if (permissions && atomicWrite) yield* driver.chmod(to, mode);
}
