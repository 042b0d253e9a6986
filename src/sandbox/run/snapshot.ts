// What a workspace shows when a run starts, told as the real folder plus the entries that take the place of its own.
import { naming } from '../../core/api/boundary';
import { hasCode } from '../../core/driver-error';
import type { FileInfo } from '../../core/file-info';
import { baseName, dirName, join, under } from '../../core/paths';
import type { Task } from '../../core/task';
import { isSameVersion, listFolder, lookAt } from './host';
import { isHidden, type Workspace } from './workspace';

/** Adds `path` and the folders above it to `paths`, which holds those of each path that it has. */
export function addWithParents(paths: Set<string>, path: string): void {
  for (let each = path; !paths.has(each); each = dirName(each)) paths.add(each);
}

export class Snapshot {
  /**
   * The view's entries at each touched path and above it, or undefined where one is removed. Folders come before what
   * they hold. Without a real folder this is the whole tree.
   */
  readonly overrides = new Map<string, FileInfo | undefined>();
  /** What the user may not read. An empty stand-in is shown for it, so no change to it can be taken. */
  readonly unreadable = new Set<string>();
  private readonly overriddenNames = new Map<string, string[]>();
  /** The overridden folders that are folders on the disk too, so that the disk's entries show in them. */
  private readonly merged = new Set<string>();

  private constructor(readonly workspace: Workspace) {}

  static *take(workspace: Workspace): Task<Snapshot> {
    const snapshot = new Snapshot(workspace);
    const paths = new Set(['/']);
    if (workspace.folder !== undefined) for (const path of yield* workspace.touchedPaths()) addWithParents(paths, path);
    const queue = [...paths].sort();
    for (const path of queue) yield* naming('lstat', path, () => snapshot.add(path, queue));
    return snapshot;
  }

  /** The host's path for `path`, if what shows there is the disk's. */
  onDisk(path: string): string | undefined {
    if (this.overrides.has(path)) return undefined;
    let dir = dirName(path);
    while (!this.overrides.has(dir)) dir = dirName(dir);
    return this.merged.has(dir) ? this.hostPath(path) : undefined;
  }

  /** Whether the disk's entries show in the folder at `path`. */
  showsDisk(path: string): boolean {
    return this.merged.has(path) || this.onDisk(path) !== undefined;
  }

  /** The entry at `path`, which must lead through folders alone. The disk's entries are looked at afresh. */
  look(path: string): FileInfo | undefined {
    const hostPath = this.onDisk(path);
    return hostPath === undefined ? this.overrides.get(path) : lookAt(hostPath);
  }

  /** The names in the folder at `path`, without hidden ones. */
  list(path: string): string[] {
    const listed = this.showsDisk(path) ? listFolder(this.hostPath(path)) : [];
    if (!listed) this.unreadable.add(path);
    const names = (this.overriddenNames.get(path) ?? []).slice();
    for (const { name, type } of listed ?? []) {
      const child = join(path, name);
      if (!this.overrides.has(child) && !isHidden(this.workspace, child, type === 'directory')) names.push(name);
    }
    return names;
  }

  /** The paths at which the view has changed between this snapshot and `later`. Changes to the disk do not count. */
  changedUntil(later: Snapshot): string[] {
    return [...new Set([...this.overrides.keys(), ...later.overrides.keys()])].filter((path) => {
      const [before, after] = [this.look(path), later.look(path)];
      return !(before?.isDirectory() && after?.isDirectory()) && !isSameVersion(before, after);
    });
  }

  private hostPath(path: string): string {
    return under(this.workspace.folder as string, path);
  }

  private *add(path: string, queue: string[]): Task<void> {
    const { view, folder } = this.workspace;
    const parent = dirName(path);
    if (path !== '/' && !this.overrides.get(parent)?.isDirectory()) return;
    try {
      const info = yield* view.probe(path, false);
      this.overrides.set(path, info);
      if (info && path !== '/') this.overriddenNames.get(parent)?.push(baseName(path));
      if (!info?.isDirectory()) return;
      this.overriddenNames.set(path, []);
      if (folder === undefined) for (const { name } of yield* view.readDir(path)) queue.push(join(path, name));
      else if (path === '/' || (this.merged.has(parent) && lookAt(this.hostPath(path))?.isDirectory())) {
        this.merged.add(path);
      }
    } catch (error) {
      if (!hasCode(error, 'EACCES')) throw error;
      this.unreadable.add(this.overrides.has(path) ? path : parent);
    }
  }
}
