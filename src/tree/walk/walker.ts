import { naming } from '../../core/api/boundary';
import { checkPath } from '../../core/arguments';
import type { Driver } from '../../core/driver/driver';
import type { DirEntry } from '../../core/file-info';
import { baseName } from '../../core/paths';
import { done, map, type Task } from '../../core/task';
import { bare, Folder, listIfThere, type Skip } from './folder';

/** One entry that {@link walk} yields. */
export interface WalkItem {
  /** The entry's path. It starts with the root as that was given. */
  readonly path: string;
  /** The entry's name and type. */
  readonly entry: DirEntry;
}

/** The order of a walk. It never waits: `take` comes up empty when it needs a listing, and `load` fetches that. */
export class Walker {
  finished = false;
  private first: WalkItem | undefined = undefined;
  /** The folder being yielded from, and those around it. */
  private current: Folder | undefined = undefined;
  private readonly outer: Folder[] = [];
  /** The folder entered last. All that the walk has yet to enter follow from its `next`. */
  latest: Folder | undefined = undefined;

  constructor(
    private readonly driver: Driver,
    readonly root: string,
    private readonly skip: Skip | undefined,
  ) {}

  /** The next item. Undefined if the walk is `finished`, or has to `load` first. */
  take(): WalkItem | undefined {
    for (let folder = this.current; folder?.entries !== undefined; folder = this.current) {
      if (folder.index === folder.entries.length) {
        this.current = this.outer.pop();
        this.finished = this.current === undefined;
        continue;
      }
      const entry = bare(folder.entries[folder.index++] as DirEntry);
      if (entry.type === 'directory') this.enterNext(folder);
      return { path: folder.prefix + entry.name, entry };
    }
    const { first } = this;
    if (first === undefined) return undefined;
    this.first = undefined;
    this.finished = this.current === undefined;
    return first;
  }

  /** Fetches what `take` lacks. */
  load(): Task<void> {
    const folder = this.current;
    if (!folder) return naming('lstat', this.root, () => this.start());
    return naming('scandir', folder.path, () => this.list(folder));
  }

  list(folder: Folder): Task<void> {
    const listing = folder.scanned ? done(folder.scanned) : listIfThere(this.driver, folder.path, 'scan');
    return map(listing, (entries) => {
      if (!this.finished) folder.fill(entries, this.skip);
    });
  }

  stop(): void {
    this.finished = true;
    this.first = this.current = this.latest = undefined;
  }

  private enterNext(parent: Folder): void {
    const latest = this.latest as Folder;
    this.outer.push(parent);
    this.current = this.latest = latest.next;
    // The folders around this one stay on the stack, and must not keep alive all that came after them.
    latest.next = undefined;
  }

  private *start(): Task<void> {
    const path = this.driver.pathType.toPortable(checkPath(this.root, 'root'));
    const entry = { name: baseName(path), type: (yield* this.driver.stat(path, false)).type };
    if (this.finished || this.skip?.(path, entry)) return this.stop();
    this.first = { path, entry };
    if (entry.type === 'directory') this.current = this.latest = new Folder(path);
  }
}
