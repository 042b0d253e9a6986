// `watchFile` and `unwatchFile`, which share one polling watcher for each path.
import { EventEmitter } from 'node:events';
import { describe, type StatFields } from '../core/file-info';
import { asFunction, asInteger, asPath, MAX_UINT32, type Options } from './arguments';
import { onPath } from './call';
import type { Context } from './context';
import { soon } from './event-loop';
import { callAsync } from './forms';
import { toStats } from './stats';

const DEFAULT_INTERVAL_MS = 5007;

/** What a listener is given for a file that is not there. */
const MISSING: StatFields = { ...describe('', { type: 'file' }), mode: 0, nlink: 0 };

const COMPARED = ['ino', 'dev', 'mode', 'uid', 'gid', 'size', 'mtimeMs', 'ctimeMs', 'birthtimeMs', 'version'] as const;

/** What `watchFile` gives. It polls on the global timers, so fake ones can drive it. */
class StatWatcher extends EventEmitter {
  readonly #timer: NodeJS.Timeout;
  #stopped = false;

  constructor(look: () => Promise<StatFields>, { interval = DEFAULT_INTERVAL_MS, persistent = true, bigint }: Options) {
    super();
    let seen: StatFields | undefined;
    // As in Node, a file that comes back is compared with what it was before it went.
    let lastPresent = MISSING;
    let isLooking = false;
    const poll = async (): Promise<void> => {
      if (isLooking) return;
      isLooking = true;
      const now = await look();
      isLooking = false;
      const hasChanged = seen ? COMPARED.some((field) => now[field] !== seen?.[field]) : now === MISSING;
      const change = [toStats(now, bigint), toStats(lastPresent, bigint)];
      if (hasChanged) soon(() => this.#stopped || this.emit('change', ...change));
      seen = now;
      if (now !== MISSING) lastPresent = now;
    };
    this.#timer = setInterval(poll, asInteger(interval, 'interval', 0, MAX_UINT32));
    if (!persistent) this.unref();
    void poll();
  }

  start(): void {}

  stop(): void {
    if (this.#stopped) return;
    this.#stopped = true;
    clearInterval(this.#timer);
    soon(() => this.emit('stop'));
  }

  ref(): this {
    this.#timer.ref();
    return this;
  }

  unref(): this {
    this.#timer.unref();
    return this;
  }
}

/** The watchers of one adapter, by absolute path. */
export type StatWatchers = Map<string, StatWatcher>;

export function watchFile(context: Context, watchers: StatWatchers, given: unknown, second: unknown, third: unknown) {
  const path = context.resolve(asPath(given));
  const [options, listener] = typeof second === 'object' && second !== null ? [second, third] : [{}, second];
  const checked = asFunction(listener, 'listener');
  const looking = onPath('stat', path, () => context.driver.stat(context.locate(path), true));
  const watcher =
    watchers.get(path) ?? new StatWatcher(() => callAsync(looking).catch(() => MISSING), options as Options);
  watchers.set(path, watcher);
  return watcher.on('change', checked);
}

export function unwatchFile(context: Context, watchers: StatWatchers, given: unknown, listener: unknown): void {
  const path = context.resolve(asPath(given));
  const watcher = watchers.get(path);
  if (!watcher) return;
  if (typeof listener === 'function') watcher.off('change', listener as () => void);
  else watcher.removeAllListeners('change');
  if (watcher.listenerCount('change') > 0) return;
  watcher.stop();
  watchers.delete(path);
}
