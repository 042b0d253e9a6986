// Lists all that a copy is to make, and refuses what it cannot.

import { naming } from '../../core/api/boundary';
import { kindOf } from '../../core/api/skipping';
import type { Driver } from '../../core/driver/driver';
import { checkName, isLiteral } from '../../core/driver/literal-names';
import { hasCode } from '../../core/driver-error';
import { baseName, dirName, join } from '../../core/paths';
import { done, map, type Task } from '../../core/task';
import { isFromArchive, isUnusable, madeUsable } from './archived';
import type { Item } from './item';
import { problemWithName } from './names';
import type { Progress } from './progress';
import type { Scheduler } from './scheduler';

/** The numbers are gathered first: to fetch them from the items at each comparison is several times slower. */
function inInodeOrder(items: readonly Item[]): Item[] {
  const devs = Float64Array.from(items, ({ info }) => info.dev);
  const inos = Float64Array.from(items, ({ info }) => info.ino);
  const differs = (numbers: Float64Array, a: number, b: number): number =>
    (numbers[a] as number) - (numbers[b] as number);
  return [...items.keys()]
    .sort((a, b) => differs(devs, a, b) || differs(inos, a, b))
    .map((index) => items[index] as Item);
}

type NameOnly = Omit<Item, 'info'>;

/** All that a copy is to make. It is complete before anything is written, so a copy cannot feed on its own output. */
export class Plan {
  /** By depth. */
  readonly folders: Item[][] = [];
  /** In the order of their inodes. That is an archive's stored order, and spares a disk some seeking. */
  files: Item[] = [];
  /** Further names for one of `files`. */
  readonly hardLinks: { readonly item: Item; readonly first: Item }[] = [];
  readonly symlinks: Item[] = [];
  private readonly byInode = new Map<string, Item>();

  constructor(
    private readonly source: Driver,
    private readonly target: Driver,
    private readonly progress: Progress,
    private readonly scheduler: Scheduler,
  ) {}

  *scan(top: Item): Task<void> {
    for (let level = [top]; level.length > 0; ) {
      const folders: Item[] = [];
      for (const item of level) {
        if (!(yield* this.admits(item))) continue;
        if (item.parent && !isLiteral(this.target, baseName(item.to)) && !(yield* this.isOwnName(item))) continue;
        if (isUnusable(item.info) && (yield* this.comesFromArchive(item))) item.info = madeUsable(item.info);
        this.add(item);
        if (item.info.isDirectory()) folders.push(item);
      }
      this.folders.push(folders);
      level = yield* this.entriesOf(folders);
    }
    this.files = inInodeOrder(this.files);
  }

  private comesFromArchive({ from, info }: Item): Task<boolean> {
    // An archive numbers its inodes. This spares a remote store the questions.
    return info.ino === 0 ? done(false) : naming('lstat', from, () => isFromArchive(this.source, from, info));
  }

  /** False for an entry that is left out. */
  private admits(item: Item): Task<boolean> {
    const { target, progress } = this;
    const { info, parent } = item;
    const problem = parent && problemWithName(target, baseName(item.from));
    if (problem) progress.skip(item, 'EINVAL', problem);
    else if (info.type === 'symlink' && !target.capabilities.symlinks) {
      progress.skip(item, 'ENOTSUP', 'the target has no symbolic links');
    } else if (info.type !== 'other') return done(true);
    else {
      return map(this.comesFromArchive(item), (isArchived) => {
        progress.skip(item, 'ENOTSUP', `${kindOf(info)} cannot be copied`, isArchived && parent !== undefined);
        return false;
      });
    }
    return done(false);
  }

  /** On Windows `GIT~1` may be the short name of `.git`, and the copy would write into that. */
  private *isOwnName(item: Item): Task<boolean> {
    try {
      yield* checkName(this.target, dirName(item.to), baseName(item.to));
      return true;
    } catch (error) {
      if (!hasCode(error, 'EACCES')) throw error;
      this.progress.skip(item, 'EINVAL', 'Windows would read this name as the short name of another entry');
      return false;
    }
  }

  private *entriesOf(folders: readonly Item[]): Task<Item[]> {
    const { source, scheduler } = this;
    const namesOnly: NameOnly[] = [];
    const items: Item[] = [];
    yield* scheduler.each(folders, function* (parent) {
      const listing = parent.entries ?? (yield* naming('scandir', parent.from, () => source.scan(parent.from)));
      for (const { name, info, entries } of listing) {
        const [from, to] = [join(parent.from, name), join(parent.to, name)];
        if (info) items.push({ from, to, parent, info, entries });
        else namesOnly.push({ from, to, parent });
      }
    });
    yield* scheduler.each(namesOnly, function* ({ from, to, parent }) {
      items.push({ from, to, parent, info: yield* naming('lstat', from, () => source.stat(from, false)) });
    });
    return items;
  }

  private add(item: Item): void {
    const { type, size } = item.info;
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
