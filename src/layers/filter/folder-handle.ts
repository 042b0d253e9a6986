import type { Driver } from '../../core/driver/driver';
import { ForwardingHandle } from '../../core/driver/forwarding';
import type { Handle } from '../../core/driver/handle';
import { DriverError } from '../../core/driver-error';
import { type DirEntry, isSameFile } from '../../core/file-info';
import type { Task } from '../../core/task';
import type { FilteredTree } from './filtered-tree';

/** An open folder, whose listing is filtered. Whoever renames it keeps `path` up to date, by way of `open`. */
export class FolderHandle extends ForwardingHandle {
  constructor(
    inner: Handle,
    public path: string,
    private readonly source: Driver,
    private readonly view: FilteredTree,
    private readonly open: Set<FolderHandle>,
  ) {
    super(inner);
    open.add(this);
  }

  override *readDir(): Task<DirEntry[]> {
    const entries = yield* this.inner.readDir();
    if (entries.length === 0) return entries;
    // Moved behind the filter's back, its entries would be judged by paths that they no longer have.
    const [held, there] = [yield* this.inner.stat(), yield* this.source.probe(this.path, false)];
    if (!there || (held.ino !== 0 && !isSameFile(held, there))) throw new DriverError('ESTALE');
    return yield* this.view.select(this.path, entries);
  }

  override close(): Task<void> {
    this.open.delete(this);
    return this.inner.close();
  }

  override abort(): Task<void> {
    return this.close();
  }
}
