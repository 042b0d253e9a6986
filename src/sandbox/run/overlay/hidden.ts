// Finds the real folder's hidden entries, which the overlay has to cover one by one.
import type { FileInfo } from '../../../core/file-info';
import { isWithin, join, under } from '../../../core/paths';
import { RECORDS } from '../../../core/staging';
import { hasChangedSince, isSameVersion, listFolder, lookAt, type Pacer } from '../host';
import type { Snapshot } from '../snapshot';
import { isHidden, type Workspace } from '../workspace';
import { NoOverlay } from './mount';

interface Listing {
  readonly info: FileInfo;
  readonly hidden: readonly string[];
  readonly folders: readonly string[];
}

/** It keeps what it found in each folder, so a later search lists only the folders that have changed. */
export class HiddenSearch {
  private known = new Map<string, Listing>();

  constructor(private readonly workspace: Workspace) {}

  /** The hidden entries that would show in `snapshot`. `now` is the file system's time. */
  async find(snapshot: Snapshot, folder: string, now: number, pacer: Pacer): Promise<string[]> {
    const mayHoldStaged = lookAt(join(folder, RECORDS)) !== undefined;
    const found: string[] = [];
    const known = new Map<string, Listing>();
    const queue = ['/'];
    for (const path of queue) {
      const info =
        (mayHoldStaged || this.isWorthSearch(path)) && snapshot.showsDisk(path)
          ? lookAt(under(folder, path))
          : undefined;
      if (!info?.isDirectory()) continue;
      const earlier = this.known.get(path);
      const listing = earlier && isSameVersion(earlier.info, info) ? earlier : this.list(folder, path, info);
      if (!hasChangedSince(info, now)) known.set(path, listing);
      for (const each of listing.hidden) found.push(each);
      for (const each of listing.folders) queue.push(each);
      if (pacer.isDue) await pacer.rest();
    }
    this.known = known;
    return found;
  }

  private isWorthSearch(dir: string): boolean {
    const { hiddenPaths = [], isHidden: hasPatterns, mayHideIn = () => true } = this.workspace;
    return (hasPatterns !== undefined && mayHideIn(dir)) || hiddenPaths.some((path) => isWithin(dir, path));
  }

  private list(folder: string, path: string, info: FileInfo): Listing {
    const entries = listFolder(under(folder, path));
    if (!entries && lookAt(join(under(folder, path), '.'))) {
      throw new NoOverlay('a folder can be entered but not listed, so its hidden entries cannot be found');
    }
    const [hidden, folders]: [string[], string[]] = [[], []];
    for (const { name, type } of entries ?? []) {
      const child = join(path, name);
      if (isHidden(this.workspace, child, type === 'directory')) hidden.push(child);
      else if (type === 'directory') folders.push(child);
    }
    return { info, hidden, folders };
  }
}
