// Finds, makes, moves and removes files and folders among a bucket's keys.
import { CALLS_AT_ONCE, forEachLimited } from '../../core/concurrency';
import { DriverError, hasCode } from '../../core/driver-error';
import type { ScannedEntry } from '../../core/file-info';
import { runAsync, wait } from '../../core/task';
import type { Bucket } from './bucket';
import { replaced } from './failures';
import { checkKey, fitsInKey, type Keys, PLACEHOLDER } from './keys';
import { listFolder, scanFolder } from './listings';
import { isMarker } from './markers';
import { type ObjectStore, pagesOf, type StoredObject, type Write } from './store';
import type { Sink } from './write-handle';

/** What is at a path. */
export type Found = StoredObject | 'folder' | undefined;

/** Enough to get past the names that sort between `name` and `name/`, such as `name.txt`, nearly every time. */
const NEIGHBOURS = 16;

export function inParallel<T>(items: readonly T[], work: (item: T) => Promise<unknown>): Promise<void> {
  return runAsync(forEachLimited(items, CALLS_AT_ONCE, (item) => wait(() => work(item))));
}

/**
 * A bucket's keys, seen as files and folders. Paths are real, and no rule is checked here.
 * A folder is there if any key starts with its path and a slash, be that only its marker.
 */
export class ObjectTree {
  protected readonly store: ObjectStore;
  protected readonly keys: Keys;
  protected readonly isBatch: boolean = false;

  constructor(private readonly bucket: Bucket) {
    this.store = bucket.store;
    this.keys = bucket.keys;
  }

  // Looking.

  async file(path: string): Promise<StoredObject | undefined> {
    const key = checkKey(this.keys.ofFile(path));
    const info = await this.store.head(key);
    return info && { ...info, key };
  }

  async hasFolder(path: string): Promise<boolean> {
    return (await this.firstKeys(path, 1)).length > 0;
  }

  /** `isForChange` says that the caller is about to replace, move or remove what it finds. */
  async find(path: string, _isForChange: boolean): Promise<Found> {
    return (await this.file(path)) ?? ((await this.hasFolder(path)) ? 'folder' : undefined);
  }

  /** As `find`, in one request if the name is free. A file that may not be read counts as none. */
  async findToReplace(path: string): Promise<Found> {
    const { mayBeFile, isFolder } = await this.neighbours(path);
    const file = mayBeFile ? await this.file(path).catch(unlessDenied) : undefined;
    return file ?? ((isFolder ?? (await this.hasFolder(path))) ? 'folder' : undefined);
  }

  /** Forgets what is remembered of the file at `path`. */
  refresh(_path: string): void {}

  async isEmpty(path: string): Promise<boolean> {
    const prefix = this.keys.ofFolder(path);
    return (await this.firstKeys(path, 3)).every((key) => key === prefix || key === prefix + PLACEHOLDER);
  }

  list(path: string): Promise<ScannedEntry[] | undefined> {
    return listFolder(this.store, this.keys.ofFolder(path));
  }

  scan(path: string): Promise<ScannedEntry[] | undefined> {
    return scanFolder(this.store, this.keys.ofFolder(path));
  }

  // Making.

  /** Where the content of a new file at `path` goes. */
  sink(path: string, write: Write): Sink {
    const [key, { writes }] = [this.keys.ofNewFile(path), this.bucket];
    return {
      put: (data, content) => writes.put(key, data, { ...write, ...content }, this.isBatch),
      upload: (content) => writes.upload(key, { ...write, ...content }),
    };
  }

  copyFile(object: StoredObject, to: string): Promise<void> {
    return this.store.copy(object, this.keys.ofNewFile(to));
  }

  mark(path: string): Promise<void> {
    return this.bucket.markers.write(`${this.keys.ofNewFile(path)}/`);
  }

  /** Marks a folder that is about to lose an entry, so that it does not vanish with its last one. */
  async keep(path: string): Promise<void> {
    const [prefix, { markers }] = [this.keys.ofFolder(path), this.bucket];
    try {
      if (path !== '/' && !(await markers.has(prefix))) await markers.write(prefix);
    } catch (error) {
      // One who may delete but not write, or whose bucket is full, must still be able to delete.
      if (!hasCode(error, 'EACCES', 'EDQUOT', 'ENOSPC')) throw error;
    }
  }

  /** Stores whatever has been put off at or below `path`. */
  async settle(_path: string): Promise<void> {}

  // Removing and moving.

  removeFile(path: string): Promise<void> {
    return this.store.delete([this.keys.ofFile(path)]);
  }

  async removeEmptyFolder(path: string): Promise<void> {
    const markers = (await this.firstKeys(path, 3)).filter((key) => key.endsWith(`/${PLACEHOLDER}`));
    await this.store.delete([...markers, this.keys.ofFolder(path)]);
  }

