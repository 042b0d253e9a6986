// `watch`, as an event emitter and as an async iterator.
import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import type { ChangeKind, Watcher, WatchListener } from '../core/driver/watchers';
import { hasCode } from '../core/driver-error';
import type { Task } from '../core/task';
import { asBoolean, asFunction, asInteger, asObject, asOneOf, asOptions, asPath, type TextOptions } from './arguments';
import { explain, onPath, throwIfAborted } from './call';
import type { Context } from './context';
import { coded, invalidType, invalidValue } from './errors';
import { soon } from './event-loop';
import { callAsync, callSync } from './forms';
import { encoded, toText } from './names';
import { compilePattern } from './patterns';
import { NODE } from './versions';

/** Where the system cannot watch a tree, Node does it in JavaScript, and that takes fewer options. */
const WATCHES_TREES_NATIVELY = process.platform === 'darwin' || process.platform === 'win32';

/** One rule of the `ignore` option. A pattern without a slash holds at any depth. */
function ignoreRule(context: Context, rule: unknown, name: string): (filename: string) => unknown {
  if (typeof rule === 'function') return (filename) => rule(filename);
  if (types.isRegExp(rule)) return (filename) => filename.search(rule) >= 0;
  if (typeof rule !== 'string')
    throw invalidType(name, 'one of type string or function or an instance of RegExp', rule);
  if (rule === '') throw invalidValue(name, 'must be a non-empty string', rule);
  const pattern = compilePattern(context, rule, { matchBase: true });
  return (filename) => pattern.match(filename);
}

/** Whether an entry is to be ignored, or a folder above it is. */
function ignoring(context: Context, given: unknown): (filename: string) => boolean {
  if (given === undefined || given === null || !NODE.watchTakesIgnore) return () => false;
  const rules = Array.isArray(given)
    ? given.map((rule, index) => ignoreRule(context, rule, `options.ignore[${index}]`))
    : [ignoreRule(context, given, 'options.ignore')];
  const { sep } = context.paths;
  return (filename) =>
    filename.split(sep).some((_, index, names) => rules.some((rule) => rule(names.slice(0, index + 1).join(sep))));
}

/** What `watch` gives. Over a filesystem that cannot block, a watch that fails to start says so with `'error'`. */
class FSWatcher extends EventEmitter {
  readonly #signal: AbortSignal | undefined;
  #watcher: Watcher | undefined;
  #persistent: boolean;
  #closed = false;

  constructor(context: Context, path: string, options: TextOptions) {
    super();
    const isEmulated = Boolean(options.recursive) && !WATCHES_TREES_NATIVELY;
    if (isEmulated) {
      asBoolean(options.recursive, 'options.recursive');
      asBoolean(options.persistent ?? true, 'options.persistent');
    }
    const encoding = isEmulated ? undefined : options.encoding;
    this.#persistent = Boolean(options.persistent ?? true);
    this.#signal = options.signal;
    const isIgnored = ignoring(context, options.ignore);
    // Drivers report from inside their calls, where the caller's code must not run.
    const change = (kind: ChangeKind, relative: string): void =>
      soon(() => {
        const filename = context.spellRelative(relative) || context.paths.basename(path);
        if (this.#closed || isIgnored(filename)) return;
        this.emit('change', kind === 'modified' ? 'change' : 'rename', encoded(filename, encoding));
      });
    const fail = (error: unknown): void =>
      soon(() => {
        if (this.#closed) return;
        this.close();
        this.emit('error', withFilename(explain(error, starting, fail)));
      });
    const begin = (): Task<void> => this.#start(context, path, { change, fail }, options);
    const starting = isEmulated
      ? onPath('stat', context.spell(context.resolve(path)), begin)
      : onPath('watch', path, begin);
    const withFilename = (error: unknown): unknown =>
      Object.assign(error as object, { filename: toText(starting.path as string) });
    try {
      if (context.driver.capabilities.sync) callSync(context, starting, watch);
      else callAsync(starting).catch(fail);
    } catch (error) {
      throw withFilename(error);
    }
    if (this.#signal?.aborted) this.close();
    else this.#signal?.addEventListener('abort', this.close);
  }

  start(): void {}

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
      this.#watcher = yield* context.driver.watch(context.locate(path), Boolean(options.recursive), listener);
    } catch (error) {
      const mayBeMissing = NODE.watchTakesThrowIfNoEntry && options.throwIfNoEntry === false;
      if (!mayBeMissing || !hasCode(error, 'ENOENT')) throw error;
    }
    if (this.#closed) this.#watcher?.close();
    this.#keepAlive(this.#persistent);
  }
}

export function watch(context: Context, path: unknown, second?: unknown, third?: unknown): FSWatcher {
  const [options, listener] = typeof second === 'function' ? [undefined, second] : [second, third];
  const checked = asOptions(options);
  const onChange = listener ? asFunction(listener, 'listener') : undefined;
  const watcher = new FSWatcher(context, asPath(path), checked);
  return onChange ? watcher.on('change', onChange) : watcher;
}

/** How many events may wait for the caller's loop, and whether one more is an error. */
function queueLimitOf({ recursive, maxQueue = 2048, overflow = 'ignore' }: TextOptions) {
  if (!NODE.watchTakesMaxQueue || (recursive && !WATCHES_TREES_NATIVELY)) return { size: Number.POSITIVE_INFINITY };
  const size = asInteger(maxQueue, 'options.maxQueue');
  return { size, isStrict: asOneOf(overflow, 'options.overflow', ['ignore', 'error']) === 'error' };
}

/** `promises.watch`. As Node's, it starts to listen at the first `next`. */
export async function* watchEvents(context: Context, path: unknown, given?: unknown): AsyncGenerator<object> {
  asPath(path);
  const options = asOptions(asObject(given));
  const { signal, persistent = true, recursive = false, encoding, ignore } = options;
  asBoolean(persistent, 'options.persistent');
  asBoolean(recursive, 'options.recursive');
  const limit = queueLimitOf(options);
  throwIfAborted(signal);

  let queue: ({ event: object } | { error: unknown })[] = [];
  let wake = (): void => {};
  const watcher = watch(context, path, { persistent, recursive, encoding, ignore, signal });
  watcher.on('close', () => wake());
  watcher.on('error', (error) => queue.push({ error }));
  watcher.on('change', (eventType, filename) => {
    if (queue.length < limit.size) queue.push({ event: { __proto__: null, eventType, filename } });
    else if (!limit.isStrict) process.emitWarning('fs.watch maxQueue exceeded');
    else {
      const message = `fs.watch() queued more than ${limit.size} events`;
      queue = [{ error: coded(Error, 'ERR_FS_WATCH_QUEUE_OVERFLOW', message) }];
    }
    wake();
  });
  try {
    for (;;) {
      const item = queue.shift();
      if (item && 'error' in item) throw item.error;
      if (item) yield item.event;
      else {
        throwIfAborted(signal);
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
    }
  } finally {
    watcher.close();
  }
}
