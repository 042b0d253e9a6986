import { DriverError, isMissing, unsupported } from '../driver-error';
import { type DirEntry, type FileInfo, isSameFile } from '../file-info';
import { isWithin } from '../paths';
import { type FollowMode, followModeFor, followModeForOpen, type Location } from '../posix/path-walk';
import { checkChown, demand, demandOwner, EXECUTE } from '../posix/permissions';
import { type Entry, type Namespace, resolve } from '../posix/resolve';
import * as rules from '../posix/rules';
import { map, nothing, type Task } from '../task';
import { Driver } from './driver';
import type { Handle } from './handle';

export const BY_PATH: rules.Ancestry<Entry> = {
  isSame: (a, b) => a.path === b.path || isSameFile(a.info, b.info),
  holds: (outer, inner) => isWithin(outer.path, inner.path),
};

/**
 * Linux's behaviour on top of a plain store. It resolves each path and applies the kernel's rules for `user`, so the
 * methods a subclass supplies see only real paths and calls that are allowed.
 */
export abstract class ResolvingDriver<E extends Entry = Entry> extends Driver implements Namespace<E> {
  abstract directory(path: string): Task<E>;
  /** What `dir` holds under `name`, links not followed. */
  protected abstract lookUp(dir: E, name: string): Task<E | undefined>;
  /** Sorted by name. */
  protected abstract list(dir: E): Task<DirEntry[]>;
  /** Opens a file or a folder, truncating if `flags` say so. */
  protected abstract openEntry(entry: E, flags: number): Task<Handle>;

  readTarget(_link: E): Task<string> {
    return unsupported('symbolic links');
  }
  protected createFile(_place: Location<E>, _flags: number, _mode: number): Task<Handle> {
    return unsupported('way to create files');
  }
  protected createDirectory(_place: Location<E>, _mode: number): Task<void> {
    return unsupported('way to create folders');
  }
  protected createSymlink(_place: Location<E>, _target: string): Task<void> {
    return unsupported('symbolic links');
  }
  protected createLink(_place: Location<E>, _existing: E): Task<void> {
    return unsupported('hard links');
  }
  /** Removes a file, a link or an empty folder. */
  protected removeEntry(_entry: E, _parent: E): Task<void> {
    return unsupported('way to remove entries');
  }
  /** Moves `entry`, replacing the file or empty folder in `to.node` if there is one. */
  protected moveEntry(_entry: E, _parent: E, _to: Location<E>): Task<void> {
    return unsupported('way to rename');
  }
  protected setMode(_entry: E, _mode: number): Task<void> {
    return unsupported('modes');
  }
  protected setOwner(_entry: E, _uid: number, _gid: number): Task<void> {
    return unsupported('owners');
  }
  protected setTimes(_entry: E, _atimeMs: number, _mtimeMs: number): Task<void> {
    return unsupported('settable times');
  }
  protected isEmpty(dir: E): Task<boolean> {
    return map(this.list(dir), (entries) => entries.length === 0);
  }

  checkSearch(dir: E): Task<unknown> {
    demand(this.user, dir, EXECUTE);
    return nothing;
  }

  child(dir: E, name: string): Task<E | undefined> {
    demand(this.user, dir, EXECUTE);
    return this.lookUp(dir, name);
  }

  protected locate(path: string, followMode: FollowMode): Task<Location<E>> {
    return resolve(this, this.absolute(path), followMode);
  }

  protected find(path: string, follow: boolean): Task<E> {
    return map(this.locate(path, followModeFor(follow)), rules.existing);
  }

  stat(path: string, follow: boolean): Task<FileInfo> {
    return map(this.find(path, follow), (entry) => entry.info);
  }

  override *probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    try {
      return rules.optional(yield* this.locate(path, followModeFor(follow)))?.info;
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw error;
    }
  }

  override realpath(path: string): Task<string> {
    return map(this.find(path, true), (entry) => entry.path);
  }

  *readlink(path: string): Task<string> {
    const entry = yield* this.find(path, false);
    if (entry.type !== 'symlink') throw new DriverError('EINVAL');
    return yield* this.readTarget(entry);
  }

  *readDir(path: string): Task<DirEntry[]> {
    const dir = yield* this.find(path, true);
    rules.checkList(this.user, dir);
    return yield* this.list(dir);
  }

  *open(path: string, flags: number, mode: number): Task<Handle> {
    const location = yield* this.locate(path, followModeForOpen(flags));
    const entry = rules.checkOpen(this.user, location, flags);
    return yield* entry ? this.openEntry(entry, flags) : this.createFile(location, flags, mode);
  }

  *mkdir(path: string, mode: number): Task<void> {
    const location = yield* this.locate(path, 'entry');
    rules.checkCreate(this.user, location, true);
    yield* this.createDirectory(location, mode);
  }

  *symlink(target: string, path: string): Task<void> {
    const location = yield* this.locate(path, 'entry');
    rules.checkCreate(this.user, location, false);
    yield* this.createSymlink(location, target);
  }

  *link(existing: string, path: string): Task<void> {
    const entry = yield* this.find(existing, false);
    const location = yield* this.locate(path, 'entry');
    rules.checkLink(this.user, entry, location);
    yield* this.createLink(location, entry);
  }

  *unlink(path: string): Task<void> {
    const location = yield* this.locate(path, 'entry');
    yield* this.removeEntry(rules.checkUnlink(this.user, location), location.parent);
  }

  *rmdir(path: string): Task<void> {
    const location = yield* this.locate(path, 'entry');
    const dir = rules.checkRmdir(this.user, location);
    if (!(yield* this.isEmpty(dir))) throw new DriverError('ENOTEMPTY');
    yield* this.removeEntry(dir, location.parent);
  }

  *rename(fromPath: string, toPath: string): Task<void> {
    const from = yield* this.locate(fromPath, 'entry');
    const to = yield* this.locate(toPath, 'entry');
    const entry = rules.checkRename<E>(this.user, from, to, BY_PATH);
    if (!entry) return;
    if (to.node?.type === 'directory' && !(yield* this.isEmpty(to.node))) throw new DriverError('ENOTEMPTY');
    yield* this.moveEntry(entry, from.parent, to);
  }

  *chmod(path: string, mode: number): Task<void> {
    const entry = yield* this.find(path, true);
    demandOwner(this.user, entry);
    yield* this.setMode(entry, mode);
  }

  *chown(path: string, uid: number, gid: number, follow: boolean): Task<void> {
    const entry = yield* this.find(path, follow);
    checkChown(this.user, entry, uid, gid);
    yield* this.setOwner(entry, uid, gid);
  }

  *utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    const entry = yield* this.find(path, follow);
    demandOwner(this.user, entry);
    yield* this.setTimes(entry, atimeMs, mtimeMs);
  }
}
