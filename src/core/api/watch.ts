import { checkOptions, checkPath } from '../arguments';
import type { Driver } from '../driver/driver';
import type { ChangeKind, Watcher } from '../driver/watchers';
import { DriverError } from '../driver-error';
import { toFsError } from '../fs-error';
import { join } from '../paths';
import { runSync, start } from '../task';
import { warnOfUnknown } from '../warnings';

/** The options of `watch`. */
export interface WatchOptions {
  /** Report changes at any depth, not only among the folder's own entries. */
  readonly recursive?: boolean | undefined;
  /** Ends the iteration. */
  readonly signal?: AbortSignal | undefined;
}

/** One change that `watch` reports. */
export interface WatchEvent {
  /** A rename is a removal and an addition. */
  readonly kind: ChangeKind;
  /** The path that changed. It starts with the watched path as that was given. */
  readonly path: string;
}

/** How many events may wait unread before the watch fails with EOVERFLOW. */
const MAX_WAITING_EVENTS = 1_000_000;

/** The events of one watch. It listens from the moment it is made, not from the first `next`. */
export class WatchEvents implements AsyncIterableIterator<WatchEvent> {
  private incoming: WatchEvent[] = [];
  private outgoing: WatchEvent[] = [];
  private readers: (() => void)[] = [];
  private watcher: Watcher | undefined;
  private ended = false;
  private failure: { error: unknown } | undefined;
  private readonly signal: AbortSignal | undefined;

  constructor(
    driver: Driver,
    private readonly path: string,
    options: WatchOptions | undefined,
    private readonly live: Set<WatchEvents>,
  ) {
    const { recursive = false, signal } = checkOptions(options);
    warnOfUnknown('watch', options ?? {}, ['recursive', 'signal']);
    this.signal = signal;
    live.add(this);
    signal?.addEventListener('abort', this.end);
    if (signal?.aborted) this.end();
    try {
      const starting = driver.watch(driver.pathType.toPortable(checkPath(path)), recursive, {
        change: this.push,
        fail: this.fail,
      });
      const watcher = driver.capabilities.sync ? runSync(starting) : start(starting);
      if (watcher instanceof Promise) watcher.then(this.keep, this.fail);
      else this.keep(watcher);
    } catch (error) {
      this.fail(error);
    }
  }

  async next(): Promise<IteratorResult<WatchEvent, undefined>> {
    for (;;) {
      if (this.outgoing.length === 0) [this.outgoing, this.incoming] = [this.incoming.reverse(), this.outgoing];
      const value = this.outgoing.pop();
      if (value) return { done: false, value };
      const { failure } = this;
      this.failure = undefined;
      if (failure) throw toFsError(failure.error, 'watch', this.path);
      if (this.ended) return { done: true, value: undefined };
      await new Promise<void>((wake) => this.readers.push(wake));
    }
  }

  async return(): Promise<IteratorResult<WatchEvent, undefined>> {
    this.end();
    this.incoming = [];
    this.outgoing = [];
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  /** Stops listening. Events that have already come can still be read. */
  readonly end = (): void => {
    this.ended = true;
    this.watcher?.close();
    this.watcher = undefined;
    this.signal?.removeEventListener('abort', this.end);
    this.live.delete(this);
    this.wake();
  };

  private readonly keep = (watcher: Watcher): void => {
    if (this.ended) watcher.close();
    else this.watcher = watcher;
  };

  private readonly fail = (error: unknown): void => {
    if (!this.ended) this.failure = { error };
    this.end();
  };

  private readonly push = (kind: ChangeKind, relative: string): void => {
    if (this.ended) return;
    const path = relative ? join(this.path, relative) : this.path;
    const previous = this.incoming.at(-1);
    // As inotify does, fold an event into an identical one that is still unread.
    if (previous?.kind === kind && previous.path === path) return;
    if (this.incoming.length < MAX_WAITING_EVENTS) this.incoming.push({ kind, path });
    else this.fail(new DriverError('EOVERFLOW', { detail: `more than ${MAX_WAITING_EVENTS} events were left unread` }));
    this.wake();
  };

  private wake(): void {
    for (const wake of this.readers.splice(0)) wake();
  }
}
