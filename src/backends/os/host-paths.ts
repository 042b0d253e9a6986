// How portable paths map to the host's. On Windows `/C:/a` is `C:\a`; elsewhere the two are the same.
import { DriverError } from '../../core/driver-error';
import { fromWindowsPath, toWindowsPath, volumeOf } from '../../core/windows-paths';
import { encodeForHost, type HostPath } from './host-names';

export interface HostPaths {
  /** The native form of a portable path. A native one stays as it is. */
  toHost(path: string): string;
  /** The portable form of a native path. */
  fromHost(path: string): string;
}

const same = (path: string): string => path;

const POSIX: HostPaths = { toHost: same, fromHost: same };

const WINDOWS: HostPaths = {
  toHost(path) {
    if (!path.startsWith('/')) return path;
    // Windows would read these as separators, drives and streams, which no layer has checked.
    if (/[\\:]/.test(path.slice(volumeOf(path).length))) {
      throw new DriverError('EINVAL', { detail: 'a name on Windows cannot hold "\\" or ":"' });
    }
    // A device, such as \\.\NUL, has no root folder.
    return toWindowsPath(path).replace(/^(\\\\\.\\[^\\]+)\\$/, '$1');
  },
  fromHost: fromWindowsPath,
};

const HOST = process.platform === 'win32' ? WINDOWS : POSIX;

export function hostPaths(): HostPaths {
  return HOST;
}

/** The path to give node:fs, as bytes if a string cannot carry it. */
export function toSystem(path: string): HostPath {
  return encodeForHost(HOST.toHost(path));
}
