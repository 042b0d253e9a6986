// Written by hand: a generator would cost more for each entry than all the rest of a walk in memory.
import { pauseIfDue } from '../../core/api/fairness';
import { quietly, runAsync, runSync, start } from '../../core/task';
import type { Folder } from './folder';
import type { Walker, WalkItem } from './walker';

type Step = IteratorResult<WalkItem, undefined>;

/** How many of the coming folders an async walk lists before it gets to them, and how many of those at once. */
const FOLDERS_AHEAD = 64;
const LISTINGS_AT_ONCE = 16;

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
  /** The last step that had to wait, until it is over. Calls of `next` queue behind it. */
  private waiting: Promise<Step> | undefined = undefined;

  constructor(private readonly walker: Walker) {}

  next(): Promise<Step> {
    const value = this.waiting ? undefined : this.walker.take();
    if (value !== undefined) {
      if (value.entry.type === 'directory') this.readAhead();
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
        // A walk in memory never waits, and would keep timers from running.
        const delay = loading ?? pauseIfDue();
        if (delay) await delay;
        this.readAhead();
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

  private readAhead(): void {
    let folder = this.isSlow ? this.walker.latest?.next : undefined;
    for (let seen = 0; folder && seen < FOLDERS_AHEAD && this.listing < LISTINGS_AT_ONCE; seen++) {
      if (!folder.ahead) folder.ahead = this.listEarly(folder);
      folder = folder.next;
    }
  }

  private async listEarly(folder: Folder): Promise<void> {
    this.listing++;
    await runAsync(quietly(() => this.walker.list(folder)));
    this.listing--;
    this.readAhead();
  }
}
