// The adapter: node:fs over any filesystem. Each function is an operation (see operations/) in one of its forms.
import { promisify } from 'node:util';
import { realFs } from '../backends/os/real-fs';
import { driverOf, type Fs } from '../core/api/fs';
import { runSync } from '../core/task';
import { asFunction } from './arguments';
import type { Operation } from './call';
import { type AnyFunction, Context, type Surroundings } from './context';
import { FileHandle } from './file-handle';
import { callAsync, callBack, callbackForm, callSync, syncForm } from './forms';
import { functionMakers, lazyModule, type Makers, makeEager } from './lazy-module';
import { BY_DESCRIPTOR, BY_PATH, CHECKS_CALLBACK_LAST } from './operations';
import { openAsBlob } from './operations/blob';
import { nativeRealpath } from './operations/realpath';
import { exists } from './operations/status';
import { mkdtempDisposable } from './operations/temp';
import { promisesOf } from './promises';
import { createStream, streamClass } from './streams';
import { watch } from './watch';
import { type StatWatchers, unwatchFile, watchFile } from './watch-file';

export type NodeFs = typeof import('node:fs');

/** With `stubOf`, the adapter replaces node:fs itself, and its streams are instances of Node's own classes. */
export type AdapterOptions = Surroundings;

export interface Adapter {
  /** Its members are made as they are read, so they cannot be spread. */
  readonly fs: NodeFs;
  /** Whether `fd` is a descriptor, or a `FileHandle`, that is open here. No real file or other adapter has its number. */
  owns(fd: unknown): boolean;
}

interface State {
  /** For the blocking form. */
  readonly context: Context;
  readonly module: () => NodeFs;
  readonly statWatchers: StatWatchers;
  readonly replacesNodeFs: boolean;
}

const OPERATIONS: Record<string, Operation> = { ...BY_PATH, ...BY_DESCRIPTOR };

/** The names under which `util.promisify` gives the two results of each read and write. */
const TRANSFERS: Record<string, readonly [count: string, buffer: string]> = {
  read: ['bytesRead', 'buffer'],
  readv: ['bytesRead', 'buffers'],
  write: ['bytesWritten', 'buffer'],
  writev: ['bytesWritten', 'buffer'],
};

function withPromisified<F extends object>(target: F, value: (...args: unknown[]) => Promise<unknown>): F {
  return Object.defineProperty(target, promisify.custom, { value, configurable: true });
}

function blockingFunction({ context }: State, operation: Operation, name: string): AnyFunction {
  const form = syncForm(context, operation);
  return name === 'realpath' ? Object.assign(form, { native: syncForm(context, nativeRealpath) }) : form;
}

function callbackFunction(state: State, operation: Operation, name: string): AnyFunction {
  const context = state.context.in('callback');
  const form = callbackForm(context, operation, {
    name: name === 'opendir' ? 'callback' : 'cb',
    isLast: CHECKS_CALLBACK_LAST.has(name),
  });
  if (name === 'realpath') return Object.assign(form, { native: callbackForm(context, nativeRealpath) });
  if (name === 'close') return (fd, callback = rethrow) => form(fd, callback);
  const resultNames = TRANSFERS[name];
  if (!resultNames) return form;
  return withPromisified(form, async (...args) => {
    const call = operation(context, ...args);
    return { [resultNames[0]]: await callAsync(call), [resultNames[1]]: call.buffer };
  });
}

function rethrow(error: unknown): void {
  if (error) throw error;
}

function streamCreator(name: 'ReadStream' | 'WriteStream') {
  return ({ context, module, replacesNodeFs }: State): AnyFunction =>
    replacesNodeFs
      ? (path, options) => createStream(context, name, path, options)
      : (path, options) => Reflect.construct(module()[name], [path, options]);
}

