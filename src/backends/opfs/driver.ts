// Linux's rules on the browser's directory and file handles.
import { type Data, toBytes } from '../../core/bytes';
import { only } from '../../core/capabilities';
import { Lock } from '../../core/concurrency';
import { checkWholeSize, closing, type Handle } from '../../core/driver/handle';
import { ResolvingDriver } from '../../core/driver/resolving';
import { DirectoryHandle } from '../../core/driver/simple-handles';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { DriverError, isDriverError } from '../../core/driver-error';
import { type DirEntry, sortByName } from '../../core/file-info';
import { O_CREAT, O_RDONLY, O_TRUNC } from '../../core/flags';
import { join } from '../../core/paths';
import { followModeForOpen, type Location } from '../../core/posix/path-walk';
import { checkOpen } from '../../core/posix/rules';
import { map, runAsync, type Task, wait } from '../../core/task';
import { checkName, entryIn, folderEntry, handlesIn, type OpfsEntry, removeFolder } from './entries';
import { browser } from './errors';
import { OpfsHandle, readSnapshot } from './handle';
import { move } from './move';
import { canWatch, watchHandle } from './watch';

/** The name of the Web Lock. Every version of this package must use the same one. */
const LOCK_NAME = 'stratafs-opfs';
const localLock = new Lock();

/** The browser has no exclusive creation and no append, so changes take turns, across all tabs and workers. */
function inTurn<T>(work: () => Task<T>): Task<T> {
  const locks = globalThis.navigator?.locks;
  if (!locks) return localLock.run(work);
  // Firefox reports a callback that rejects as an uncaught error, so the outcome goes around the lock.
  const run = (): Promise<T> =>
    new Promise((resolve, reject) => {
      locks.request(LOCK_NAME, () => runAsync(work()).then(resolve, reject)).catch(reject);
    });
  return wait(run);
}

export class OpfsDriver extends ResolvingDriver<OpfsEntry> {
  readonly name = 'OpfsFs';
  readonly capabilities = only({
    writable: true,
    randomWrite: true,
    fsync: true,
    atomicCreate: Boolean(globalThis.navigator?.locks),
    watch: canWatch,
  });

  constructor(private readonly root: FileSystemDirectoryHandle) {
    super();
  }

  /** A file's content is replaced in one step. */
  override get canDisconnect(): boolean {
    return false;
  }

  *directory(path: string): Task<OpfsEntry> {
    let dir = this.root;
    for (const name of path === '/' ? [] : path.slice(1).split('/')) {
      dir = yield* browser(() => dir.getDirectoryHandle(name));
    }
    return folderEntry(path, dir);
  }

  /** Asking for folders alone halves the calls. */
  *shortcut(path: string): Task<OpfsEntry | undefined> {
    try {
      return yield* this.directory(path);
    } catch (error) {
      if (isDriverError(error)) return undefined;
      throw error;
    }
  }

  protected lookUp(dir: OpfsEntry, name: string): Task<OpfsEntry | undefined> {
    return entryIn(dir.folder, join(dir.path, name));
  }

  protected list(dir: OpfsEntry): Task<DirEntry[]> {
    return map(handlesIn(dir.folder), (all) => sortByName(all.map(({ name, kind }) => ({ name, type: kind }))));
  }

  protected *openEntry(entry: OpfsEntry, flags: number): Task<Handle> {
    if (entry.type === 'directory') return new DirectoryHandle(entry.info, () => this.list(entry));
    const handle = new OpfsHandle(entry.file, flags);
    if (flags & O_TRUNC) {
      yield* handle.truncate(0);
      yield* handle.sync();
    }
    return handle;
  }

  protected override *createFile({ parent, name }: Location<OpfsEntry>, flags: number): Task<Handle> {
    checkName(name);
    return new OpfsHandle(yield* browser(() => parent.folder.getFileHandle(name, { create: true })), flags);
  }

  protected override *createDirectory({ parent, name }: Location<OpfsEntry>): Task<void> {
    checkName(name);
    yield* browser(() => parent.folder.getDirectoryHandle(name, { create: true }));
  }

  protected override removeEntry(entry: OpfsEntry, parent: OpfsEntry): Task<void> {
    if (entry.type === 'directory') return removeFolder(entry.folder, parent.folder);
    return browser(() => parent.folder.removeEntry(entry.handle.name));
  }

  protected override moveEntry(entry: OpfsEntry, parent: OpfsEntry, to: Location<OpfsEntry>): Task<void> {
    return move(entry.handle, parent.folder, to.parent.folder, checkName(to.name));
  }

  override *readFile(path: string, flags: number = O_RDONLY): Task<Uint8Array> {
    const entry = checkOpen(this.user, yield* this.locate(path, followModeForOpen(flags)), flags) as OpfsEntry;
    if (entry.type === 'directory') throw new DriverError('EISDIR', { syscall: 'read' });
    checkWholeSize(entry.info.size);
    return yield* readSnapshot(entry.file, (whole) => whole);
  }

  /** The old content stays until the new is complete. */
  override writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    const fill = function* (handle: Handle): Task<void> {
      if (flags & O_TRUNC) yield* handle.truncate(0);
      if (data.length > 0) yield* handle.write(toBytes(data), 0);
    };
    const open = (): Task<Handle> => super.open(path, flags & ~O_TRUNC, mode);
    return inTurn(function* () {
      yield* closing(yield* open(), fill);
    });
  }

  override open(path: string, flags: number, mode: number): Task<Handle> {
    const open = (): Task<Handle> => super.open(path, flags, mode);
    return flags & (O_CREAT | O_TRUNC) ? inTurn(open) : open();
  }
  override mkdir(path: string, mode: number): Task<void> {
    return inTurn(() => super.mkdir(path, mode));
  }
  override unlink(path: string): Task<void> {
    return inTurn(() => super.unlink(path));
  }
  override rmdir(path: string): Task<void> {
    return inTurn(() => super.rmdir(path));
  }
  override rename(from: string, to: string): Task<void> {
    return inTurn(() => super.rename(from, to));
  }

  override *watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    return yield* watchHandle((yield* this.find(path, true)).handle, recursive, listener);
  }
}
