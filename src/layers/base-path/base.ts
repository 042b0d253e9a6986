// Where a jail really is, and what follows from that.
import { Lock } from '../../core/concurrency';
import type { Driver } from '../../core/driver/driver';
import { takesBackslashes } from '../../core/driver/literal-names';
import { DriverError } from '../../core/driver-error';
import { type PathType, POSIX_PATHS } from '../../core/path-type';
import { isAbsolute, isWithin, under } from '../../core/paths';
import { io, runSync, start, type Task } from '../../core/task';
import { foldWindowsCase } from '../../core/windows-names';

/** A call holds at most three descriptors, so the calls under way stay well inside the usual limit of 1,024. */
const MAX_CALLS = 64;

/** Descriptors belong to the process, so all jails that lie directly on its disk take turns together. */
const DISK_CALLS = new Lock(MAX_CALLS);

const BACKSLASHES: PathType = {
  ...POSIX_PATHS,
  // A path to a share or a device keeps its backslashes, and is refused for them.
  toPortable: (path) => (/^\/?\\\\/.test(path) ? path : path.replaceAll('\\', '/')),
};

/** A jail has no drives, but takes the separators that its source does. */
export function pathTypeOver(source: Driver): PathType {
  return takesBackslashes(source) ? BACKSLASHES : POSIX_PATHS;
}

export class Base {
  private readonly calls: Lock | undefined;

  /** `path` is a real path of `source`. */
  constructor(
    readonly source: Driver,
    readonly path: string,
  ) {
    // A layer may have another jail inside it. If the two shared their turns, each could wait for the other.
    if (source.isHostRoot) this.calls = source.name === 'OsFs' ? DISK_CALLS : new Lock(MAX_CALLS);
  }

  /** Runs `call`, which must start no other call of this jail. Async calls wait for their turn holding nothing. */
  admit<T>(call: () => Task<T>): Task<T> {
    const { calls } = this;
    if (!calls) return call();
    return io(
      () => runSync(call()),
      () => start(calls.run(call)),
    );
  }

  /**
   * What to store for a link to `target`. With drives there is no path from "the root" alone, so an absolute target
   * is stored as the source's path for it, and leads to the same place for every program.
   */
  storedTarget(target: string): string {
    if (!this.source.pathType.hasDrives) return target;
    // Node looks at the target to choose the kind of link, and would call on a server that it names.
    if (target.startsWith('\\\\') || target.includes(':')) {
      throw new DriverError('EACCES', { detail: 'a link in a jail cannot lead to a drive or a share' });
    }
    const portable = target.replaceAll('\\', '/');
    return isAbsolute(portable) ? under(this.path, portable) : portable;
  }

  /** The reverse of `storedTarget`. It also serves junctions, whose targets are always absolute. */
  shownTarget(stored: string): string {
    if (!this.source.pathType.hasDrives) return stored;
    const portable = this.source.pathType.toPortable(stored);
    const isInside = this.path !== '/' && isWithin(foldWindowsCase(this.path), foldWindowsCase(portable));
    return isInside ? portable.slice(this.path.length) || '/' : portable;
  }
}
