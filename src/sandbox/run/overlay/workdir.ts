// The overlay strategy. The kernel stacks three layers at the folder's own path: the real folder, the sandbox's
// pending changes, and an empty upper layer, which afterwards holds just what the program wrote.
import { hasCode } from '../../../core/driver-error';
import type { FileInfo } from '../../../core/file-info';
import { dirName, join, under } from '../../../core/paths';
import { disk, hasChangedSince, listFolder, lookAt, OWNER_BITS, type Pacer, unlock } from '../host';
import type { RunRequest } from '../options';
import { Placer } from '../place';
import type { Launch } from '../processes';
import { Scratch } from '../scratch';
import { addWithParents, type Snapshot } from '../snapshot';
import type { Edit, Workdir } from '../workdir';
import type { HiddenSearch } from './hidden';
import { checkMountable, LAYERS, Mount, makeWhiteout } from './mount';

/** Writes the layer of pending changes into `root`, with a whiteout for each removed or hidden entry. */
async function writePending(snapshot: Snapshot, hidden: string[], root: string, pacer: Pacer): Promise<void> {
  const placer = new Placer(snapshot);
  const paths = new Set(snapshot.overrides.keys());
  for (const path of hidden) addWithParents(paths, path);
  const covered = new Set(hidden.filter((path) => !snapshot.overrides.get(path)));
  const folders: [string, FileInfo][] = [];
  let whiteout: string | undefined;

  for (const path of [...paths].sort()) {
    const to = under(root, path);
    const info = covered.has(path) ? undefined : snapshot.look(path);
    if (info?.isDirectory() || (!info && !covered.has(path) && !snapshot.overrides.has(path))) {
      disk.mkdirSync(to, OWNER_BITS);
      if (info) folders.push([to, info]);
    } else if (info?.isFile()) await placer.file(path, info, to);
    else if (info?.isSymbolicLink()) {
      disk.symlinkSync(await placer.target(path), to);
      placer.attributes(to, info);
    } else if (snapshot.showsDisk(dirName(path)) && !(whiteout && tryLink(whiteout, to))) {
      await makeWhiteout(to);
      whiteout = to;
    }
    if (pacer.isDue) await pacer.rest();
  }
  for (const [to, info] of folders.reverse()) placer.attributes(to, info);
}

/** One device serves for many whiteouts, up to the file system's limit on links. */
function tryLink(existing: string, path: string): boolean {
  try {
    disk.linkSync(existing, path);
    return true;
  } catch (error) {
    if (hasCode(error, 'EMLINK', 'EPERM')) return false;
    throw error;
  }
}

export class OverlayWorkdir implements Workdir {
  readonly strategy = 'overlay';
  readonly launch: Launch;
  readonly contentRoot: string;
  private readonly movedFolders = new Map<string, boolean>();

  private constructor(
    private readonly snapshot: Snapshot,
    readonly scratch: Scratch,
    private readonly mount: Mount,
    readonly startedAt: number,
    private readonly pacer: Pacer,
  ) {
    this.launch = mount.launch;
    this.contentRoot = join(scratch.path, LAYERS.upper);
  }

  /** Throws `NoOverlay` if this machine or this folder does not allow it. */
  static async open(snapshot: Snapshot, search: HiddenSearch, request: RunRequest, pacer: Pacer): Promise<Workdir> {
    const { folder } = snapshot.workspace;
    checkMountable(folder);
    const scratch = new Scratch(folder);
    try {
      const layer = (name: keyof typeof LAYERS): string => join(scratch.path, LAYERS[name]);
      const startedAt = await scratch.tick();
      await writePending(snapshot, await search.find(snapshot, folder, startedAt, pacer), layer('pending'), pacer);
      disk.symlinkSync(folder, layer('base'));
      disk.mkdirSync(layer('work'));
      disk.mkdirSync(layer('upper'));
      new Placer(snapshot).attributes(layer('upper'), snapshot.look('/') as FileInfo);
      return new OverlayWorkdir(snapshot, scratch, await Mount.open(scratch.path, folder, request), startedAt, pacer);
    } catch (error) {
      await scratch.remove();
      throw error;
    }
  }

  edits(): Promise<Edit> {
    return this.read('/', true);
  }

  /** Nothing was noted of the folder beforehand, as that would cost a walk of it. Its ctimes tell instead. */
  wasSaved(path: string, hostPath: string): boolean {
    const info = lookAt(hostPath);
    return info !== undefined && (hasChangedSince(info, this.startedAt) || this.wasMoved(dirName(path)));
  }

  async release(): Promise<void> {
    await this.mount.close();
    await this.scratch.remove();
  }

  /** Whether a folder, or one above it, may have been moved into place. That changes its ctime and nothing in it. */
  private wasMoved(path: string): boolean {
    if (path === '/') return false;
    let answer = this.movedFolders.get(path);
    if (answer === undefined) {
      const info = lookAt(under(this.snapshot.workspace.folder as string, path));
      const isSuspect = info !== undefined && hasChangedSince(info, this.startedAt) && info.ctimeMs !== info.mtimeMs;
      answer = isSuspect || this.wasMoved(dirName(path));
      this.movedFolders.set(path, answer);
    }
    return answer;
  }

  /**
   * The upper layer marks a replaced folder with an attribute that Node cannot read. So what was removed is told from
   * the mount itself: it is what was there before, and no longer shows.
   */
  private async read(path: string, hadParent: boolean): Promise<Edit> {
    const upper = under(this.contentRoot, path);
    const info = disk.lstatSync(upper);
    const edit: Edit = { path, info, children: [], removed: [] };
    if (info.isSymbolicLink()) return { ...edit, target: disk.readlinkSync(upper) };
    if (!info.isDirectory()) return edit;

    const mounted = under(this.mount.root, path);
    unlock(mounted, info);
    const wasFolder = hadParent && this.snapshot.look(path)?.isDirectory() === true;
    const before = wasFolder ? this.snapshot.list(path) : [];
    const shown = new Set(disk.readDirSync(mounted).map(({ name }) => name));
    for (const name of before) if (!shown.has(name)) edit.removed.push(join(path, name));
    for (const { name } of listFolder(upper) ?? []) {
      if (shown.has(name)) edit.children.push(await this.read(join(path, name), wasFolder));
      if (this.pacer.isDue) await this.pacer.rest();
    }
    return edit;
  }
}
