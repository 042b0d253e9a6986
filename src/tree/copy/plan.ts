import { naming } from '../../core/api/boundary';
import type { Driver } from '../../core/driver/driver';
import type { FileInfo, ScannedEntry } from '../../core/file-info';
import { FsError } from '../../core/fs-error';
import { join } from '../../core/paths';
import type { Task } from '../../core/task';
import type { Progress } from './progress';

/** One entry to copy. */
export interface Item {
  readonly from: string;
  readonly to: string;
  readonly info: FileInfo;
  readonly parent: Item | undefined;
  /** A folder's listing, if that came with an earlier one. */
  readonly entries?: readonly ScannedEntry[] | undefined;
  /** Set on a folder that the copy has made, in which nothing can be in the way. */
  isNew?: boolean;
}

type Lead = Omit<Item, 'info'>;

/** All that a copy is to make. It is complete before anything is written, so a copy cannot feed on its own output. */
export class Plan {
  /** By depth. */
  readonly folders: Item[][] = [];
  readonly files: Item[] = [];
  /** Further names for one of `files`. */
  readonly hardLinks: { readonly item: Item; readonly first: Item }[] = [];
  readonly symlinks: Item[] = [];
  private readonly byInode = new Map<string, Item>();

  constructor(
    private readonly source: Driver,
    private readonly target: Driver,
    private readonly progress: Progress,
  ) {}

  *survey(top: Item): Task<void> {
    for (let level = [top]; level.length > 0; ) {
      for (const item of level) this.add(item);
      const folders = level.filter((item) => item.info.isDirectory());
      this.folders.push(folders);
      level = yield* this.entriesOf(folders);
    }
  }

  private *entriesOf(folders: readonly Item[]): Task<Item[]> {
    const { source, progress } = this;
    const leads: Lead[] = [];
    const items: Item[] = [];
    yield* progress.each(folders, function* (parent) {
      const listing = parent.entries ?? (yield* naming('scandir', parent.from, () => source.scan(parent.from)));
      for (const { name, info, entries } of listing) {
        const [from, to] = [join(parent.from, name), join(parent.to, name)];
        if (info) items.push({ from, to, parent, info, entries });
        else leads.push({ from, to, parent });
      }
    });
    yield* progress.each(leads, function* ({ from, to, parent }) {
      items.push({ from, to, parent, info: yield* naming('lstat', from, () => source.stat(from, false)) });
    });
    return items;
  }

  private add(item: Item): void {
    const { type, size } = item.info;
    const refuse = (detail: string): never => {
      throw new FsError('ENOTSUP', { syscall: 'cp', path: item.from, dest: item.to, detail });
    };
    if (type === 'other') refuse('devices, pipes and sockets cannot be copied');
    if (type === 'symlink' && !this.target.capabilities.symlinks) refuse('the target has no symbolic links');
    this.progress.totalEntries++;
    if (type === 'symlink') this.symlinks.push(item);
    if (type !== 'file') return;
    const first = this.firstNameOf(item);
    if (first === item) {
      this.files.push(item);
      this.progress.totalBytes += size;
    } else this.hardLinks.push({ item, first });
  }

  private firstNameOf(item: Item): Item {
    const { nlink, dev, ino } = item.info;
    // A number past 2 ** 53 has been rounded, and may be another file's too.
    if (nlink < 2 || ino === 0 || !Number.isSafeInteger(ino) || !this.target.capabilities.hardLinks) return item;
    const key = `${dev}:${ino}`;
    if (!this.byInode.has(key)) this.byInode.set(key, item);
    return this.byInode.get(key) as Item;
  }
}
