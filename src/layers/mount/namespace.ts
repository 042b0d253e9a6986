import type { FileInfo } from '../../core/file-info';
import { dirName, join, under } from '../../core/paths';
import { Entry, type Namespace, resolve } from '../../core/posix/resolve';
import { map, type Task } from '../../core/task';
import { assumedFolder, isRealFolder, nearestRealFolder } from '../real-folders';
import { innerPath, type Mount, type MountTable } from './table';

export class MountedEntry extends Entry {
  constructor(
    path: string,
    info: FileInfo,
    readonly mount: Mount,
  ) {
    super(path, info);
  }
}

/** All the mounts as one tree. */
export class MountNamespace implements Namespace<MountedEntry> {
  constructor(private readonly table: MountTable) {}

  get confined(): boolean {
    return this.table.root.source.confined;
  }

  /** Resolving a path again, from the top, is the one sure way to learn whether the scaffold stands in for it. */
  *directory(path: string): Task<MountedEntry> {
    if (this.table.leadsToMount(path) && !this.table.mounts.has(path) && path !== '/') {
      return (yield* resolve(this, path, 'follow')).node as MountedEntry;
    }
    return yield* this.entryOf(this.table.ownerOf(path), path);
  }

  *shortcut(path: string): Task<MountedEntry | undefined> {
    const mount = this.table.ownerOf(path);
    if (mount === this.table.scaffold) return undefined;
    yield* this.checkWayTo(mount);
    const inner = yield* nearestRealFolder(innerPath(mount, path), (way) => isRealFolder(mount.source, way));
    const near = assumedFolder(under(mount.path, inner));
    return new MountedEntry(near.path, near.info, mount);
  }

  *child(dir: MountedEntry, name: string): Task<MountedEntry | undefined> {
    const path = join(dir.path, name);
    const mount = this.table.mounts.get(path);
    if (mount) {
      if (dir.mount.source.user.uid !== 0) yield* this.checkSearch(dir);
      return yield* this.entryOf(mount, path);
    }
    const info = yield* dir.mount.source.probe(innerPath(dir.mount, path), false);
    if (info?.type !== 'directory' && this.table.leadsToMount(path)) {
      return yield* this.entryOf(this.table.scaffold, path);
    }
    return info && new MountedEntry(path, info, dir.mount);
  }

  /** The folders above a mount point must allow the search too. */
  *checkWayTo(mount: Mount): Task<void> {
    if (mount.path === '/') return;
    const above = dirName(mount.path);
    const outer = this.table.ownerOf(above);
    yield* this.checkWayTo(outer);
    if (outer.source.user.uid !== 0) yield* this.checkSearch(yield* this.directory(above));
  }

  checkSearch({ mount, path }: MountedEntry): Task<unknown> {
    return mount.source.stat(join(innerPath(mount, path), '.'), false);
  }

  readTarget({ mount, path }: MountedEntry): Task<string> {
    return mount.source.readlink(innerPath(mount, path));
  }

  private entryOf(mount: Mount, path: string): Task<MountedEntry> {
    return map(mount.source.stat(innerPath(mount, path), false), (info) => new MountedEntry(path, info, mount));
  }
}
