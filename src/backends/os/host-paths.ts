import nodePath, { type PlatformPath } from 'node:path';
import { Fault } from '../../core/fault';

export interface HostPaths {
  /** The path to give the system, from a portable or a native one. */
  toHost(path: string): string;
  /** The portable form of a native path. */
  fromHost(path: string): string;
}

const same = (path: string): string => path;

/**
 * How portable paths map to the host's. On Windows `/C:/a` is `C:\a` and `/UNC/server/share` is `\\server\share`;
 * native paths pass as they are. Elsewhere the two are the same.
 */
export function hostPaths(platform: PlatformPath = nodePath): HostPaths {
  if (platform.sep === '/') return { toHost: same, fromHost: same };
  return {
    toHost(path) {
      if (!path.startsWith('/')) return path;
      const [, drive, rest = path] = /^\/([a-z]:|UNC(?=\/))(\/.*|)$/is.exec(path) ?? [];
      // Windows would read these as separators, drives and streams, which no layer has checked.
      if (/[\\:]/.test(rest)) throw new Fault('EINVAL', { detail: 'a name on Windows cannot hold "\\" or ":"' });
      return (drive?.length === 3 ? '\\' : (drive ?? '')) + (rest || '/').replaceAll('/', '\\');
    },
    fromHost(path) {
      const slashed = path.replaceAll('\\', '/').replace(/^\/\/\?\/(UNC)?/, (_, unc) => (unc ? '/' : ''));
      if (slashed.startsWith('//')) return `/UNC${slashed.slice(1)}`.replace(/\/$/, '');
      return /^[a-z]:\//i.test(slashed) ? `/${slashed}`.replace(/:\/$/, ':') : slashed;
    },
  };
}