  /** Deletes every key below a folder, and its marker unless it is the root. */
  async removeFolder(path: string): Promise<void> {
    await this.deleteBelow(path, ({ key }) => key !== this.keys.ofFolder('/'));
    await this.sweep(this.keys.ofFolder(path));
  }

  // A move looks at its source again before it deletes: what someone wrote there meanwhile may have no copy.

  async moveFile(from: string, object: StoredObject, to: string): Promise<void> {
    await this.copyFile(object, to);
    const { version } = (await this.store.head(object.key)) ?? object;
    if (version !== object.version) throw replaced();
    await this.removeFile(from);
  }

  /** Deletes nothing until all is copied, and then only what was copied. */
  async moveFolder(from: string, to: string): Promise<void> {
    const [source, target] = [this.keys.ofFolder(from), `${this.keys.ofNewFile(to)}/`];
    const moves: { object: StoredObject; toKey: string }[] = [];
    for await (const { objects } of pagesOf(this.store, source)) {
      for (const object of objects) moves.push({ object, toKey: checkKey(target + object.key.slice(source.length)) });
    }
    if (moves.length === 0 && !(await this.hasFolder(from))) throw new DriverError('ENOENT');
    if (moves.length === 0) await this.bucket.markers.write(target);
    // Not every store can copy a marker.
    await inParallel(moves, ({ object, toKey }) =>
      isMarker(toKey) && object.size === 0
        ? this.bucket.markers.write(toKey.slice(0, toKey.lastIndexOf('/') + 1))
        : this.store.copy(object, toKey),
    );
    const copied = new Map(moves.map(({ object }) => [object.key, object.version]));
    const spared = await this.deleteBelow(from, ({ key, version }) => copied.get(key) === version);
    if (spared > 0) throw replaced();
    await this.sweep(source, target);
  }

  /** Deletes the `chosen` objects below a folder, a page at a time. Returns how many it spared. */
  private async deleteBelow(path: string, chosen: (object: StoredObject) => boolean): Promise<number> {
    let spared = 0;
    for await (const { objects } of pagesOf(this.store, this.keys.ofFolder(path))) {
      const keys = objects.filter(chosen).map(({ key }) => key);
      if (keys.length > 0) await this.store.delete(keys.reverse());
      spared += objects.length - keys.length;
    }
    return spared;
  }

  /**
   * Removes the folders that are left at `prefix` when its objects are gone. A store with real folders keeps them,
   * though a listing of all keys leaves them out. With `movedTo`, those that hold nothing are marked there first.
   */
  private async sweep(prefix: string, movedTo?: string): Promise<void> {
    const inside = new Set<string>();
    let holdsObjects = false;
    for await (const { objects, folders } of pagesOf(this.store, prefix, { shallow: true })) {
      for (const folder of folders) inside.add(folder);
      holdsObjects ||= objects.some(({ key }) => key !== prefix);
    }
    for (const folder of inside) {
      const there = movedTo && movedTo + folder.slice(prefix.length);
      if (there) await this.bucket.markers.write(there);
      await this.sweep(folder, there);
    }
    if (!holdsObjects && prefix !== this.keys.ofFolder('/')) await this.store.delete([prefix]);
  }

  /** What one listing of the keys that start with a name says about it. `isFolder` is undefined if it cannot tell. */
  private async neighbours(path: string): Promise<{ mayBeFile: boolean; isFolder?: boolean | undefined }> {
    if (!this.store.isOrdered) return { mayBeFile: true };
    const prefix = this.keys.ofFile(path);
    const { objects, folders, next } = await this.store.list({
      prefix,
      shallow: true,
      limit: NEIGHBOURS,
      token: undefined,
    });
    const keys = [...objects.map(({ key }) => key), ...folders];
    const isPast = !next || keys.some((key) => key > `${prefix}/`);
    return {
      mayBeFile: keys.includes(prefix) || (keys.length === 0 && !isPast),
      isFolder: keys.includes(`${prefix}/`) || (isPast ? false : undefined),
    };
  }

  /** The first few keys in a folder. A folder in it counts as one. */
  private async firstKeys(path: string, limit: number): Promise<string[]> {
    const prefix = this.keys.ofFolder(path);
    const keys: string[] = [];
    if (!fitsInKey(prefix)) return keys;
    for await (const { objects, folders } of pagesOf(this.store, prefix, { limit, shallow: true })) {
      if (keys.push(...objects.map(({ key }) => key), ...folders) >= limit) break;
    }
    return keys;
  }
}

export function unlessDenied(error: unknown): undefined {
  if (!hasCode(error, 'EACCES')) throw error;
  return undefined;
}
