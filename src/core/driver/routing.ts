import type { Data } from '../bytes';
import { DriverError, isMissing } from '../driver-error';
import type { DirEntry, FileInfo } from '../file-info';
import { O_NOFOLLOW, O_RDONLY } from '../flags';
import { type FollowMode, followModeFor, followModeForOpen, type Location } from '../posix/path-walk';
import type { Entry } from '../posix/resolve';
import { existing, optional } from '../posix/rules';
import { done, type Task } from '../task';
import { Driver, type Space } from './driver';
import type { Handle } from './handle';

/** A resolved path, and where a call on it goes. */
export interface Route<E extends Entry = Entry> {
  readonly location: Location<E>;
  readonly source: Driver;
  /** The place as `source` names it. Calls never follow a link at its end. */
  readonly inner: string;
  /** A name for the place that is safe for calls that always follow links. Defaults to `inner`. */
  heldFolder?(): Task<string>;
  /** Called when the call is over. */
  release?(): void;
}

/**
 * The last name of `location` as the source has to see it. For a call on the name itself, dots and a trailing slash
 * are passed on, so that the source refuses them as the kernel would. Otherwise it is undefined: use the real path.
 */
export function literalName(location: Location<unknown>, followMode: FollowMode): string | undefined {
  if (followMode === 'follow' || followMode === 'nofollow') return undefined;
  return (location.name || '.') + (location.slash ? '/' : '');
}

/** A layer that resolves each path itself, then passes the call to a source. A subclass says where, in `route`. */
export abstract class RoutingDriver<R extends Route = Route> extends Driver {
  protected abstract route(path: string, followMode: FollowMode): Task<R>;

  /** Runs `act` on the route of `path`. Every call goes through here. */
  protected *at<T>(path: string, followMode: FollowMode, act: (route: R) => Task<T>): Task<T> {
    const route = yield* this.route(path, followMode);
    try {
      return yield* act(route);
    } finally {
      route.release?.();
    }
  }

  /** As `at`, for calls that need only a source and its path, and fail with ELOOP or ENOTDIR on meeting a link. */
  protected pass<T>(path: string, followMode: FollowMode, act: (source: Driver, inner: string) => Task<T>): Task<T> {
    return this.at(path, followMode, ({ source, inner }) => act(source, inner));
  }

  /** For calls on an existing entry that cannot be told not to follow links. */
  protected passByHandle<T>(path: string, act: (source: Driver, inner: string) => Task<T>): Task<T> {
    return this.at(path, 'follow', function* (route) {
      existing(route.location);
      return yield* act(route.source, route.heldFolder ? yield* route.heldFolder() : route.inner);
    });
  }

  /** For calls with two paths, which must lead to one source. */
  protected between(from: string, followMode: FollowMode, to: string, act: (from: R, to: R) => Task<void>): Task<void> {
    return this.at(from, followMode, (first) => {
      if (followMode !== 'entry') existing(first.location);
      return this.at(to, 'entry', (second) => {
        if (first.source !== second.source) throw new DriverError('EXDEV');
        return act(first, second);
      });
    });
  }

  stat(path: string, follow: boolean): Task<FileInfo> {
    return this.at(path, followModeFor(follow), ({ location }) => done(existing(location).info));
  }

  override *probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    try {
      return yield* this.at(path, followModeFor(follow), ({ location }) => done(optional(location)?.info));
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw error;
    }
  }

  override realpath(path: string): Task<string> {
    return this.at(path, 'follow', ({ location }) => done(existing(location).path));
  }

  readDir(path: string): Task<DirEntry[]> {
    return this.passByHandle(path, (source, inner) => source.readDir(inner));
  }

  override access(path: string, wanted: number): Task<void> {
    return this.passByHandle(path, (source, inner) => source.access(inner, wanted));
  }

  override space(path: string): Task<Space | undefined> {
    return this.passByHandle(path, (source, inner) => source.space(inner));
  }

  chmod(path: string, mode: number): Task<void> {
    return this.passByHandle(path, (source, inner) => source.chmod(inner, mode));
  }

  open(path: string, flags: number, mode: number): Task<Handle> {
    return this.pass(path, followModeForOpen(flags), (source, inner) => source.open(inner, flags | O_NOFOLLOW, mode));
  }

  override readFile(path: string, flags: number = O_RDONLY): Task<Uint8Array> {
    return this.pass(path, followModeForOpen(flags), (source, inner) => source.readFile(inner, O_NOFOLLOW));
  }

  override writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    return this.pass(path, followModeForOpen(flags), (source, inner) =>
      source.writeFile(inner, data, flags | O_NOFOLLOW, mode),
    );
  }

  readlink(path: string): Task<string> {
    return this.pass(path, 'nofollow', (source, inner) => source.readlink(inner));
  }

  mkdir(path: string, mode: number): Task<void> {
    return this.pass(path, 'entry', (source, inner) => source.mkdir(inner, mode));
  }

  symlink(target: string, path: string): Task<void> {
    return this.pass(path, 'entry', (source, inner) => source.symlink(target, inner));
  }

  unlink(path: string): Task<void> {
    return this.pass(path, 'entry', (source, inner) => source.unlink(inner));
  }

  rmdir(path: string): Task<void> {
    if (/^\/+$/.test(path)) throw new DriverError('EBUSY');
    return this.pass(path, 'entry', (source, inner) => source.rmdir(inner));
  }

  rename(from: string, to: string): Task<void> {
    return this.between(from, 'entry', to, (first, second) => first.source.rename(first.inner, second.inner));
  }

  link(from: string, to: string): Task<void> {
    return this.between(from, 'nofollow', to, (first, second) => first.source.link(first.inner, second.inner));
  }

  chown(path: string, uid: number, gid: number, follow: boolean): Task<void> {
    return this.at(path, followModeFor(follow), ({ source, inner }) => source.chown(inner, uid, gid, false));
  }

  utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    return this.at(path, followModeFor(follow), ({ source, inner }) => source.utimes(inner, atimeMs, mtimeMs, false));
  }
}
