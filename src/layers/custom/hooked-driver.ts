// The `before` and `after` hooks of a user's layer. It takes none of the source's short cuts, so every route to the
// data comes down to the same steps.
import type { Capabilities } from '../../core/capabilities';
import type { Driver, Intent, Origin, Space } from '../../core/driver/driver';
import { LayerDriver } from '../../core/driver/forwarding';
import type { Handle } from '../../core/driver/handle';
import { InterceptedHandle } from '../../core/driver/intercepted-handle';
import { literalName } from '../../core/driver/routing';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { codeOf, DriverError, isDriverError } from '../../core/driver-error';
import { isErrorCode } from '../../core/error-codes';
import type { DirEntry, FileInfo } from '../../core/file-info';
import { needsWrite, O_CREAT, O_NOFOLLOW } from '../../core/flags';
import type { Operation } from '../../core/operations';
import { join, normalize } from '../../core/paths';
import { type FollowMode, followModeFor, followModeForOpen, type Location } from '../../core/posix/path-walk';
import { WRITE } from '../../core/posix/permissions';
import { type Entry, realPathOf, resolve } from '../../core/posix/resolve';
import { existing } from '../../core/posix/rules';
import { done, quietly, type Task } from '../../core/task';
import { SpelledNamespace } from '../spelled-namespace';
import { callHook, type LayerCall, type LayerHooks } from './hooks';

const MODIFYING: ReadonlySet<Operation> = new Set([
  'write',
  'truncate',
  'mkdir',
  'remove',
  'rename',
  'symlink',
  'link',
  'chmod',
  'chown',
  'chtimes',
]);

const MAKING = { file: 'open', other: 'open', directory: 'mkdir', symlink: 'symlink' } as const;

/** A caller's path as the hooks are to see it, and as the source is to get it. */
interface Target {
  readonly real: string;
  readonly location?: Location<Entry>;
  /** Throws if the path leads nowhere. The hooks hear of such an attempt too. */
  inner(): string;
}

export class HookedDriver extends LayerDriver {
  /** Paths are resolved on `stored`, which is `source` before any decoding, since only types and links matter. */
  constructor(
    readonly name: string,
    source: Driver,
    private readonly stored: Driver,
    private readonly hooks: LayerHooks,
    private readonly limited: Capabilities,
  ) {
    super(source);
  }

  override get capabilities(): Capabilities {
    return this.limited;
  }

  /** Whoever knew the backend could read from it behind the hooks' back. */
  override origin(path: string): Task<Origin> {
    return done({ driver: this, path, intact: true });
  }

  override batch(): Driver {
    const batch = this.source.batch();
    if (batch === this.source) return this;
    return new HookedDriver(
      this.name,
      batch,
      this.stored === this.source ? batch : this.stored,
      this.hooks,
      this.limited,
    );
  }

  override endBatch(): Task<void> {
    return this.source.endBatch();
  }

  override *checkIntent(intent: Intent): Task<void> {
    const { action, path, info } = intent;
    const marks = { modifies: true, planned: true } as const;
    if (action === 'move') yield* this.admit({ op: 'rename', path: intent.from, dest: path, ...marks });
    else yield* this.admit({ op: action === 'remove' ? 'remove' : MAKING[info.type], path, ...marks });
    yield* super.checkIntent(intent);
  }

