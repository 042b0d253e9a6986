// What lets a job of many calls on a slow store ask each question about a folder only once.
import { baseName, dirName } from '../paths';
import { quietly, type Task } from '../task';

/** See `Driver.batch`. */
export interface Batching<Self> {
  batch(): Self;
  endBatch(): Task<void>;
}

/** Runs `work` on a batch of `driver`, and ends the batch whatever happens. */
export function* inBatch<D extends Batching<D>, T>(driver: D | Batching<D>, work: (batch: D) => Task<T>): Task<T> {
  const batch = driver.batch();
  if (batch === driver) return yield* work(batch);
  let result: T;
  try {
    result = yield* work(batch);
  } catch (error) {
    yield* quietly(() => batch.endBatch());
    throw error;
  }
  yield* batch.endBatch();
  return result;
}

interface CachedFolder<T> {
  value?: T;
  /** The paths of the cached folders in it. */
  readonly children: Set<string>;
  /** If it is known in full: every name that may be taken in it. */
  names?: Set<string>;
}

/** The folders that one batch has seen or made, by real path, each with what its driver wants to keep of it. */
export class FolderCache<T = never> {
  private readonly folders = new Map<string, CachedFolder<T>>();

  get(path: string): T | undefined {
    return this.folders.get(path)?.value;
  }

  /** Whether `path` was added, or lies on the way to a folder that was. */
  has(path: string): boolean {
    return this.folders.has(path);
  }

  /** Notes a folder and, with `names`, that it holds nothing else. */
  add(path: string, known: { value?: T; names?: Set<string> } = {}): void {
    const way: string[] = [];
    for (let dir = path; !this.folders.has(dir); dir = dirName(dir)) {
      this.folders.set(dir, { children: new Set() });
      if (dir !== '/') way.push(dir);
    }
    for (const dir of way) {
      const parent = this.folders.get(dirName(dir));
      parent?.children.add(dir);
      parent?.names?.add(baseName(dir));
    }
    const folder = Object.assign(this.folders.get(path) as CachedFolder<T>, known);
    // A folder that was made while the listing was under way is not in it.
    if (known.names) for (const child of folder.children) known.names.add(baseName(child));
  }

  /** Whether nothing is at `path`, as far as is known. */
  isFree(path: string): boolean {
    return path !== '/' && this.folders.get(dirName(path))?.names?.has(baseName(path)) === false;
  }

  /** Drops what is known of `path` and all below it, where an entry is being made, moved or removed. */
  forget(path: string): void {
    const parent = this.folders.get(dirName(path));
    parent?.names?.add(baseName(path));
    parent?.children.delete(path);
    const doomed = [path];
    for (const dir of doomed) {
      for (const child of this.folders.get(dir)?.children ?? []) doomed.push(child);
      this.folders.delete(dir);
    }
  }
}

/** The caches of a store's running batches. Any call on the store that changes a name reports it to them all. */
export class FolderCaches<T = never> {
  private readonly running = new Set<FolderCache<T>>();

  open(): FolderCache<T> {
    const cache = new FolderCache<T>();
    this.running.add(cache);
    return cache;
  }

  close(cache: FolderCache<T> | undefined): void {
    if (cache) this.running.delete(cache);
  }

  /** Runs `change` on the names at `paths`. They are forgotten twice, since a look may overlap with the change. */
  *changing<R>(paths: readonly string[], change: () => Task<R>): Task<R> {
    this.forget(paths);
    try {
      return yield* change();
    } finally {
      this.forget(paths);
    }
  }

  private forget(paths: readonly string[]): void {
    for (const cache of this.running) for (const path of paths) cache.forget(path);
  }
}
