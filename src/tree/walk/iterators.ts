// Written by hand: a generator would cost more for each entry than all the rest of a walk in memory.
import { pauseIfDue } from '../../core/api/fairness';
import { runSync, start } from '../../core/task';
import type { Folder } from './folder';
import type { Walker, WalkItem } from './walker';

type Step = IteratorResult<WalkItem, undefined>;

/** How far an async walk lists ahead of the loop. */
export interface Reach {
  /** How many of the coming folders it lists before it gets to them. */
  readonly folders: number;
  readonly atOnce: number;
  /** It asks for more when this many listings have ended, or this many folders have been entered. */
  readonly burst: number;
}

/** For a server, whose requests are slow and may cost money. */
export const SHORT_REACH: Reach = { folders: 64, atOnce: 16, burst: 1 };
/** For a disk. Waking a thread of Node's pool costs more than a listing, so they are asked for in bursts. */
export const LONG_REACH: Reach = { folders: 1024, atOnce: 256, burst: 128 };

const end = (): Step => ({ done: true, value: undefined });

export class BlockingWalk implements IterableIterator<WalkItem> {
  constructor(private readonly walker: Walker) {}

  next(): Step {
    const value = this.walker.take() ?? this.loadAndTake();
    return value === undefined ? end() : { done: false, value };
  }

  return(): Step {
    this.walker.stop();
    return end();
  }

  [Symbol.iterator](): this {
    return this;
  }

  private loadAndTake(): WalkItem | undefined {
    const { walker } = this;
    try {
      let value: WalkItem | undefined;
      for (; value === undefined && !walker.finished; value = walker.take()) runSync(walker.load());
      return value;
    } catch (error) {
      walker.stop();
      throw error;
    }
  }
}

export class AsyncWalk implements AsyncIterableIterator<WalkItem> {
  /** Whether listings take time. In memory they do not, and nothing is gained by reading ahead. */
  private isSlow = false;
  private listing = 0;
  /** The listings ended and folders entered since the last look ahead. */
  private progress = 0;
  /** The last step that had to wait, until it is over. Calls of `next` queue behind it. */
  private waiting: Promise<Step> | undefined = undefined;

  constructor(
    private readonly walker: Walker,
    private readonly reach: Reach,
  ) {}

  next(): Promise<Step> {
    const value = this.waiting ? undefined : this.walker.take();
    if (value !== undefined) {
      if (value.entry.type === 'directory') this.advance();
      return Promise.resolve({ done: false, value });
    }
    const step: Promise<Step> = this.loadAndTake(this.waiting).finally(() => {
      if (this.waiting === step) this.waiting = undefined;
    });
    this.waiting = step;
    return step;
  }

  async return(): Promise<Step> {
    this.walker.stop();
    return end();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  private async loadAndTake(earlier: Promise<Step> | undefined): Promise<Step> {
    const { walker } = this;
    if (earlier) await earlier.catch(end);
    try {
      for (;;) {
        const value = walker.take();
        if (value !== undefined) return { done: false, value };
        if (walker.finished) return end();
        const loading = this.load();
        if (loading && this.listing < this.reach.burst) this.readAhead();
        // A walk in memory never waits, and would keep timers from running.
        const delay = loading ?? pauseIfDue();
        if (delay) await delay;
        this.advance();
      }
    } catch (error) {
      walker.stop();
      throw error;
    }
  }

  private load(): Promise<void> | undefined {
    const folder = this.walker.latest;
    if (folder?.ahead) {
      // If that listing failed, `take` comes up empty again, and the error is met in its proper place.
      const { ahead } = folder;
      folder.ahead = undefined;
      return ahead;
    }
    const loading = start(this.walker.load());
    if (!(loading instanceof Promise)) return undefined;
    this.isSlow = true;
    return loading;
  }

  private advance(): void {
    if (++this.progress >= this.reach.burst) this.readAhead();
  }

  private readAhead(): void {
    const { folders, atOnce } = this.reach;
    this.progress = 0;
    let folder = this.isSlow ? this.walker.latest?.next : undefined;
    for (let seen = 0; folder && seen < folders && this.listing < atOnce; seen++) {
      if (!folder.ahead) folder.ahead = this.listEarly(folder);
      folder = folder.next;
    }
  }

  private async listEarly(folder: Folder): Promise<void> {
    this.listing++;
    try {
      await start(this.walker.list(folder));
    } catch {
      // The walk lists the folder again when it gets there.
    }
    this.listing--;
    this.advance();
  }
}
