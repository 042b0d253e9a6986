import { naming } from '../../core/api/boundary';
import { allocate, CHUNK_SIZE, sameBytes } from '../../core/bytes';
import { closing, type Handle, readFully } from '../../core/driver/handle';
import type { ChangeKind } from '../../core/driver/watchers';
import { hasCode } from '../../core/fault';
import { amended, type FileInfo, isSameFile } from '../../core/file-info';
import { O_NOFOLLOW, O_RDONLY } from '../../core/flags';
import { join } from '../../core/paths';
import type { Task } from '../../core/task';
import { isMarker } from './markers';
import type { Overlay } from './overlay';
import { asStored } from './spelling';

/** A path that the layer has a say about. */
export interface Difference {
  readonly path: string;
  /** Undefined if the two sides agree, times aside. */
  readonly kind: ChangeKind | undefined;
  /** The layer's entry as users see it, or undefined if the path is removed. */
  readonly shown: FileInfo | undefined;
  readonly inBase: FileInfo | undefined;
  /** The overlay made a folder above it anew, so whatever the base has there without a stamp has come since. */
  readonly inNewFolder: boolean;
}

interface Folder {
  readonly path: string;
  readonly existsInBase: boolean;
  readonly hidesBase: boolean;
  readonly isNew: boolean;
}

/** Compares the two sides at every path of the layer. The base is read nowhere else. */
export class Differences {
  private readonly found: Difference[] = [];
  /** For each file of the layer with several names, the base's file that one of them agrees with. */
  private readonly twins = new Map<number, FileInfo>();

  constructor(private readonly overlay: Overlay) {}

  /** Sorted by path, so each folder comes before what it holds. */
  *find(): Task<Difference[]> {
    const root = yield* this.overlay.view.at('/');
    yield* this.note('/', root?.info, yield* this.overlay.base.stat('/', false), false);
    const folders: Folder[] = [{ path: '/', existsInBase: true, hidesBase: false, isNew: false }];
    for (const folder of folders) yield* naming('scandir', folder.path, () => this.compare(folder, folders));
    return this.found.sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  private *compare(folder: Folder, pending: Folder[]): Task<void> {
    const { base, layer, view, journal } = this.overlay;
    const { entries, hidden, opaque } = yield* layer.list(folder.path);
    const hidesBase = folder.hidesBase || opaque;
    const stamp = journal.get(folder.path);
    const isNew = folder.isNew || (stamp !== undefined && (hidesBase || stamp?.type !== 'directory'));
    const names = new Set(entries.map(({ name }) => view.keyOf(name)));
    const whiteouts = new Set(hidden.map(view.keyOf));

    for (const { name } of entries) {
      const path = join(folder.path, name);
      const own = yield* layer.probe(path);
      if (!own) continue;
      const inBase = folder.existsInBase ? yield* this.probeBase(path) : undefined;
      const existsInBase = inBase?.isDirectory() === true;
      yield* this.note(
        path,
        view.showLayer(own, own.isDirectory() && existsInBase ? inBase : undefined),
        inBase,
        isNew,
      );
      if (own.isDirectory())
        pending.push({ path, existsInBase, hidesBase: hidesBase || whiteouts.has(view.keyOf(name)), isNew });
    }

    if (!folder.existsInBase) return;
    const gone = hidesBase ? (yield* base.readDir(folder.path)).map(({ name }) => name) : hidden;
    for (const name of gone.filter((each) => !names.has(view.keyOf(each)) && !isMarker(each))) {
      const path = join(folder.path, name);
      const inBase = yield* this.probeBase(path);
      if (inBase) this.found.push({ path, kind: 'removed', shown: undefined, inBase, inNewFolder: isNew });
    }
  }

  private probeBase(path: string): Task<FileInfo | undefined> {
    return this.overlay.base.probe(path, false);
  }

  private *note(
    path: string,
    shown: FileInfo | undefined,
    inBase: FileInfo | undefined,
    inNewFolder: boolean,
  ): Task<void> {
    let kind: ChangeKind | undefined = 'added';
    if (shown && inBase)
      kind = (yield* naming('open', path, () => this.agree(path, shown, inBase))) ? undefined : 'modified';
    this.found.push({ path, kind, shown, inBase, inNewFolder });
  }

  private *agree(path: string, shown: FileInfo, inBase: FileInfo): Task<boolean> {
    const { base, layer, journal } = this.overlay;
    if (shown.type !== inBase.type || (yield* asStored(base, path, inBase)) !== path) return false;
    if (shown.isDirectory()) {
      // A folder that was only copied for the sake of its entries has no quarrel with a later chmod in the base.
      const stamp = journal.get(path);
      return this.hasSameAccess(shown, inBase) || (!!stamp && this.hasSameAccess(shown, amended(inBase, stamp)));
    }
    if (!this.hasSameAccess(shown, inBase)) return false;
    const isSame = shown.isSymbolicLink()
      ? (yield* layer.readlink(path)) === (yield* base.readlink(path))
      : shown.size === inBase.size && (yield* this.hasSameContent(path, shown.size));
    if (!isSame || shown.nlink <= 1 || !base.capabilities.hardLinks) return isSame;
    const twin = this.twins.get(shown.ino);
    if (!twin) this.twins.set(shown.ino, inBase);
    return !twin || isSameFile(twin, inBase);
  }

  private hasSameAccess(shown: FileInfo, inBase: FileInfo): boolean {
    const { base, layer, view } = this.overlay;
    const bothKeep = (what: 'permissions' | 'owners'): boolean =>
      base.capabilities[what] && layer.driver.capabilities[what];
    if (bothKeep('permissions') && !shown.isSymbolicLink() && shown.mode !== inBase.mode) return false;
    const { uid, gid } = view.showBase(inBase);
    const { user } = layer.driver;
    const couldChange = bothKeep('owners') && (user.uid === 0 || user.uid === uid);
    return !couldChange || (shown.uid === uid && shown.gid === gid);
  }

  private *hasSameContent(path: string, size: number): Task<boolean> {
    const { base, layer } = this.overlay;
    try {
      return yield* closing(yield* base.open(path, O_RDONLY | O_NOFOLLOW, 0), function* (original) {
        return yield* closing(yield* layer.open(path, O_RDONLY), (copy) => isSameContent(original, copy, size));
      });
    } catch (error) {
      if (hasCode(error, 'EACCES')) return false;
      throw error;
    }
  }
}

function* isSameContent(a: Handle, b: Handle, size: number): Task<boolean> {
  const [left, right] = [allocate(Math.min(size, CHUNK_SIZE)), allocate(Math.min(size, CHUNK_SIZE))];
  for (let position = 0; position < size; position += CHUNK_SIZE) {
    const counts = [yield* readFully(a, left, position), yield* readFully(b, right, position)];
    if (!sameBytes(left.subarray(0, counts[0]), right.subarray(0, counts[1]))) return false;
  }
  return true;
}
