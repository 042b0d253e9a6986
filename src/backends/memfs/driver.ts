// A memfs volume as a backend, so that code which uses memfs can share its files.
import type { Capabilities } from '../../core/capabilities';
import type { Handle } from '../../core/driver/handle';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { hasCode } from '../../core/driver-error';
import { amended, type FileInfo, TYPE_BITS } from '../../core/file-info';
import { nameLength } from '../../core/name-codec';
import { dirName } from '../../core/paths';
import type { Location } from '../../core/posix/path-walk';
import { EXECUTE, processUmask, type User, WRITE } from '../../core/posix/permissions';
import { type Entry, realPathOf } from '../../core/posix/resolve';
import { map, recover, runSync, type Task } from '../../core/task';
import { NodeLikeDriver } from '../node-like/driver';
import type { Opened } from '../node-like/handle';
import { Methods } from '../node-like/methods';
import type { StatsLike } from '../node-like/stats';
import { MemfsHandle } from './handle';
import type { VolumeLike } from './volume';
import { watchVolume } from './watch';

const OWNER_READ_WRITE = 0o600;

/** A memfs volume, kept from what memfs does wrong. Every call runs to its end at once, so none can come between. */
export class MemfsDriver extends NodeLikeDriver {
  override readonly name = 'MemfsFs';
  declare readonly capabilities: Capabilities;
  private readonly umask = processUmask();

  constructor(
    private readonly volume: VolumeLike,
    given: Partial<Capabilities> = {},
  ) {
    super(new Methods(volume, true), given);
    this.capabilities = Object.freeze({ ...this.capabilities, watch: true });
  }

  /** memfs gives what it makes to the real user, not the effective one. */
  override get user(): User {
    const host = globalThis.process as NodeJS.Process | undefined;
    return { uid: host?.getuid?.() ?? 0, gid: host?.getgid?.() ?? 0, groups: [] };
  }

  override watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    return map(this.find(path, true), (entry) => watchVolume(this.volume, entry, recursive, listener));
  }

  /** memfs holds a new file's mode against the call that creates it, so a strict mode is set afterwards. */
  protected override *createFile(location: Location<Entry>, flags: number, mode: number): Task<Handle> {
    const wanted = mode & ~this.umask;
    const handle = yield* super.createFile(location, flags, wanted | OWNER_READ_WRITE);
    if (~wanted & OWNER_READ_WRITE) yield* handle.chmod(wanted);
    return handle;
  }

  protected override createDirectory(location: Location<Entry>, mode: number): Task<void> {
    return super.createDirectory(location, mode & 0o1777 & ~this.umask);
  }

  /** After its own rename onto an existing name, memfs never again takes the folder for empty. */
  protected override *removeFolder(dir: Entry): Task<void> {
    try {
      yield* super.removeFolder(dir);
    } catch (error) {
      if (!hasCode(error, 'ENOTEMPTY')) throw error;
      const entries = yield* recover(
        () => this.list(dir),
        () => {
          throw error;
        },
      );
      if (entries.length > 0) throw error;
      yield* this.act('rmdir', dir.path, { recursive: true });
    }
  }

  /** memfs's rename follows a link, and replaces a name without counting the old file's links down. */
  protected override *moveEntry(entry: Entry, parent: Entry, to: Location<Entry>): Task<void> {
    const path = realPathOf(to);
    // Whatever memfs could refuse is asked before anything is removed.
    for (const dir of [entry.path, path]) yield* this.act('access', dirName(dir), WRITE | EXECUTE);
    if (to.node) yield* this.removeEntry(to.node);
    if (entry.type !== 'symlink') return yield* super.moveEntry(entry, parent, to);
    yield* this.act('link', entry.path, path);
    yield* this.act('unlink', entry.path);
  }

  /** memfs counts a change of mode or owner as a change of content. */
  protected override *setMode(entry: Entry, mode: number): Task<void> {
    yield* super.setMode(entry, mode);
    yield* this.setTimes(entry, entry.info.atimeMs, entry.info.mtimeMs);
  }

  protected override *setOwner(entry: Entry, uid: number, gid: number): Task<void> {
    yield* super.setOwner(entry, uid, gid);
    yield* this.setTimes(entry, entry.info.atimeMs, entry.info.mtimeMs);
  }

  protected override describe(path: string, stats: StatsLike): FileInfo {
    const info = super.describe(path, stats);
    if (info.type !== 'symlink') return info;
    const target = runSync(this.methods.call<string>('readlink', [path]));
    return amended(info, { mode: TYPE_BITS.symlink | 0o777, size: nameLength(target) });
  }

  protected override handleOf(opened: Opened): Handle {
    return new MemfsHandle(this.methods, opened);
  }
}
