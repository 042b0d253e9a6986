// The jail: it resolves each path below its base, and lets its source follow no link.
import type { Capabilities } from '../../core/capabilities';
import type { Attributes, NewFile } from '../../core/driver/attributes';
import { hasDirectStat } from '../../core/driver/direct-stat';
import type { Address, Driver, Intent } from '../../core/driver/driver';
import { checkCharacters, checkNames, isLiteral } from '../../core/driver/literal-names';
import { literalName, type Route, RoutingDriver } from '../../core/driver/routing';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { DriverError, hasCode, isDriverError, isMissing } from '../../core/driver-error';
import type { FileInfo, ScannedEntry } from '../../core/file-info';
import { O_NOFOLLOW, O_RDONLY } from '../../core/flags';
import type { PathType } from '../../core/path-type';
import { baseName, below, dirName, foldCase, isDots, isPlain, join, under } from '../../core/paths';
import { type FollowMode, followModeFor, followModeForOpen } from '../../core/posix/path-walk';
import type { User } from '../../core/posix/permissions';
import { realPathOf, resolve } from '../../core/posix/resolve';
import { checkRmdir, existing } from '../../core/posix/rules';
import { andThen, done, map, quietly, recover, runSync, type Task } from '../../core/task';
import { Base, pathTypeOver } from './base';
import { JailWalk } from './walk';

/** An error from below may name paths outside the jail in its cause. */
function rethrowSealed(error: unknown): never {
  throw isDriverError(error) && error.options.cause
    ? new DriverError(error.code, { ...error.options, cause: undefined })
    : error;
}

