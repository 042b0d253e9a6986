// Node's own recursive watch on Linux misses what is made in a new folder, follows links, and goes through the public
// module, where a mock would catch it. So each folder gets a plain watch, and each event is checked against the disk.
import timers from 'node:timers';
import type { Driver } from '../../core/driver/driver';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { hasCode } from '../../core/driver-error';
import { baseName, below, dirName } from '../../core/paths';
import { READ } from '../../core/posix/permissions';
import type { Task } from '../../core/task';
import { volumeOf } from '../../core/windows-paths';
import { WatchedFolder, type WatchScope } from './watched-folder';

// Taken now, before a test can fake it.
const { setImmediate } = timers;

/** Linux queues 16,384 events, and Node says nothing when more are dropped. A burst this long may have hit the limit. */
const LONG_BURST = 4096;

const watches = new Set<DiskWatch>();
let burst = 0;

/** The queue belongs to the process, so one busy watch can cost the others their events. */
function countEvent(): void {
  if (burst++ > 0) return;
  setImmediate(() => {
    const mayHaveLostEvents = burst >= LONG_BURST;
    burst = 0;
    if (mayHaveLostEvents) for (const watch of watches) watch.catchUp();
  });
}

class DiskWatch implements Watcher, WatchScope {
  private top: WatchedFolder | undefined;
  private started = false;
  persistent = true;

  constructor(
    readonly disk: Driver,
    private readonly path: string,
    readonly recursive: boolean,
    private readonly listener: WatchListener,
  ) {}

  /** It watches from the parent where it may, and so sees the entry itself removed, replaced and made again. */
  start(isFolder: boolean): void {
    const isRoot = this.path === '/' || (this.disk.pathType.hasDrives && this.path === volumeOf(this.path));
    try {
      try {
        if (isRoot) this.startAt(this.path, undefined);
        else this.startAt(dirName(this.path), baseName(this.path));
      } catch (error) {
        if (!isFolder || !hasCode(error, 'EACCES', 'EPERM')) throw error;
        this.startAt(this.path, undefined);
      }
    } catch (error) {
      this.close();
      throw error;
    }
    this.started = true;
    watches.add(this);
  }

  enters(folder: string): boolean {
    return this.recursive || folder === this.path;
  }

  report: WatchScope['report'] = (kind, path) => {
    if (this.started) this.listener.change(kind, below(this.path, path));
  };

  handle(work: () => void): void {
    countEvent();
    this.guard(work);
  }

  catchUp(): void {
    this.guard(() => this.top?.eachFolder((folder) => folder.refresh()));
  }

  keepAlive(keep: boolean): void {
    this.persistent = keep;
    this.top?.eachFolder((folder) => folder.keepAlive(keep));
  }

  close(): void {
    watches.delete(this);
    this.top?.close();
    this.top = undefined;
  }

  private startAt(folder: string, onlyName: string | undefined): void {
    this.top?.close();
    this.top = new WatchedFolder(this, folder, onlyName);
    this.top.open();
  }

  private guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.close();
      this.listener.fail(error);
    }
  }
}

export function* watchDisk(disk: Driver, path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
  const real = yield* disk.realpath(path);
  const isFolder = (yield* disk.stat(real, false)).isDirectory();
  if (isFolder) yield* disk.access(real, READ);
  const watch = new DiskWatch(disk, real, recursive, listener);
  watch.start(isFolder);
  return watch;
}