  stat(path: string, follow: boolean): Task<FileInfo> {
    return this.at('stat', path, followModeFor(follow), (inner) => this.source.stat(inner, false));
  }
  override access(path: string, wanted: number): Task<void> {
    return this.at('access', path, 'follow', (inner) => this.source.access(inner, wanted), (wanted & WRITE) !== 0);
  }
  override space(path: string): Task<Space | undefined> {
    return this.at('stat', path, 'follow', (inner) => this.source.space(inner));
  }
  readDir(path: string): Task<DirEntry[]> {
    return this.at('readDir', path, 'follow', (inner) => this.source.readDir(inner));
  }
  readlink(path: string): Task<string> {
    return this.at('readlink', path, 'nofollow', (inner) => this.source.readlink(inner));
  }
  override realpath(path: string): Task<string> {
    return this.at('realpath', path, 'follow', (inner) => this.source.realpath(inner));
  }
  override watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    const act = (inner: string): Task<Watcher> => this.source.watch(inner, recursive, listener);
    return this.acquire('watch', path, 'follow', false, act, (watcher) => done(watcher.close()));
  }

  open(path: string, flags: number, mode: number): Task<Handle> {
    const act = (inner: string, real: string): Task<Handle> => this.openInner(inner, real, flags, mode);
    const modifies = needsWrite(flags) || (flags & O_CREAT) !== 0;
    return this.acquire('open', path, followModeForOpen(flags), modifies, act, (handle) => handle.abort());
  }

  mkdir(path: string, mode: number): Task<void> {
    return this.at('mkdir', path, 'entry', (inner) => this.source.mkdir(inner, mode));
  }
  symlink(target: string, path: string): Task<void> {
    return this.at('symlink', path, 'entry', (inner) => this.source.symlink(target, inner));
  }
  link(original: string, path: string): Task<void> {
    return this.between('link', original, 'nofollow', path, (from, to) => this.source.link(from, to));
  }
  rename(from: string, to: string): Task<void> {
    return this.between('rename', from, 'entry', to, (first, second) => this.source.rename(first, second));
  }
  unlink(path: string): Task<void> {
    return this.at('remove', path, 'entry', (inner) => this.source.unlink(inner));
  }
  rmdir(path: string): Task<void> {
    return this.at('remove', path, 'entry', (inner) => this.source.rmdir(inner));
  }
  override remove(path: string): Task<void> {
    return this.at('remove', path, 'entry', (inner) => this.source.remove(inner));
  }
  chmod(path: string, mode: number): Task<void> {
    return this.at('chmod', path, 'follow', (inner) => this.source.chmod(inner, mode));
  }
  chown(path: string, uid: number, gid: number, follow: boolean): Task<void> {
    return this.at('chown', path, followModeFor(follow), (inner) => this.source.chown(inner, uid, gid, false));
  }
  utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    const act = (inner: string): Task<void> => this.source.utimes(inner, atimeMs, mtimeMs, false);
    return this.at('chtimes', path, followModeFor(follow), act);
  }

  private *openInner(inner: string, path: string, flags: number, mode: number): Task<Handle> {
    const handle = yield* this.source.open(inner, flags | O_NOFOLLOW, mode);
    return new InterceptedHandle(handle, (op, act, bytes) => {
      const call = { op, path, modifies: MODIFYING.has(op), ...(bytes !== undefined && { bytes }) };
      return this.pass(call, () => act(bytes ?? 0));
    });
  }

  private *at<T>(
    op: Operation,
    path: string,
    followMode: FollowMode,
    act: (inner: string, real: string) => Task<T>,
    modifies = MODIFYING.has(op),
  ): Task<T> {
    const { real, inner } = yield* this.locate(path, followMode);
    return yield* this.pass({ op, path: real, modifies }, () => act(inner(), real));
  }

  /** As `at`, for a result that has to be freed if `after` throws. */
  private *acquire<T>(
    op: Operation,
    path: string,
    followMode: FollowMode,
    modifies: boolean,
    act: (inner: string, real: string) => Task<T>,
    free: (acquired: T) => Task<unknown>,
  ): Task<T> {
    const acquired: T[] = [];
    function* remembering(inner: string, real: string): Task<T> {
      acquired.push(yield* act(inner, real));
      return acquired[0] as T;
    }
    try {
      return yield* this.at(op, path, followMode, remembering, modifies);
    } catch (error) {
      for (const each of acquired) yield* quietly(() => free(each));
      throw error;
    }
  }

  private *between(
    op: Operation,
    from: string,
    followMode: FollowMode,
    to: string,
    act: (from: string, to: string) => Task<void>,
  ): Task<void> {
    const [first, second] = [yield* this.locate(from, followMode), yield* this.locate(to, 'entry')];
    const call = { op, path: first.real, dest: second.real, modifies: true };
    yield* this.pass(call, () => {
      const source = first.inner();
      // The kernel misses the file to be linked before it looks at the new name.
      if (op === 'link' && first.location) existing(first.location);
      return act(source, second.inner());
    });
  }

  private *locate(path: string, followMode: FollowMode): Task<Target> {
    const absolute = this.absolute(path);
    try {
      const location = yield* resolve(new SpelledNamespace(this.stored), absolute, followMode);
      const literal = literalName(location, followMode);
      const real = realPathOf(location);
      const inner = literal && location.name ? join(location.parent.path, literal) : real;
      return { real, location, inner: () => inner };
    } catch (error) {
      if (!isDriverError(error)) throw error;
      return {
        real: normalize(absolute),
        inner() {
          throw error;
        },
      };
    }
  }

  private *admit(call: LayerCall): Task<void> {
    const { hooks } = this;
    if (!hooks.before) return;
    if ((yield* callHook('before', () => hooks.before?.({ ...call }))) === false) throw new DriverError('EACCES');
  }

  private *pass<T>(call: LayerCall, act: () => Task<T>): Task<T> {
    const { hooks } = this;
    let value: T;
    try {
      yield* this.admit(call);
      value = yield* act();
    } catch (failure) {
      const code = codeOf(failure);
      const error = isErrorCode(code) ? code : 'EIO';
      yield* callHook('after', () => hooks.after?.({ ...call, ...(call.bytes && { bytes: 0 }), error }));
      throw failure;
    }
    const moved = call.bytes === undefined ? undefined : { bytes: value as number };
    yield* callHook('after', () => hooks.after?.({ ...call, ...moved }));
    return value;
  }
}
