// Base and layer seen as one tree. It looks everywhere, whatever the modes say; the driver checks the user's rights.
import type { Driver } from '../../core/driver/driver';
import { closing, type Handle, readWhole } from '../../core/driver/handle';
import { DriverError, isMissing } from '../../core/driver-error';
import { amended, type DirEntry, type FileInfo, named, type StatFields, sortByName } from '../../core/file-info';
import { needsWrite, O_NOFOLLOW, O_RDONLY, O_RDWR } from '../../core/flags';
import { baseName, dirName, join } from '../../core/paths';
import { EXECUTE, permits, ROOT } from '../../core/posix/permissions';
import { Entry } from '../../core/posix/resolve';
import { isStagingName, isStagingPath } from '../../core/staging';
import { quietly, type Task } from '../../core/task';
import type { Journal } from './layer/journal';
import type { Layer } from './layer/layer';
import { isReserved, type Marker, type Redirect } from './layer/markers';
import { Patch, PatchHandle } from './layer/patch';
import type { ViewLock } from './lock';
import { asStored } from './spelling';
import { VersionedMap } from './versioned-map';

const MAX_CACHED_FOLDERS = 50_000;

/** An entry of the merged tree, with what each side has to do with it. */
export class MergedEntry extends Entry {
  /** It comes from the cache of folders, so only its place and permissions can be relied on. */
  cached = false;

  constructor(
    path: string,
    info: FileInfo,
    /** The layer's entry at `path` or, for a patched file, its patch. */
    readonly inLayer: FileInfo | undefined,
    /** The base's entry, if it is the one seen or shows through. After a rename its path is another. */
    readonly inBase: Entry | undefined,
    /** The user may search every folder above it. */
    readonly reachable: boolean,
    readonly patch?: Patch,
  ) {
    super(path, info);
  }

  /** Where the layer keeps its attributes. */
  get layerPath(): string {
    return this.patch?.path ?? this.path;
  }
}

export class MergedView {
  /** What copies keep of their originals and the layer cannot store, by the copy's inode number. */
  identities = new VersionedMap<number, Partial<StatFields>>();
  readonly patches = new Map<string, Patch>();
  /** Spares a lookup on both sides for each folder of each path. */
  private readonly folders = new Map<string, MergedEntry>();

  /** `keyOf` gives the form in which two names or paths are equal if they mean the same. */
  constructor(
    private readonly base: Driver,
    private readonly layer: Layer,
    private readonly journal: Journal,
    private readonly lock: ViewLock,
    readonly keyOf: (path: string) => string,
  ) {}

  cached(path: string): MergedEntry | undefined {
    return this.folders.get(path);
  }

  /** Call it after a change to a folder's place or permissions. `path` is for one that held no other. */
  forget(path?: string): void {
    if (path !== undefined && this.layer.driver.capabilities.caseSensitive) this.folders.delete(path);
    else this.folders.clear();
  }

  /** The folder at a real path, perhaps from the cache. */
  *directory(path: string): Task<MergedEntry> {
    const names: string[] = [];
    let known = path;
    for (; known !== '/' && !this.folders.has(known); known = dirName(known)) names.push(baseName(known));
    let dir: MergedEntry | undefined = this.folders.get(known) ?? (yield* this.root());
    for (const name of names.reverse()) {
      dir = yield* this.lookUp(dir, name);
      if (dir?.type !== 'directory') throw new DriverError(dir ? 'ENOTDIR' : 'ENOENT');
    }
    return dir;
  }

  /** What is now at a real path. */
  *at(path: string): Task<MergedEntry | undefined> {
    if (path === '/') return yield* this.root();
    try {
      return yield* this.lookUp(yield* this.directory(dirName(path)), baseName(path));
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw error;
    }
  }

