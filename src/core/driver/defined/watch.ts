// Connects a watch to the `watch` method of a custom backend.
import { DriverError } from '../../driver-error';
import { foldCase, isPlain } from '../../paths';
import type { Task } from '../../task';
import type { ChangeKind, Watcher, WatchListener } from '../watchers';
import { asDriverError, type BackendMethods, misbehaved } from './methods';

interface Watched {
  /** A real path. */
  readonly path: string;
  readonly recursive: boolean;
  readonly caseSensitive: boolean;
}

const KINDS: readonly ChangeKind[] = ['added', 'modified', 'removed'];

const namesIn = (path: string): string[] => (path === '/' ? [] : path.slice(1).split('/'));

/** The way from the watched path to `path`, if the watch covers it. */
function wayTo({ path: top, recursive, caseSensitive }: Watched, path: string): string | undefined {
  const fold = caseSensitive ? (name: string) => name : foldCase;
  const [outer, names] = [namesIn(top), namesIn(path)];
  if (!outer.every((name, index) => fold(name) === fold(names[index] ?? ''))) return undefined;
  return recursive || names.length <= outer.length + 1 ? names.slice(outer.length).join('/') : undefined;
}

export function* watchBackend(backend: BackendMethods, watched: Watched, listener: WatchListener): Task<Watcher> {
  let isLive = true;
  const fail = (error: unknown): void => {
    if (!isLive) return;
    isLive = false;
    listener.fail(asDriverError(error));
  };
  const change = (kind: ChangeKind, path: string): void => {
    if (KINDS.includes(kind) && typeof path === 'string' && (path === '/' || isPlain(path))) {
      const way = wayTo(watched, path);
      if (isLive && way !== undefined) listener.change(kind, way);
    } else {
      const detail = `the "watch" method must report one of ${KINDS.join(', ')}, and then an absolute path`;
      fail(new DriverError('EIO', { detail }));
    }
  };
  const stop = yield* backend.call('watch', watched.path, watched.recursive, { change, fail });
  if (typeof stop !== 'function') {
    isLive = false;
    misbehaved('watch', 'no function that stops it');
  }
  return {
    close() {
      isLive = false;
      // The watch is over for its reader, so nobody is left to tell of a failure.
      (async () => stop())().catch(() => {});
    },
  };
}
