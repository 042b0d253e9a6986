import { driverOf, Fs, isFs, type SyncFs } from '../../core/api/fs';
import { checkPath, wrongType, wrongValue } from '../../core/arguments';
import { DriverError } from '../../core/driver-error';
import { toFsError } from '../../core/fs-error';
import { isNameTooLong, isPlain } from '../../core/paths';
import { refuseOptions } from '../../core/unsafe-options';
import { warnOfExtra } from '../../core/warnings';
import { MountDriver } from './driver';

function checkMountPoint(path: string): string {
  const point = checkPath(path).replace(/(?<=.)\/$/, '');
  if (point !== '/' && !isPlain(point)) throw wrongValue('path', 'an absolute path without ".", ".." or "//"', path);
  if (point.split('/').some(isNameTooLong)) throw new DriverError('ENAMETOOLONG');
  return point;
}

/**
 * Several filesystems as one tree. Links lead across mounts; `rename` and `link` across them give EXDEV.
 *
 * @example
 * const fs = new MountFs({ '/': new MemMapFs(), '/data': MemMapFs.from({ '/users.json': '[]' }) });
 * await fs.readFile('/data/users.json', 'utf8'); // => '[]'
 */
export class MountFs<CanBlock extends boolean = boolean> extends Fs<CanBlock> {
  /** `mounts` gives the filesystem for each mount point. None is needed at `/`. */
  constructor(mounts?: Readonly<Record<string, Fs<CanBlock>>>);
  constructor(mounts: Readonly<Record<string, Fs<CanBlock>>> = {}, extra?: unknown) {
    warnOfExtra('MountFs', extra);
    super(new MountDriver());
    if (typeof mounts !== 'object' || mounts === null || isFs(mounts) || Symbol.iterator in mounts) {
      throw wrongType('mounts', 'an object with a filesystem for each mount point', mounts);
    }
    for (const [path, fs] of Object.entries(mounts)) this.mount(path, fs as SyncFs);
  }

  /** Shows `fs` at `path`, which need not exist, and covers what is there. A second mount at one path gives EBUSY. */
  mount(path: string, fs: SyncFs | Fs<CanBlock> | (false extends CanBlock ? Fs : never)): void;
  mount(path: string, fs: Fs, extra?: unknown): void {
    refuseOptions(Object(extra), ['readOnly', 'readonly', 'ro'], 'it prevents no write; mount a ReadOnlyFs');
    warnOfExtra('mount', extra);
    try {
      (driverOf(this) as MountDriver).mount({ path: checkMountPoint(path), source: driverOf(fs) });
    } catch (error) {
      throw toFsError(error, 'mount', path);
    }
  }

  /**
   * Takes the filesystem at `path` away. It stays open, and so do its open files and the mounts below it.
   *
   * @throws EINVAL if nothing is mounted at `path`.
   */
  unmount(path: string): void {
    try {
      (driverOf(this) as MountDriver).unmount(checkMountPoint(path));
    } catch (error) {
      throw toFsError(error, 'umount', path);
    }
  }
}