  /** `base` is the overlay's, or a batch of it. */
  *lookUp(dir: MergedEntry, name: string, base = this.base): Task<MergedEntry | undefined> {
    const { layer } = this;
    if (isReserved(this.keyOf(name))) return undefined;
    const { version } = this.lock;
    let path = join(dir.path, name);
    let inLayer = yield* layer.probe(path);
    let inBase: Entry | undefined;
    let patch: Patch | undefined;
    let spelling: string | undefined;
    let marker: Marker | undefined;
    if (inLayer?.isDirectory()) {
      marker = yield* layer.folderMarker(path);
      inBase = yield* this.beneath(dir, name, marker, true, base);
      if (inBase?.type !== 'directory') inBase = undefined;
    } else if (!inLayer) {
      const read = yield* layer.spelledMarker(path);
      marker = read?.marker;
      inBase = yield* this.beneath(dir, name, marker, false, base);
      if (marker) spelling = read?.name;
      if (marker?.patch) patch = yield* this.patch(marker.patch);
      if (patch) inLayer = amended(yield* layer.driver.stat(patch.path, false), { size: patch.size });
    }
    const info = inLayer ? this.showLayer(inLayer, inBase?.info) : inBase && this.showBase(inBase.info);
    if (info && !layer.driver.capabilities.caseSensitive) {
      path = join(dir.path, spelling ?? (yield* this.storedName(path, inLayer, inBase)));
      if (inBase && !marker) inBase = new Entry(join(dirName(inBase.path), baseName(path)), inBase.info);
    }
    const reachable = dir.reachable && permits(layer.driver.user, dir, EXECUTE);
    const entry =
      info && new MergedEntry(path, spelling ? named(info, spelling) : info, inLayer, inBase, reachable, patch);
    if (version === this.lock.version && this.folders.has(dir.path)) this.cache(path, entry);
    return entry;
  }

  /** The base's entry that `entry` shows or, for a file of the layer, is the changed copy of. */
  *originalOf(entry: MergedEntry): Task<Entry | undefined> {
    if (entry.type === 'directory' || entry.inBase) return entry.inBase;
    const dir = yield* this.directory(dirName(entry.path));
    const original = yield* this.beneath(dir, baseName(entry.path), yield* this.layer.marker(entry.path), false);
    return original?.type === entry.type ? original : undefined;
  }

  /** The path of the base that `redirect` leads to now. */
  targetOf({ from, after }: Redirect): string {
    return this.journal.state.relocations.follow(from, after);
  }

  redirectTo(basePath: string, patch?: Patch): Redirect {
    return { from: basePath, after: this.journal.state.relocations.all.length, patch: patch?.id };
  }

  /** Whether the overlay shows the base's entries of this name. */
  readonly showsName = (name: string): boolean => !isReserved(this.keyOf(name)) && !isStagingName(name);

  *list(dir: MergedEntry): Task<DirEntry[]> {
    const own = dir.inLayer && (yield* this.layer.list(dir.path));
    const inBase = dir.inBase ? yield* this.base.readDir(dir.inBase.path) : [];
    if (!own || own.entries.length + own.markers.size === 0) return inBase.filter(({ name }) => this.showsName(name));
    const entries = own.entries.filter(({ name }) => !isStagingName(name));
    const taken = new Set(entries.map(({ name }) => this.keyOf(name)));
    for (const [name, marker] of own.markers) {
      const moved = marker && !taken.has(this.keyOf(name)) && (yield* this.lookUp(dir, name));
      if (moved) entries.push({ name, type: moved.type });
      taken.add(this.keyOf(name));
    }
    return sortByName(
      inBase.filter(({ name }) => this.showsName(name) && !taken.has(this.keyOf(name))).concat(entries),
    );
  }

  /** `top` and all below it, each folder before what it holds. Only folders that `enter` accepts are looked into. */
  *descend(top: MergedEntry, enter: (dir: MergedEntry) => boolean): Task<MergedEntry[]> {
    const found = [top];
    for (const dir of found) {
      if (dir.type !== 'directory' || !enter(dir)) continue;
      for (const { name } of yield* this.list(dir)) {
        const entry = yield* this.lookUp(dir, name);
        if (entry) found.push(entry);
      }
    }
    return found;
  }

  /** Opens whatever holds the entry's content. An entry that is to be written must be in the layer. */
  *open({ path, inLayer, inBase, patch }: MergedEntry, flags: number = O_RDONLY): Task<Handle> {
    const { base, layer } = this;
    if (!inLayer) return yield* base.open((inBase as Entry).path, flags | O_NOFOLLOW, 0);
    if (!patch) return yield* layer.open(path, flags);
    const original = inBase && (yield* base.open(inBase.path, O_RDONLY | O_NOFOLLOW, 0));
    try {
      const file = yield* layer.open(patch.path, needsWrite(flags) ? O_RDWR : O_RDONLY);
      return new PatchHandle(file, original, patch, flags, this.lock);
    } catch (error) {
      if (original) yield* quietly(() => original.close());
      throw error;
    }
  }