/** The functions that are no plain form of an operation. */
const OTHER_FUNCTIONS: Record<string, (state: State) => AnyFunction> = {
  existsSync:
    ({ context }) =>
    (path) => {
      const call = exists(context, path);
      // "No" would be a lie from a filesystem that cannot block, so that one fails.
      if (!context.driver.capabilities.sync) return callSync(context, call);
      try {
        return runSync(call.run());
      } catch {
        return false;
      }
    },
  exists: (state) => {
    const context = state.context.in('callback');
    const ask: AnyFunction = (path, callback) => {
      const answer = asFunction(callback, 'cb');
      callBack(exists(context, path), (_error, isThere = false) => answer(isThere));
    };
    return withPromisified(ask, (path) => new Promise((resolve) => ask(path, resolve)));
  },
  // Node opens the file before it returns the promise, and so throws at once.
  openAsBlob: ({ context }) => {
    const open = syncForm(context, openAsBlob);
    return (path, options) =>
      context.driver.capabilities.sync
        ? Promise.resolve(open(path, options))
        : callAsync(openAsBlob(context, path, options));
  },
  createReadStream: streamCreator('ReadStream'),
  createWriteStream: streamCreator('WriteStream'),
  watch:
    ({ context }) =>
    (path, options, listener) =>
      watch(context, path, options, listener),
  watchFile:
    ({ context, statWatchers }) =>
    (path, options, listener) =>
      watchFile(context, statWatchers, path, options, listener),
  unwatchFile:
    ({ context, statWatchers }) =>
    (path, listener) =>
      unwatchFile(context, statWatchers, path, listener),
};

function utf8StreamClass({ module }: State): unknown {
  const Base = Reflect.get(realFs, 'Utf8Stream') as new (options: unknown) => object;
  return class Utf8Stream extends Base {
    constructor(options: { fs?: unknown } = {}) {
      const { fs = {} } = options ?? {};
      // Node is left to refuse what is no object.
      const isValid = [options, fs].every((each) => typeof each === 'object' && each !== null);
      super(isValid ? { ...options, fs: { ...makeEager(module()), ...(fs as object) } } : options);
    }
  };
}

const SHARED_WITH_NODE = ['constants', 'Dir', 'Dirent', 'Stats', '_toUnixTimestamp'];
const ACCESS_MODES = ['F_OK', 'R_OK', 'W_OK', 'X_OK'] as const;

const MEMBERS: Makers<State> = {
  ...functionMakers({ ...OPERATIONS, mkdtempDisposable, openAsBlob }, blockingFunction, 'Sync'),
  ...functionMakers(OPERATIONS, callbackFunction),
  ...functionMakers(OTHER_FUNCTIONS, (state: State, make) => make(state)),
  ReadStream: ({ context }) => streamClass(context, 'ReadStream'),
  WriteStream: ({ context }) => streamClass(context, 'WriteStream'),
  FileReadStream: ({ module }) => module().ReadStream,
  FileWriteStream: ({ module }) => module().WriteStream,
  ...('Utf8Stream' in realFs && { Utf8Stream: utf8StreamClass }),
  promises: ({ context }) => promisesOf(context.in('promise')),
  // Linux has no lchmod.
  lchmod: () => undefined,
  lchmodSync: () => undefined,
  ...Object.fromEntries(SHARED_WITH_NODE.map((name) => [name, () => Reflect.get(realFs, name)])),
  ...Object.fromEntries(ACCESS_MODES.map((name) => [name, () => realFs.constants[name]])),
};

const makeModule = lazyModule(MEMBERS);

/** node:fs over `source`, with the hooks that a process-wide mock needs. */
export function createAdapter(source: Fs, options: AdapterOptions = {}): Adapter {
  const { cwd, stubOf, descriptors } = options;
  const context = new Context(driverOf(source), {
    cwd,
    descriptors,
    stubOf: stubOf ?? ((name) => Reflect.get(fs, name)),
  });
  const fs = makeModule({ context, module: () => fs, statWatchers: new Map(), replacesNodeFs: !!stubOf }) as NodeFs;
  return { fs, owns: (fd) => context.descriptors.has(fd instanceof FileHandle ? fd.fd : fd) };
}
