import { ForwardingHandle } from '../../core/driver/forwarding';
import type { Handle } from '../../core/driver/handle';
import { DriverError } from '../../core/driver-error';
import { amended, type DirEntry, type FileInfo } from '../../core/file-info';
import { isWithin } from '../../core/paths';
import { done, map, type Task } from '../../core/task';

/** node:fs can list a folder only by path, so this follows each open one through renames and removal. */
export class OpenFolders {
  private readonly all = new Set<FolderHandle>();

  constructor(private readonly list: (path: string) => Task<DirEntry[]>) {}

  add(handle: Handle, path: string): Handle {
    const folder: FolderHandle = new FolderHandle(handle, path, this.list, () => this.all.delete(folder));
    this.all.add(folder);
    return folder;
  }

  removed(path: string): void {
    for (const folder of this.all) if (folder.path === path) folder.path = undefined;
  }

  moved(from: string, to: string): void {
    this.removed(to);
    for (const folder of this.all) {
      if (folder.path !== undefined && isWithin(from, folder.path)) folder.path = to + folder.path.slice(from.length);
    }
  }
}

class FolderHandle extends ForwardingHandle {
  constructor(
    inner: Handle,
    /** Undefined once the folder has been removed. */
    public path: string | undefined,
    private readonly list: (path: string) => Task<DirEntry[]>,
    private readonly release: () => void,
  ) {
    super(inner);
  }

  override stat(): Task<FileInfo> {
    return map(this.inner.stat(), (info) => (this.path === undefined ? amended(info, { nlink: 0 }) : info));
  }

  override read(): Task<number> {
    throw new DriverError('EISDIR');
  }

  override readDir(): Task<DirEntry[]> {
    return this.path === undefined ? done([]) : this.list(this.path);
  }

  override close(): Task<void> {
    this.release();
    return this.inner.close();
  }

  override abort(): Task<void> {
    return this.close();
  }
}