/** The kernel refuses to search the folder of a rename's `from` before it finds fault with the way to the new name. */
function* rethrowUnlessShut(source: Driver, from: string, error: unknown): Task<never> {
  if (!hasCode(error, 'ENOENT', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG')) throw error;
  try {
    yield* source.probe(from, false);
  } catch (refusal) {
    if (hasCode(refusal, 'EACCES')) throw refusal;
  }
  throw error;
}

const same = <T>(value: T): T => value;

function refuseLink<T extends FileInfo | undefined>(info: T): T {
  if (info?.type === 'symlink') throw new DriverError('ELOOP');
  return info;
}

export class JailDriver extends RoutingDriver {
  readonly name = 'BasePathFs';
  private readonly dir: string;
  private readonly paths: PathType;
  private base: Base | undefined;

  constructor(
    private readonly outer: Driver,
    dir: string,
  ) {
    super();
    this.dir = outer.absolute(dir);
    this.paths = pathTypeOver(outer);
    // The sooner the base is found, the less time there is to put a link in its place.
    if (outer.capabilities.sync) runSync(quietly(() => this.findBase()));
  }

  get capabilities(): Capabilities {
    return this.outer.capabilities;
  }

  override get confined(): boolean {
    return true;
  }

  override get pathType(): PathType {
    return this.paths;
  }

  override get user(): User {
    return this.outer.user;
  }

  override get prefersBlocking(): boolean {
    return this.outer.prefersBlocking;
  }

  override get canDisconnect(): boolean {
    return this.outer.canDisconnect;
  }

  /** The same jail, on a batch of its source. */
  override batch(): Driver {
    const { source, path } = this.base ?? { source: this.outer, path: this.dir };
    const inner = source.batch();
    if (inner === source) return this;
    const jail = new JailDriver(inner, path);
    if (this.base) jail.base = new Base(inner, path);
    return jail;
  }

  override endBatch(): Task<void> {
    return this.outer.endBatch();
  }

  override beneath(path: string): Task<Address> {
    return map(this.findBase(), (base) => ({ driver: base.source, path: under(base.path, path) }));
  }

  override *checkIntent(intent: Intent): Task<void> {
    const { source, path } = yield* this.findBase();
    if (!isLiteral(source, intent.path)) yield* checkNames(source, path, intent.path);
    yield* super.checkIntent(intent);
  }

  protected *route(path: string, followMode: FollowMode): Task<Route> {
    const base = this.base ?? (yield* this.findBase());
    const walk = new JailWalk(base);
    try {
      const location = yield* resolve(walk, this.absolute(path), followMode);
      // The resolver looks up no name that is too long for Linux, but Windows may still split it.
      if (!isLiteral(base.source, location.name)) checkCharacters(location.name);
      const literal = literalName(location, followMode);
      const real = realPathOf(location);
      const inner = literal ? join(yield* walk.enter(location.parent.path), literal) : yield* walk.name(real);
      return {
        location,
        source: base.source,
        inner,
        heldFolder: () => walk.enter(real),
        release: () => walk.release(),
      };
    } catch (error) {
      walk.release();
      throw error;
    }
  }

  protected override at<T>(path: string, followMode: FollowMode, act: (route: Route) => Task<T>): Task<T> {
    return this.call(() => super.at(path, followMode, act));
  }

  protected override between(
    from: string,
    followMode: FollowMode,
    to: string,
    act: (from: Route, to: Route) => Task<void>,
  ): Task<void> {
    return this.call(() =>
      super.at(from, followMode, (first) => {
        if (followMode !== 'entry') existing(first.location);
        return super.at(to, 'entry', (second) => act(first, second));
      }),
    );
  }

  protected override pass<T>(
    path: string,
    followMode: FollowMode,
    act: (source: Driver, inner: string) => Task<T>,
  ): Task<T> {
    return this.call((base) => this.passFrom(base, path, followMode, act));
  }

  /** Every call on the source starts here, once. */
  private call<T>(work: (base: Base) => Task<T>): Task<T> {
    const { base } = this;
    const admit = (found: Base): Task<T> => found.admit(() => work(found));
    return recover(() => (base ? admit(base) : andThen(this.findBase(), admit)), rethrowSealed);
  }

  /** A plain path through no link, which is nearly every path, needs one path handle and one call. */
  private *passFrom<T>(
    { source, path: top }: Base,
    path: string,
    followMode: FollowMode,
    act: (source: Driver, inner: string) => Task<T>,
  ): Task<T> {
    const absolute = this.absolute(path);
    const isSimple = isPlain(absolute) && isLiteral(source, absolute);
    const pathHandle = isSimple ? yield* source.holdDirectory(under(top, dirName(absolute))) : undefined;
    if (pathHandle) {
      try {
        return yield* act(source, join(pathHandle.path, absolute.slice(absolute.lastIndexOf('/') + 1)));
      } catch (error) {
        const mayBeLink = (followMode === 'follow' || followMode === 'create') && hasCode(error, 'ELOOP', 'ENOTDIR');
        if (!mayBeLink) throw error;
      } finally {
        pathHandle.release();
      }
    }
    return yield* super.at(absolute, followMode, ({ inner }) => act(source, inner));
  }

  /** Windows takes `dir/.` to be `dir`, so here and in `rename` it is not left to the source to refuse. */
  override rmdir(path: string): Task<void> {
    if (!isDots(baseName(path))) return super.rmdir(path);
    return this.at(path, 'entry', ({ location }) => done(void checkRmdir(this.user, location)));
  }

  /** The general way would look at both names first, which on a server is four more requests. */
  override rename(from: string, to: string): Task<void> {
    if (!isPlain(from) || !isPlain(to)) {
      return this.between(from, 'entry', to, (first, second) => {
        if ([first, second].some(({ location }) => location.name === '' || isDots(location.name)))
          throw new DriverError('EBUSY');
        return first.source.rename(first.inner, second.inner);
      });
    }
    return this.call((base) =>
      this.passFrom(base, from, 'entry', (source, first) =>
        recover(
          () => this.passFrom(base, to, 'entry', (_, second) => source.rename(first, second)),
          (error) => rethrowUnlessShut(source, first, error),
        ),
      ),
    );
  }

  /** A source that ignores case is asked how it spells the names. */
  override *realpath(path: string): Task<string> {
    const real = yield* super.realpath(path);
    if (this.capabilities.caseSensitive || real === '/') return real;
    const { source, path: top } = yield* this.findBase();
    const inner = under(top, real);
    const stored = yield* this.call(() => source.realpath(inner));
    // Any other answer comes from a link that was put on the way just now.
    return foldCase(stored) === foldCase(inner) ? `/${below(top, stored)}` : real;
  }

  override *readlink(path: string): Task<string> {
    const stored = yield* super.readlink(path);
    return (yield* this.findBase()).shownTarget(stored);
  }

  override *symlink(target: string, path: string): Task<void> {
    yield* super.symlink((yield* this.findBase()).storedTarget(target), path);
  }

  override stat(path: string, follow: boolean): Task<FileInfo> {
    return this.call((base) => {
      const { source } = base;
      const inSteps = (): Task<FileInfo> =>
        this.passFrom(base, path, followModeFor(follow), (_, inner) =>
          map(source.stat(inner, false), follow ? refuseLink : same),
        );
      if (!hasDirectStat(source) || !isPlain(path)) return inSteps();
      return andThen(source.statDirect(under(base.path, path)), (info) =>
        info && !(follow && info.isSymbolicLink()) ? done(info) : inSteps(),
      );
    });
  }

  override *probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    try {
      return yield* this.pass(path, followModeFor(follow), (source, inner) =>
        map(source.probe(inner, false), follow ? refuseLink : same),
      );
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw error;
    }
  }

  override readText(path: string, flags: number = O_RDONLY): Task<string> {
    return this.pass(path, followModeForOpen(flags), (source, inner) => source.readText(inner, O_NOFOLLOW));
  }

  override scan(path: string): Task<readonly ScannedEntry[]> {
    return this.passByHandle(path, (source, inner) => source.scan(inner));
  }

  override writeNew(path: string, data: Uint8Array, file: NewFile): Task<void> {
    return this.pass(path, 'entry', (source, inner) => source.writeNew(inner, data, file));
  }

  override *setAttributes(path: string, attributes: Attributes): Task<void> {
    const { permissions, times } = this.capabilities;
    if (permissions || times)
      yield* this.passByHandle(path, (source, inner) => source.setAttributes(inner, attributes));
  }

  /** A base that has never existed is made too, as `mkdirAll('/')` promises. */
  override *mkdirAll(path: string, mode: number): Task<string | undefined> {
    if (!this.base) yield* quietly(() => this.outer.mkdirAll(this.dir, 0o777));
    return yield* super.mkdirAll(path, mode);
  }

  override *watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    const real = yield* this.realpath(path);
    const base = yield* this.findBase();
    return yield* base.source.watch(under(base.path, real), recursive, listener);
  }

  override *copyInPlace(from: string, to: string): Task<boolean> {
    let copied = false;
    yield* this.between(from, 'follow', to, function* (first, second) {
      if (second.location.node?.type !== 'symlink') copied = yield* first.source.copyInPlace(first.inner, second.inner);
    });
    return copied;
  }

  /** A jail in a jail becomes one narrower jail, which holds as well as the first. */
  private *findBase(): Task<Base> {
    if (this.base) return this.base;
    const { outer } = this;
    const path = yield* outer.realpath(this.dir);
    if (!(yield* outer.stat(path, false)).isDirectory()) throw new DriverError('ENOTDIR');
    const wider = outer instanceof JailDriver ? yield* outer.findBase() : { source: outer, path: '/' };
    this.base = new Base(wider.source, under(wider.path, path));
    return this.base;
  }
}
