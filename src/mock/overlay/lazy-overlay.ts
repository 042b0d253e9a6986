// An overlay on the disk that is built only when a call needs it. Until then each call goes straight to the upper
// layer or to the disk, which is quicker.
import type { MemMapFs } from '../../backends/memory/mem-map-fs';
import { driverOf, type SyncFs } from '../../core/api/fs';
import type { Data } from '../../core/bytes';
import type { Capabilities } from '../../core/capabilities';
import type { Address, Driver, Space } from '../../core/driver/driver';
import { ForwardingHandle, LayerDriver } from '../../core/driver/forwarding';
import type { Handle } from '../../core/driver/handle';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { DriverError, isDriverError } from '../../core/driver-error';
import { type DirEntry, type FileInfo, type FileType, isSameFile } from '../../core/file-info';
import type { FlatEntry } from '../../core/file-tree/flatten';
import { writeEntries } from '../../core/file-tree/write';
import { needsWrite, O_CREAT, O_EXCL, O_TRUNC } from '../../core/flags';
import { done, map, nothing, runSync, type Task } from '../../core/task';
import { CopyOnWriteFs } from '../../layers/copy-on-write/copy-on-write-fs';
import { UpperLayer } from './upper-layer';

/** The overlay of a fixture, and the one on top of it that takes the test's changes. */
export type Overlays = readonly [fixture: CopyOnWriteFs<true>, top: CopyOnWriteFs<true>];

/** Nobody else will open a mock's layers, so they need no journal. */
export const PRIVATE_LAYER = { name: 'CopyOnWriteFs', hasPrivateLayer: true };

/** Thrown while the fixture is written, if that takes an overlay. */
const NEEDS_OVERLAY = new Error('The fixture needs an overlay');

/** A file that was opened before the overlay was built. The overlay opens it again, so that it knows of it. */
class UpperHandle extends ForwardingHandle {
  constructor(
    inner: Handle,
    private readonly path: string,
    private readonly flags: number,
    private readonly others: Set<UpperHandle>,
  ) {
    super(inner);
    others.add(this);
  }

  /** One that has lost its name or its permissions since stays as it is, and goes on working in the layer. */
  moveTo(overlay: Driver): void {
    const { inner, path } = this;
    try {
      if (!isSameFile(runSync(overlay.stat(path, true)), runSync(inner.stat()))) return;
      this.inner = runSync(overlay.open(path, this.flags & ~(O_CREAT | O_EXCL | O_TRUNC), 0));
      runSync(inner.close());
    } catch (error) {
      if (!isDriverError(error)) throw error;
    }
  }

  override close(): Task<void> {
    this.others.delete(this);
    return super.close();
  }

  override abort(): Task<void> {
    this.others.delete(this);
    return super.abort();
  }
}

export class LazyOverlay extends LayerDriver {
  readonly name = 'CopyOnWriteFs';
  private readonly upper: UpperLayer;
  private readonly handles = new Set<UpperHandle>();
  private isWritingFixture = true;
  private overlays: Overlays | undefined;
  private top: Driver | undefined;

  private constructor(private readonly disk: SyncFs) {
    super(driverOf(disk));
    this.upper = new UpperLayer(this.source);
  }

  /** `disk`, which is read-only, with `entries` on it. Undefined if they need an overlay, or cannot be written. */
  static create(disk: SyncFs, entries: readonly FlatEntry[]): LazyOverlay | undefined {
    const driver = new LazyOverlay(disk);
    try {
      // A real folder that is named in the fixture becomes the user's.
      const isForeign = ({ type, path }: FlatEntry): boolean =>
        type === 'directory' &&
        driver.upper.layerOf(path) === 'merged' &&
        runSync(driver.source.stat(path, false)).uid !== driver.user.uid;
      if (entries.some(isForeign)) return undefined;
      runSync(writeEntries(driver, entries));
    } catch {
      return undefined;
    }
    driver.upper.endFixture();
    driver.isWritingFixture = false;
    return driver;
  }

  /** Builds the overlays. They take over the upper layer, so every file keeps its identity and its times. */
  merge(): Overlays {
    if (this.overlays) return this.overlays;
    if (this.isWritingFixture) throw NEEDS_OVERLAY;
    const [given, changed]: MemMapFs[] = this.upper.toLayers();
    const fixture = new CopyOnWriteFs(this.disk, given, PRIVATE_LAYER);
    const top = new CopyOnWriteFs(fixture, changed, PRIVATE_LAYER);
    this.overlays = [fixture, top];
    this.top = driverOf(top);
    for (const handle of this.handles) handle.moveTo(this.top);
    return this.overlays;
  }

  override get capabilities(): Capabilities {
    return this.upper.memory.capabilities;
  }

  override get user() {
    return this.upper.memory.user;
  }

