import { EventEmitter, on } from 'node:events';
import type { ChangeKind, Watcher } from '../core/driver/watchers';
import { baseName } from '../core/paths';
import { map } from '../core/task';
import { asBoolean, asObject, asOptions, asPath, encoded, type TextOptions } from './arguments';
import { explain, onPath } from './call';
import type { Context } from './context';
import { abortError } from './errors';
import { soon } from './event-loop';
import { callAsync, callSync } from './forms';

/** What `watch` gives. Over a filesystem that cannot block, a watch that fails to start says so with `'error'`. */
class FSWatcher extends EventEmitter {
  readonly #signal: AbortSignal | undefined;
  #watcher: Watcher | undefined;
  #persistent: boolean;
  #closed = false;

  constructor(context: Context, path: string, options: TextOptions) {
    super();
    const recursive = asBoolean(options.recursive ?? false, 'options.recursive');
    this.#persistent = asBoolean(options.persistent ?? true, 'options.persistent');
    this.#signal = options.signal;
    const change = (kind: ChangeKind, relative: string): void => {
      const filename = relative || baseName(path);
      this.#tell('change', kind === 'modified' ? 'change' : 'rename', encoded(filename, options));
    };
    const fail = (error: unknown): void => {
      this.#tell('error', explain(error, starting));
      soon(this.close);
    };
    const starting = onPath('watch', path, () =>
      map(context.driver.watch(context.locate(path), recursive, { change, fail }), (watcher) => this.#keep(watcher)),
    );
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

  #keep(watcher: Watcher): void {
    if (this.#closed) watcher.close();
    this.#watcher = watcher;
    this.#keepAlive(this.#persistent);
  }

  /** Drivers report from inside their calls, where a listener must not run. */
  #tell(event: string, ...args: unknown[]): void {
    soon(() => this.#closed || this.emit(event, ...args));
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