  *readFile(file: MergedEntry): Task<Uint8Array> {
    if (file.patch) return yield* closing(yield* this.open(file), readWhole);
    return yield* file.inBase ? this.base.readFile(file.inBase.path, O_NOFOLLOW) : this.layer.readFile(file.path);
  }

  readlink({ path, inBase }: MergedEntry): Task<string> {
    return inBase ? this.base.readlink(inBase.path) : this.layer.readlink(path);
  }

  /** A base that knows no owners or modes, such as a bucket or a Windows disk, is shown as the user's own. */
  showBase(info: FileInfo): FileInfo {
    const { uid, gid } = this.layer.driver.user;
    const { user, capabilities } = this.base;
    const isOwnerless = (user === ROOT || !capabilities.owners) && uid !== 0;
    const isShut = !capabilities.permissions && info.type === 'directory' && (info.mode & 0o700) !== 0o700;
    if (!isOwnerless && !isShut) return info;
    return amended(info, { ...(isOwnerless && { uid, gid }), ...(isShut && { mode: info.mode | 0o711 }) });
  }

  /** `under` is the base's entry, if it shows through. */
  showLayer(info: FileInfo, under?: FileInfo): FileInfo {
    const identity = this.identities.get(info.ino);
    if (!under) return identity ? amended(info, identity) : info;
    const { uid, gid } = this.showBase(under);
    const { user } = this.layer.driver;
    // Only root could have given the copy another's name. As on overlayfs, a link count of 1 stands for "not known".
    return amended(info, { ...identity, nlink: 1, ...(user.uid !== 0 && uid !== user.uid && { uid, gid }) });
  }

  /**
   * What the base shows under `name` in `dir`, given the name's marker. A redirect whose entry has left the base is
   * passed over: if someone has made the same rename there, the name's own entry is the one that was meant.
   */
  private *beneath(
    dir: MergedEntry,
    name: string,
    marker: Marker | undefined,
    isFolder: boolean,
    base = this.base,
  ): Task<Entry | undefined> {
    const moved = marker && (yield* this.baseEntry(base, this.targetOf(marker)));
    if (moved && (moved.type === 'directory') === isFolder) return moved;
    if (marker === null || !dir.inBase || (isStagingName(name) && !isStagingPath(name))) return undefined;
    const own = yield* this.baseEntry(base, join(dir.inBase.path, name));
    return marker && (own?.type === 'directory') !== isFolder ? undefined : own;
  }

  private *baseEntry(base: Driver, path: string): Task<Entry | undefined> {
    const info = yield* base.probe(path, false);
    return info && new Entry(path, info);
  }

  private *storedName(path: string, inLayer: FileInfo | undefined, inBase: Entry | undefined): Task<string> {
    if (inLayer) return baseName(yield* this.layer.at(path, (driver) => asStored(driver, path, inLayer)));
    return baseName(yield* asStored(this.base, (inBase as Entry).path, (inBase as Entry).info));
  }

  private *patch(id: string): Task<Patch> {
    const patch = this.patches.get(id) ?? (yield* Patch.load(this.layer, id));
    if (!this.patches.has(id)) this.patches.set(id, patch);
    return this.patches.get(id) as Patch;
  }

  private *root(): Task<MergedEntry> {
    const { version } = this.lock;
    const inLayer = yield* this.layer.driver.stat('/', false);
    const inBase = new Entry('/', yield* this.base.stat('/', false));
    const info = amended(this.showBase(inBase.info), this.journal.state.root);
    const isOpaque = (yield* this.layer.folderMarker('/')) !== undefined;
    const root = new MergedEntry('/', info, inLayer, isOpaque ? undefined : inBase, true);
    if (version === this.lock.version) this.cache('/', root);
    return root;
  }

  private cache(path: string, entry: MergedEntry | undefined): void {
    const old = this.folders.get(path);
    const isOutdated =
      old && (old.mode !== entry?.mode || old.uid !== entry.uid || old.inBase?.path !== entry.inBase?.path);
    if (isOutdated || this.folders.size >= MAX_CACHED_FOLDERS) this.folders.clear();
    else if (entry?.type === 'directory') {
      const copy = new MergedEntry(path, entry.info, entry.inLayer, entry.inBase, entry.reachable);
      copy.cached = true;
      this.folders.set(path, copy);
    }
  }
}
