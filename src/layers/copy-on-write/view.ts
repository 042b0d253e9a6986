import type { Driver } from '../../core/driver/driver';
import { Fault } from '../../core/fault';
import { amended, type DirEntry, type FileInfo, type StatFields, sortByName } from '../../core/file-info';
import { baseName, dirName, foldCase, join } from '../../core/paths';
import { EXECUTE, permits, ROOT } from '../../core/posix/permissions';
import { Entry } from '../../core/posix/resolve';
import type { Task } from '../../core/task';
import type { Journal } from './journal';
import type { Layer } from './layer';
import { isMarker } from './markers';
import { asStored } from './spelling';
import type { Turns } from './turns';

const MAX_REMEMBERED_FOLDERS = 50_000;

/** An entry of the merged tree, with what each side has to do with it. */
export class Merged extends Entry {
  /** It was remembered, not just looked up, so only its place and permissions can be relied on. */
  remembered = false;

  constructor(
    path: string,
    info: FileInfo,
    readonly inLayer: FileInfo | undefined,
    /** Set if the base's entry is the one seen, or is a folder that shows through the layer's. */
    readonly inBase: FileInfo | undefined,
    /** The user may search every folder above it. */
    readonly reachable: boolean,
  ) {
    super(path, info);
  }
}

/** Base and layer seen as one tree. Looks everywhere, whatever the modes say. */
export class View {
  /** What copies keep of their originals and the layer cannot store, by the copy's inode number. */
  readonly identities = new Map<number, Partial<StatFields>>();
  /** Spares a lookup on both sides for each folder of each path. */
  private readonly folders = new Map<string, Merged>();

  constructor(
    readonly base: Driver,
    readonly layer: Layer,
    readonly journal: Journal,
    private readonly turns: Turns,
  ) {}

  remembered(path: string): Merged | undefined {
    return this.folders.get(path);
  }

  /** Call it after a change to a folder's place or permissions. `path` is for one that held no other. */
  forget(path?: string): void {
    if (path !== undefined && this.layer.driver.capabilities.caseSensitive) this.folders.delete(path);
    else this.folders.clear();
  }

  /** The folder at a real path, perhaps as remembered. */
  *directory(path: string): Task<Merged> {
    const names: string[] = [];
    let known = path;
    for (; known !== '/' && !this.folders.has(known); known = dirName(known)) names.push(baseName(known));
    let dir: Merged | undefined = this.folders.get(known) ?? (yield* this.root());
    for (const name of names.reverse()) {
      dir = yield* this.lookUp(dir, name);
      if (dir?.type !== 'directory') throw new Fault(dir ? 'ENOTDIR' : 'ENOENT');
    }
    return dir;
  }

  /** What is now at a real path. */
  *at(path: string): Task<Merged | undefined> {
    return path === '/' ? yield* this.root() : yield* this.lookUp(yield* this.directory(dirName(path)), baseName(path));
  }

  *lookUp(dir: Merged, name: string): Task<Merged | undefined> {
    if (isMarker(this.keyOf(name))) return undefined;
    const { epoch } = this.turns;
    let path = join(dir.path, name);
    const inLayer = yield* this.layer.probe(path);
    let inBase: FileInfo | undefined;
    if (dir.inBase && inLayer?.isDirectory() !== false && !(yield* this.layer.hasWhiteout(path))) {
      inBase = yield* this.base.probe(path, false);
      if (inLayer && inBase && (!inBase.isDirectory() || (yield* this.layer.isOpaque(path)))) inBase = undefined;
    }
    const info = inLayer ? this.showLayer(inLayer, inBase) : inBase && this.showBase(inBase);
    if (info && !this.layer.driver.capabilities.caseSensitive) {
      const asked = path;
      path = yield* inLayer
        ? this.layer.at(asked, (driver) => asStored(driver, asked, info))
        : asStored(this.base, asked, info);
    }
    const reachable = dir.reachable && permits(this.layer.driver.user, dir, EXECUTE);
    const entry = info && new Merged(path, info, inLayer, inBase, reachable);
    if (epoch === this.turns.epoch && this.folders.has(dir.path)) this.remember(path, entry);
    return entry;
  }

  *list(dir: Merged): Task<DirEntry[]> {
    const own = dir.inLayer && (yield* this.layer.list(dir.path));
    if (!dir.inBase) return own?.entries ?? [];
    const taken = new Set([...(own?.hidden ?? []), ...(own?.entries ?? []).map(({ name }) => name)].map(this.keyOf));
    const showing = (yield* this.base.readDir(dir.path)).filter(({ name }) => {
      const key = this.keyOf(name);
      return !isMarker(key) && !taken.has(key);
    });
    return own?.entries.length ? sortByName(showing.concat(own.entries)) : showing;
  }

  /** `top` and all below it, each folder before what it holds. Only folders that `enter` accepts are looked into. */
  *descend(top: Merged, enter: (dir: Merged) => boolean): Task<Merged[]> {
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

  /** A base that knows no users, such as an archive, is seen as if the user had unpacked it. */
  showBase(info: FileInfo): FileInfo {
    const { uid, gid } = this.layer.driver.user;
    return this.base.user === ROOT && uid !== 0 ? amended(info, { uid, gid }) : info;
  }

  /** `under` is the base's folder, if it shows through. */
  showLayer(info: FileInfo, under?: FileInfo): FileInfo {
    const identity = this.identities.get(info.ino);
    if (!under) return identity ? amended(info, identity) : info;
    const { uid, gid } = this.showBase(under);
    const { user } = this.layer.driver;
    // Only root could have given the copy another's name. As on overlayfs, a link count of 1 stands for "not known".
    return amended(info, { ...identity, nlink: 1, ...(user.uid !== 0 && uid !== user.uid && { uid, gid }) });
  }

  readonly keyOf = (name: string): string => (this.layer.driver.capabilities.caseSensitive ? name : foldCase(name));

  private *root(): Task<Merged> {
    const { epoch } = this.turns;
    yield* this.journal.load();
    const inLayer = yield* this.layer.driver.stat('/', false);
    const inBase = yield* this.base.stat('/', false);
    const info = amended(this.showBase(inBase), this.journal.root);
    const root = new Merged('/', info, inLayer, (yield* this.layer.isOpaque('/')) ? undefined : inBase, true);
    if (epoch === this.turns.epoch) this.remember('/', root);
    return root;
  }

  private remember(path: string, entry: Merged | undefined): void {
    const old = this.folders.get(path);
    const isOutdated = old && (old.mode !== entry?.mode || old.uid !== entry.uid || !old.inBase !== !entry.inBase);
    if (isOutdated || this.folders.size >= MAX_REMEMBERED_FOLDERS) this.folders.clear();
    else if (entry?.type === 'directory') {
      const copy = new Merged(path, entry.info, entry.inLayer, entry.inBase, entry.reachable);
      copy.remembered = true;
      this.folders.set(path, copy);
    }
  }
}
