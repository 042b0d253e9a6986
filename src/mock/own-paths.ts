// The paths that only a test has any business with, so that calls for them need no look at the call stack.
import { hostPaths } from '../backends/os/host-paths';
import { realFs } from '../backends/os/real-fs';
import { shared } from './shared';
import { Subtrees } from './subtrees';

/** How many writes have been let through to the disk. */
export const diskWrites = shared('diskWrites', () => ({ count: 0 }));

const { toHost } = hostPaths();

/** What tooling may be about to create, though the test has named it first. */
const TOOLING_NAME = /snap|coverage|cache|nyc|node_modules|^jest|^\.?vite|^tsx/i;

/** With this flag, node:test may write a snapshot at any path. */
const UPDATES_SNAPSHOTS = process.execArgv.includes('--test-update-snapshots');

/**
 * Loaders and runners work with what is on the disk. So a path that the test has used and the disk lacks is the test's
 * own, with all that is below it. Paths are portable and absolute.
 */
export class OwnPaths {
  private readonly roots = new Subtrees();
  private readonly onDisk = new Set<string>();
  private diskWrites = diskWrites.count;

  has(path: string): boolean {
    if (this.diskWrites !== diskWrites.count) this.forget();
    return this.roots.rootOf(path) !== undefined;
  }

  /** Notes that the test has used `path`. */
  claim(path: string): void {
    if (UPDATES_SNAPSHOTS || this.has(path)) return;
    let way = '';
    for (const name of path.slice(1).split('/')) {
      way += `/${name}`;
      if (this.isOnDisk(way)) continue;
      if (!TOOLING_NAME.test(name)) this.roots.add(way);
      return;
    }
  }

  private isOnDisk(path: string): boolean {
    try {
      if (this.onDisk.has(path) || realFs.existsSync(toHost(path))) this.onDisk.add(path);
    } catch {
      // The host cannot spell it.
    }
    return this.onDisk.has(path);
  }

  private forget(): void {
    this.roots.clear();
    this.diskWrites = diskWrites.count;
  }
}
