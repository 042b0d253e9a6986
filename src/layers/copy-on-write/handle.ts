// An open file or folder of an overlay.
import { ForwardingHandle } from '../../core/driver/forwarding';
import type { Handle } from '../../core/driver/handle';
import { DriverError } from '../../core/driver-error';
import { amended, type DirEntry, type FileInfo, S_IFMT, type StatFields } from '../../core/file-info';
import { O_ACCMODE, O_APPEND } from '../../core/flags';
import { checkChown, demandOwner } from '../../core/posix/permissions';
import { done, map, quietly, type Task } from '../../core/task';
import type { Overlay } from './overlay';
import type { TrackedHandle } from './state';
import type { MergedEntry } from './view';

/** It follows renames, and moves over to the layer when its file is copied there. */
export class OverlayHandle extends ForwardingHandle implements TrackedHandle {
  path: string | undefined;
  inLayer: boolean;
  isPlain: boolean;
  readonly isFolder: boolean;
  /** Earlier handles. A read may still be under way on one, so they stay open. */
  private readonly retired: Handle[] = [];
  /** What the overlay showed of the entry when its name went, and has been changed since. */
  private orphaned: Partial<StatFields> = {};

  constructor(
    private readonly overlay: Overlay,
    inner: Handle,
    private readonly flags: number,
    opened: Pick<MergedEntry, 'path' | 'type'> & Partial<Pick<MergedEntry, 'inBase'>>,
    inLayer: boolean,
  ) {
    super(inner);
    this.path = opened.path;
    this.isFolder = opened.type === 'directory';
    this.inLayer = inLayer;
    this.isPlain = !inLayer && opened.inBase?.path === opened.path;
    overlay.handles.add(this);
  }

  *reopen(): Task<void> {
    const { view, handles } = this.overlay;
    const copy = yield* view.open((yield* this.entry()) as MergedEntry, this.flags & (O_ACCMODE | O_APPEND));
    if (!handles.has(this)) return yield* copy.close();
    this.retired.push(this.inner);
    this.inner = copy;
    this.inLayer = true;
    this.isPlain = false;
  }

  moveTo(path: string): void {
    this.path = path;
    this.isPlain = false;
  }

  orphan(entry?: MergedEntry): void {
    this.path = undefined;
    if (!entry) return;
    const { dev, ino, birthtimeMs, nlink } = entry.info;
    this.orphaned = { dev, ino, birthtimeMs, ...(!this.inLayer && { nlink: this.isFolder ? 0 : nlink - 1 }) };
  }

  override *stat(): Task<FileInfo> {
    const { view } = this.overlay;
    const folder = this.isFolder && (yield* this.look((dir) => done(dir.info)));
    if (folder) return folder;
    const info = yield* this.inner.stat();
    const shown = this.inLayer ? view.showLayer(info) : view.showBase(info);
    return this.path === undefined ? amended(shown, this.orphaned) : shown;
  }

  override write(data: Uint8Array, position: number): Task<number> {
    return this.reporting(this.inner.write(data, position));
  }

  override truncate(size: number): Task<void> {
    return this.reporting(this.inner.truncate(size));
  }

  override *readDir(): Task<DirEntry[]> {
    if (!this.isFolder) throw new DriverError('ENOTDIR');
    return (yield* this.look((dir) => this.overlay.view.list(dir))) ?? [];
  }

  override *chmod(mode: number): Task<void> {
    const info = yield* this.stat();
    demandOwner(this.overlay.layer.driver.user, info);
    yield* this.change(
      (entry) => this.overlay.edits.setMode(entry, mode),
      () => this.inner.chmod(mode),
      { mode: (info.mode & S_IFMT) | mode },
    );
  }

  override *chown(uid: number, gid: number): Task<void> {
    checkChown(this.overlay.layer.driver.user, yield* this.stat(), uid, gid);
    const owner = { ...(uid !== -1 && { uid }), ...(gid !== -1 && { gid }) };
    yield* this.change(
      (entry) => this.overlay.edits.setOwner(entry, uid, gid),
      () => this.inner.chown(uid, gid),
      owner,
    );
  }

  override *utimes(atimeMs: number, mtimeMs: number): Task<void> {
    demandOwner(this.overlay.layer.driver.user, yield* this.stat());
    const byHandle = (): Task<void> => this.inner.utimes(atimeMs, mtimeMs);
    yield* this.change((entry) => this.overlay.edits.setTimes(entry, atimeMs, mtimeMs), byHandle, { atimeMs, mtimeMs });
  }

  override *sync(): Task<void> {
    if (!this.inLayer) return;
    yield* this.inner.sync();
    // To the user these names have been there all along, so nobody else would flush them.
    if (this.path !== undefined) yield* this.overlay.layer.syncWayTo(this.path);
  }

  override close(): Task<void> {
    return this.finish(() => this.inner.close());
  }

  override abort(): Task<void> {
    return this.finish(() => this.inner.abort());
  }

  private *finish(close: () => Task<void>): Task<void> {
    this.overlay.handles.delete(this);
    for (const retired of this.retired) yield* quietly(() => retired.close());
    yield* close();
  }

  private reporting<T>(task: Task<T>): Task<T> {
    return map(task, (result) => {
      if (this.path !== undefined) this.overlay.watchers.report('modified', this.path);
      return result;
    });
  }

  private *entry(): Task<MergedEntry | undefined> {
    return this.path === undefined ? undefined : yield* this.overlay.view.at(this.path);
  }

  private look<T>(use: (entry: MergedEntry) => Task<T>): Task<T | undefined> {
    const find = (): Task<MergedEntry | undefined> => this.entry();
    return this.overlay.lock.read(function* () {
      const entry = yield* find();
      return entry && (yield* use(entry));
    });
  }

  /** A change of attributes: by name while there is one, since that may take a copy; never on a handle of the base. */
  private change(
    byName: (entry: MergedEntry) => Task<void>,
    byHandle: () => Task<void>,
    fields: Partial<StatFields>,
  ): Task<void> {
    return this.overlay.edits.copyUp.change(() => this.changeInTurn(byName, byHandle, fields));
  }

  private *changeInTurn(
    byName: (entry: MergedEntry) => Task<void>,
    byHandle: () => Task<void>,
    fields: Partial<StatFields>,
  ): Task<void> {
    const entry = yield* this.entry();
    if (entry) yield* byName(entry);
    else if (this.inLayer) yield* byHandle();
    else this.orphaned = { ...this.orphaned, ...fields };
  }
}
