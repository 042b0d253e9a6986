// Asks the target beforehand whether it will take each step of a commit. Nothing here changes it.
import { CALLS_AT_ONCE, forEachLimited } from '../../../core/concurrency';
import type { Driver, Intent } from '../../../core/driver/driver';
import { DriverError, hasCode, isDriverError, isMissing } from '../../../core/driver-error';
import { type FileInfo, PERMISSION_BITS } from '../../../core/file-info';
import { dirName, foldCase } from '../../../core/paths';
import { EXECUTE, isStuck, owns, ROOT, WRITE } from '../../../core/posix/permissions';
import type { Entry } from '../../../core/posix/resolve';
import type { Task } from '../../../core/task';
import type { Difference } from '../review/differences';
import { type Conflict, listTree, refusalAt } from './conflicts';

/** Of a larger file, an unknown part may be holes, which need no room. */
const SURELY_DENSE = 64 * 2 ** 20;

interface FolderUse {
  /** The overlay's paths whose steps change this folder. */
  readonly paths: string[];
  /** What those steps take out of it. */
  readonly removed: [path: string, info: FileInfo][];
}

export class Preflight {
  readonly refusals: Conflict[] = [];
  /** Folders that the user owns and may not write, with their modes. */
  readonly locked = new Map<string, number>();
  private readonly folders = new Map<string, FolderUse>();
  private readonly names = new Set<string>();

  constructor(private readonly target: Driver) {}

  /** `doomed` is all that goes with the occupant of `difference`, if that is lost. */
  *check(difference: Difference, doomed: readonly Entry[]): Task<void> {
    const { path, entry, source, occupant, counterpart, kind, parent, isWritten } = difference;
    const { user, capabilities } = this.target;
    const folder = parent?.baseFolder?.path;
    if (folder !== undefined && (source || isWritten)) this.changes(folder, path);
    for (const each of doomed) {
      const shown = path + each.path.slice(occupant?.path.length);
      this.changes(dirName(each.path), shown, each.info);
      if (each.type === 'directory' || !entry || each !== occupant)
        yield* this.ask(shown, { action: 'remove', path: each.path, info: each.info });
    }
    if (!entry) return;
    if (source) yield* this.checkMove(source, path);
    if (kind) yield* this.ask(path, { action: 'put', path, info: entry.info });
    if (isWritten && entry.type === 'other')
      this.refuse(path, new DriverError('ENOTSUP', { detail: 'a device, pipe or socket cannot be made' }));
    if (kind && !isWritten && capabilities.owners && !owns(user, counterpart as Entry))
      this.refuse(path, new DriverError('EPERM'));
    if (capabilities.caseSensitive || !(source || isWritten)) return;
    if (this.names.has(foldCase(path)))
      this.refuse(path, new DriverError('EEXIST', { detail: 'another name differs from it only in case' }));
    this.names.add(foldCase(path));
  }

  /** Notes that the step for `path` makes or, given `removed`, takes out an entry of the target's folder `dir`. */
  changes(dir: string, path: string, removed?: FileInfo): void {
    const use = this.folders.get(dir) ?? { paths: [], removed: [] };
    this.folders.set(dir, use);
    use.paths.push(path);
    if (removed) use.removed.push([path, removed]);
  }

  /** Call it once every step has been noted. A store with users of its own is left to refuse the staging. */
  *checkFolders(): Task<void> {
    if (this.target.user === ROOT || !this.target.capabilities.permissions) return;
    yield* forEachLimited([...this.folders], CALLS_AT_ONCE, ([dir, use]) => this.checkFolder(dir, use));
  }

  /** `files` are to be staged, each in `folder`, and old content goes only when all of them are. */
  *checkSpace(files: readonly { path: string; size: number; folder: Entry }[]): Task<void> {
    const { target } = this;
    const volumes = new Map<string, { free: number }>();
    const byFolder = new Map<string, { free: number }>();
    const drivers: (Driver | undefined)[] = [];
    for (const { path, size, folder } of files) {
      if (size === 0 || size > SURELY_DENSE) continue;
      if (!byFolder.has(folder.path)) {
        const driver = (yield* target.origin(folder.path))?.driver;
        if (!drivers.includes(driver)) drivers.push(driver);
        const key = `${drivers.indexOf(driver)} ${folder.info.dev}`;
        if (!volumes.has(key)) volumes.set(key, { free: yield* this.freeBytes(folder.path) });
        byFolder.set(folder.path, volumes.get(key) as { free: number });
      }
      const volume = byFolder.get(folder.path) as { free: number };
      if (size > volume.free) this.refusals.push(refusalAt(path, new DriverError('ENOSPC')));
      else volume.free -= size;
    }
  }

  private *freeBytes(dir: string): Task<number> {
    try {
      return (yield* this.target.space(dir))?.freeBytes ?? Number.POSITIVE_INFINITY;
    } catch (error) {
      if (hasCode(error, 'ENOTSUP', 'ENOSYS')) return Number.POSITIVE_INFINITY;
      throw error;
    }
  }

  private *checkMove(source: Entry, path: string): Task<void> {
    const { target } = this;
    this.changes(dirName(source.path), path, source.info);
    try {
      yield* target.checkIntent({ action: 'move', from: source.path, path, info: source.info });
    } catch (error) {
      if (!hasCode(error, 'EXDEV')) return this.refuse(path, error);
      // It will be copied to the other mount, and removed from this one.
      for (const { path: from, info } of yield* listTree(target, source, () => false)) {
        const to = path + from.slice(source.path.length);
        yield* this.ask(from, { action: 'remove', path: from, info });
        yield* this.ask(to, { action: 'put', path: to, info });
      }
    }
  }

  private *checkFolder(dir: string, { paths, removed }: FolderUse): Task<void> {
    const { target } = this;
    const info = yield* target.probe(dir, true);
    if (!info) return;
    for (const [path, entry] of removed)
      if (isStuck(target.user, info, entry)) this.refuse(path, new DriverError('EPERM'));
    try {
      yield* target.access(dir, WRITE | EXECUTE);
    } catch (error) {
      if (isMissing(error)) return;
      if (hasCode(error, 'EACCES') && owns(target.user, info)) this.locked.set(dir, info.mode & PERMISSION_BITS);
      else for (const path of paths) this.refuse(path, error);
    }
  }

  private *ask(path: string, intent: Intent): Task<void> {
    try {
      yield* this.target.checkIntent(intent);
    } catch (error) {
      this.refuse(path, error);
    }
  }

  /** A failure to ask is no answer. */
  private refuse(path: string, error: unknown): void {
    if (!isDriverError(error) || hasCode(error, 'EIO', 'EMFILE', 'ETIMEDOUT', 'ECONNRESET', 'ENOTCONN')) throw error;
    this.refusals.push(refusalAt(path, error));
  }
}
