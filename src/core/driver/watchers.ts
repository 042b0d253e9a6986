import { below, dirName, isWithin } from '../paths';

/** What happened to an entry. */
export type ChangeKind = 'added' | 'modified' | 'removed';

export interface WatchListener {
  /** `relative` is the path below the watched one, or `''` for the watched one itself. Must not throw or call back in. */
  change(kind: ChangeKind, relative: string): void;
  /** The watch has broken, and reports nothing more. */
  fail(error: unknown): void;
}

export interface Watcher {
  close(): void;
  /** Whether the watch keeps the process running, for backends whose watches do. */
  keepAlive?(keep: boolean): void;
}

interface Subscription {
  readonly path: string;
  readonly recursive: boolean;
  readonly listener: WatchListener;
}

/** The watches of a driver that makes its changes itself. Paths are real. */
export class Watchers {
  private readonly subscriptions = new Set<Subscription>();

  /** Check this before working out a path to report. */
  get active(): boolean {
    return this.subscriptions.size > 0;
  }

  add(path: string, recursive: boolean, listener: WatchListener): Watcher {
    const subscription = { path, recursive, listener };
    this.subscriptions.add(subscription);
    return { close: () => void this.subscriptions.delete(subscription) };
  }

  report(kind: ChangeKind, path: string): void {
    for (const { path: watched, recursive, listener } of this.subscriptions) {
      const isSeen = recursive ? isWithin(watched, path) : path === watched || dirName(path) === watched;
      if (isSeen) listener.change(kind, below(watched, path));
    }
  }
}