  override beneath(path: string): Task<Address> {
    return done({ driver: this.overlay(), path });
  }

  stat(path: string, follow: boolean): Task<FileInfo> {
    const reader = this.reader(path);
    const task = reader.stat(path, follow);
    return reader === this.source ? map(task, (info) => this.describe(path, info)) : task;
  }
  override probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    const reader = this.reader(path);
    const task = reader.probe(path, follow);
    return reader === this.source ? map(task, (info) => info && this.describe(path, info)) : task;
  }
  readDir(path: string): Task<DirEntry[]> {
    const reader = this.reader(path);
    const task = reader.readDir(path);
    return reader === this.source ? map(task, (entries) => this.upper.listFolder(path, entries)) : task;
  }
  override exists(path: string, follow: boolean): Task<boolean> {
    return this.reader(path).exists(path, follow);
  }
  override realpath(path: string): Task<string> {
    return this.reader(path).realpath(path);
  }
  readlink(path: string): Task<string> {
    return this.reader(path).readlink(path);
  }
  override readFile(path: string, flags?: number): Task<Uint8Array> {
    return this.reader(path).readFile(path, flags);
  }
  override readText(path: string, flags?: number): Task<string> {
    return this.reader(path).readText(path, flags);
  }

  open(path: string, flags: number, mode: number): Task<Handle> {
    const writes = needsWrite(flags) || (flags & O_CREAT) !== 0;
    // A descriptor can change what it is open on, even one for reading, so that of a real entry is the overlay's.
    const isMissing = !writes && this.reader(path) === this.source && !runSync(this.source.exists(path, false));
    const driver = isMissing ? this.source : this.writer(path, writes ? 'file' : undefined);
    const task = driver.open(path, flags, mode);
    return driver === this.top ? task : map(task, (handle) => new UpperHandle(handle, path, flags, this.handles));
  }
  override writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    return this.writer(path, 'file').writeFile(path, data, flags, mode);
  }
  mkdir(path: string, mode: number): Task<void> {
    const layer = this.top ? undefined : this.upper.layerOf(path, 'directory');
    if (layer === 'merged') throw new DriverError('EEXIST');
    return (layer === 'upper' ? this.upper.memory : this.overlay()).mkdir(path, mode);
  }
  override mkdirAll(path: string, mode: number): Task<string | undefined> {
    const layer = this.top ? undefined : this.upper.layerOf(path, 'directory');
    if (layer === 'merged') return nothing;
    return (layer === 'upper' ? this.upper.memory : this.overlay()).mkdirAll(path, mode);
  }
  chmod(path: string, mode: number): Task<void> {
    return this.writer(path).chmod(path, mode);
  }
  chown(path: string, uid: number, gid: number, follow: boolean): Task<void> {
    return this.writer(path).chown(path, uid, gid, follow);
  }
  utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    return this.writer(path).utimes(path, atimeMs, mtimeMs, follow);
  }
  unlink(path: string): Task<void> {
    return this.remover(path).unlink(path);
  }
  rmdir(path: string): Task<void> {
    return this.remover(path).rmdir(path);
  }
  override removeAll(path: string): Task<void> {
    return this.remover(path).removeAll(path);
  }
  rename(from: string, to: string): Task<void> {
    const isOwn = !this.top && this.upper.mayRemove(from, true) && this.upper.mayReplace(to);
    return (isOwn ? this.upper.memory : this.overlay()).rename(from, to);
  }

  link(existing: string, path: string): Task<void> {
    return this.overlay().link(existing, path);
  }
  symlink(target: string, path: string): Task<void> {
    // A later link could be moved, where one of the fixture's cannot.
    if (!this.isWritingFixture) return this.overlay().symlink(target, path);
    return map(this.writer(path, 'file').symlink(target, path), () => this.upper.noteLink(path));
  }
  override watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    return this.overlay().watch(path, recursive, listener);
  }
  override space(path: string): Task<Space | undefined> {
    return this.overlay().space(path);
  }

  private overlay(): Driver {
    return this.top ?? driverOf(this.merge()[1]);
  }

  private reader(path: string): Driver {
    const layer = this.top ? undefined : this.upper.layerOf(path);
    if (layer === undefined) return this.overlay();
    return layer === 'upper' ? this.upper.memory : this.source;
  }

  private writer(path: string, creating?: FileType): Driver {
    return !this.top && this.upper.layerOf(path, creating) === 'upper' ? this.upper.memory : this.overlay();
  }

  private remover(path: string): Driver {
    return !this.top && this.upper.mayRemove(path, false) ? this.upper.memory : this.overlay();
  }

  private describe(path: string, info: FileInfo): FileInfo {
    return info.type === 'directory' ? this.upper.describeFolder(path, info) : info;
  }
}
