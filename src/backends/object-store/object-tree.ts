import { forEachLimited } from '../../core/concurrency';
import { Fault, hasCode } from '../../core/fault';
import { type DirEntry, type FileType, sortByName } from '../../core/file-info';
import { runAsync, wait } from '../../core/task';
import { replaced } from './failures';
import { checkKey, fitsInKey, isUsableName, type Keys } from './keys';
import { type ObjectStore, PARALLEL_REQUESTS, pagesOf, type StoredObject } from './store';

/**
 * A bucket's keys, seen as files and folders. Paths are real, and no rule is checked here.
 * A folder is there if any key starts with its path and a slash, be that only its marker: the empty object `path/`.
 */
export class ObjectTree {
  constructor(
    private readonly store: ObjectStore,
    private readonly keys: Keys,
  ) {}

  async file(path: string): Promise<StoredObject | undefined> {
    const key = checkKey(this.keys.ofFile(path));
    const info = await this.store.head(key);
    return info && { ...info, key };
  }

  async hasFolder(path: string): Promise<boolean> {
    return (await this.firstKeys(path, 1)).length > 0;
  }

  async isEmpty(path: string): Promise<boolean> {
    return (await this.firstKeys(path, 2)).every((key) => key === this.keys.ofFolder(path));
  }

  /** Sorted by name; undefined if no key lies there. A name that is both a file and a folder is the file. */
  async list(path: string): Promise<DirEntry[] | undefined> {
    const prefix = this.keys.ofFolder(path);
    if (!fitsInKey(prefix)) return undefined;
    const types = new Map<string, FileType>();
    for await (const { objects, folders } of pagesOf(this.store, prefix, { shallow: true })) {
      for (const { key } of objects) types.set(key.slice(prefix.length), 'file');
      for (const folder of folders) {
        const name = folder.slice(prefix.length, -1);
        if (!types.has(name)) types.set(name, 'directory');
      }
    }
    if (types.size === 0) return undefined;
    return sortByName(Array.from(types, ([name, type]) => ({ name, type })).filter(({ name }) => isUsableName(name)));
  }

  mark(path: string): Promise<void> {
    return this.store.put(checkKey(this.keys.ofFolder(path)), new Uint8Array(0), false);
  }

  /** Marks a folder that is about to lose an entry, so that it does not vanish with its last one. */
  async keep(path: string): Promise<void> {
    try {
      if (path !== '/' && !(await this.store.head(this.keys.ofFolder(path)))) await this.mark(path);
    } catch (error) {
      // One who may delete but not write, or whose bucket is full, must still be able to delete.
      if (!hasCode(error, 'EACCES', 'EDQUOT', 'ENOSPC')) throw error;
    }
  }

  /** Deletes every key below a folder, and its marker unless it is the root. */
  async removeFolder(path: string): Promise<void> {
    await this.deleteBelow(this.keys.ofFolder(path), ({ key }) => key !== this.keys.ofFolder('/'));
  }

  // A move looks at its source again before it deletes: what someone wrote there meanwhile may have no copy.

  async moveFile(object: StoredObject, to: string): Promise<void> {
    await this.store.copy(object, checkKey(this.keys.ofFile(to)));
    const { version } = (await this.store.head(object.key)) ?? object;
    if (version !== object.version) throw replaced();
    await this.store.delete([object.key]);
  }

  /** Deletes nothing until all is copied, and then only what was copied. */
  async moveFolder(from: string, to: string): Promise<void> {
    const [source, target] = [this.keys.ofFolder(from), this.keys.ofFolder(to)];
    const moves: { object: StoredObject; toKey: string }[] = [];
    for await (const { objects } of pagesOf(this.store, source)) {
      for (const object of objects) moves.push({ object, toKey: checkKey(target + object.key.slice(source.length)) });
    }
    if (moves.length === 0) throw new Fault('ENOENT');
    await runAsync(
      forEachLimited(moves, PARALLEL_REQUESTS, (move) => wait(() => this.store.copy(move.object, move.toKey))),
    );
    const copied = new Map(moves.map(({ object }) => [object.key, object.version]));
    const spared = await this.deleteBelow(source, ({ key, version }) => copied.get(key) === version);
    if (spared > 0) throw replaced();
  }

  /** Deletes the `chosen` objects whose keys start with `prefix`, a page at a time. Returns how many it spared. */
  private async deleteBelow(prefix: string, chosen: (object: StoredObject) => boolean): Promise<number> {
    let spared = 0;
    for await (const { objects } of pagesOf(this.store, prefix)) {
      const keys = objects.filter(chosen).map(({ key }) => key);
      if (keys.length > 0) await this.store.delete(keys);
      spared += objects.length - keys.length;
    }
    return spared;
  }

  private async firstKeys(path: string, limit: number): Promise<string[]> {
    const prefix = this.keys.ofFolder(path);
    const keys: string[] = [];
    if (!fitsInKey(prefix)) return keys;
    for await (const { objects } of pagesOf(this.store, prefix, { limit })) {
      if (keys.push(...objects.map(({ key }) => key)) >= limit) break;
    }
    return keys;
  }
}
