import { EventEmitter, on } from 'node:events';
import { types } from 'node:util';
import type { ChangeKind, Watcher, WatchListener } from '../core/driver/watchers';
import { hasCode } from '../core/fault';
import { baseName } from '../core/paths';
import type { Task } from '../core/task';
import { asBoolean, asObject, asOptions, asPath, encoded, type TextOptions } from './arguments';
import { explain, onPath } from './call';
import type { Context } from './context';
import { abortError } from './errors';
import { soon } from './event-loop';
import { callAsync, callSync } from './forms';
import { asPatterns, pathTest } from './patterns';

/** The `ignore` option: patterns, regular expressions and functions. A pattern without a slash holds at any depth. */
function ignoring(given: unknown): (filename: string) => boolean {
  const tests = [given ?? []].flat().map((rule): ((filename: string) => unknown) => {
    if (typeof rule === 'function') return (filename) => rule(filename);
    if (types.isRegExp(rule)) return (filename) => filename.search(rule) >= 0;
    const matches = pathTest(asPatterns(rule, 'options.ignore'));
    return (rule as string).includes('/') ? matches : (filename) => matches(baseName(filename));
  });
  return (filename) => tests.some((test) => test(filename));
}

/** What `watch` gives. Over a filesystem that cannot block, a watch that fails to start says so with `'error'`. */
class FSWatcher extends EventEmitter {
  readonly #signal: AbortSignal | undefined;
  #watcher: Watcher | undefined;
  #persistent: boolean;
  #closed = false;

  constructor(context: Context, path: string, options: TextOptions) {
    super();
    asBoolean(options.recursive ?? false, 'options.recursive');
    this.#persistent = asBoolean(options.persistent ?? true, 'options.persistent');
    this.#signal = options.signal;
    const isIgnored = ignoring(options.ignore);
    // Drivers report from inside their calls, where the caller's code must not run.
    const change = (kind: ChangeKind, relative: string): void =>
      soon(() => {
        const filename = relative || baseName(path);
        if (this.#closed || isIgnored(filename)) return;
        this.emit('change', kind === 'modified' ? 'change' : 'rename', encoded(filename, options));
      });
    const fail = (error: unknown): void =>
      soon(() => {
        if (this.#closed) return;
        this.close();
        this.emit('error', explain(error, starting));
      });
    const starting = onPath('watch', path, () => this.#start(context, path, { change, fail }, options));
    if (context.driver.capabilities.sync) callSync(context, starting);
    else callAsync(starting).catch(fail);
    if (this.#signal?.aborted) this.close();
    else this.#signal?.addEventListener('abort', this.close);
  }

  readonly close = (): void => {
    if (this.#closed) return;
    this.#closed = true;
    this.#watcher?.close();
    this.#signal?.removeEventListener('abort', this.close);
    soon(() => this.emit('close'));
  };

  ref(): this {
    return this.#keepAlive(true);
  }

  unref(): this {
    return this.#keepAlive(false);
  }

  #keepAlive(keep: boolean): this {
    this.#persistent = keep;
    if (!this.#closed) this.#watcher?.keepAlive?.(keep);
    return this;
  }

  *#start(context: Context, path: string, listener: WatchListener, options: TextOptions): Task<void> {
    try {
      this.#watcher = yield* context.driver.watch(context.locate(path), options.recursive === true, listener);
    } catch (error) {
      if (options.throwIfNoEntry !== false || !hasCode(error, 'ENOENT')) throw error;
    }
    if (this.#closed) this.#watcher?.close();
    this.#keepAlive(this.#persistent);
  }
}

export function watch(context: Context, path: unknown, second?: unknown, third?: unknown): FSWatcher {
  const [options, listener] = typeof second === 'function' ? [undefined, second] : [second, third];
  const watcher = new FSWatcher(context, asPath(path), asOptions(options));
  if (listener) watcher.on('change', listener as () => void);
  return watcher;
}

/** `promises.watch`. As Node's, it starts to listen at the first `next`. */
export async function* watchEvents(context: Context, path: unknown, given?: unknown): AsyncGenerator<object> {
  const { signal, ...options } = asOptions(asObject(given));
  if (signal?.aborted) throw abortError(signal);
  const watcher = watch(context, path, options);
  try {
    for await (const [eventType, filename] of on(watcher, 'change', signal && { signal })) {
      yield { __proto__: null, eventType, filename };
    }
  } finally {
    watcher.close();
  }
}
