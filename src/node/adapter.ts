import { promisify } from 'node:util';
import { realFs } from '../backends/os/real-fs';
import { driverOf, type Fs } from '../core/api/fs';
import { runSync } from '../core/task';
import { asFunction } from './arguments';
import type { Operation } from './call';
import { Context } from './context';
import { FileHandle } from './file-handle';
import { callAsync, callBack, callbackForm, callSync, formsOf, syncForm } from './forms';
import { BY_DESCRIPTOR, BY_PATH } from './operations';
import { openAsBlob } from './operations/read-file';
import { nativeRealpath } from './operations/realpath';
import { exists } from './operations/status';
import { disposableFolder } from './operations/temp';
import { promisesOf } from './promises';
import { streamsOf } from './streams';
import { watch } from './watch';
import { fileWatching } from './watch-file';

export type NodeFs = typeof import('node:fs');

export interface AdapterOptions {
  /** The folder that relative paths start from, asked at each call. Default: the filesystem's own. */
  readonly cwd?: (() => string) | undefined;
}

export interface Adapter {
  readonly fs: NodeFs;
  /** Whether `fd` is a descriptor, or a `FileHandle`, that is open here. No real file or other adapter has its number. */
  owns(fd: unknown): boolean;
}

const OPERATIONS = { ...BY_PATH, ...BY_DESCRIPTOR };

/** The names under which `util.promisify` gives the two results of each read and write. */
const TRANSFERS = [
  ['read', 'bytesRead', 'buffer'],
  ['readv', 'bytesRead', 'buffers'],
  ['write', 'bytesWritten', 'buffer'],
  ['writev', 'bytesWritten', 'buffer'],
] as const;

function definePromisified(target: object, value: (...args: unknown[]) => Promise<unknown>): void {
  Object.defineProperty(target, promisify.custom, { value, configurable: true });
}

function blockingFunctions(context: Context): object {
  const mkdtempDisposable = disposableFolder(Symbol.dispose, (call) => callSync(context, call));
  const forms = formsOf({ ...OPERATIONS, mkdtempDisposable }, (operation) => syncForm(context, operation), 'Sync');
  Object.assign(forms.realpathSync, { native: syncForm(context, nativeRealpath) });
  function existsSync(path: unknown): boolean {
    const call = exists(context, path);
    // "No" would be a lie from a filesystem that cannot block, so that one fails.
    if (!context.driver.capabilities.sync) return callSync(context, call);
    try {
      return runSync(call.run());
    } catch {
      return false;
    }
  }
  return { ...forms, existsSync };
}

function callbackFunctions(context: Context): object {
  const forms = formsOf(OPERATIONS, (operation) => callbackForm(context, operation));
  Object.assign(forms.realpath, { native: callbackForm(context, nativeRealpath) });
  for (const [name, countName, bufferName] of TRANSFERS) {
    const operation: Operation = OPERATIONS[name];
    definePromisified(forms[name], async (...args) => {
      const call = operation(context, ...args);
      return { [countName]: await callAsync(call), [bufferName]: call.buffer };
    });
  }
  const rethrow = (error: unknown): void => {
    if (error) throw error;
  };
  const functions = {
    ...forms,
    close: (fd: unknown, callback: unknown = rethrow) => forms.close(fd, callback),
    exists(path: unknown, callback: unknown): void {
      const answer = asFunction(callback, 'cb');
      callBack(exists(context, path), (_error, isThere = false) => answer(isThere));
    },
  };
  definePromisified(functions.exists, (path) => new Promise((resolve) => functions.exists(path, resolve)));
  return functions;
}

/** node:fs over `fs`, with the hooks that a process-wide mock needs. */
export function createAdapter(fs: Fs, { cwd }: AdapterOptions = {}): Adapter {
  const context = new Context(driverOf(fs), cwd);
  const streams = streamsOf(context);
  const { constants, Dir, Dirent, Stats } = realFs;
  const { F_OK, R_OK, W_OK, X_OK } = constants;
  const functions = {
    ...blockingFunctions(context),
    ...callbackFunctions(context),
    ...fileWatching(context),
    ...streams,
    FileReadStream: streams.ReadStream,
    FileWriteStream: streams.WriteStream,
    createReadStream: (path: unknown, options: unknown) => new streams.ReadStream(path, options),
    createWriteStream: (path: unknown, options: unknown) => new streams.WriteStream(path, options),
    openAsBlob: (path: unknown, options: unknown) => callAsync(openAsBlob(context, path, options)),
    openAsBlobSync: (path: unknown, options: unknown) => callSync(context, openAsBlob(context, path, options)),
    watch: (path: unknown, options: unknown, listener: unknown) => watch(context, path, options, listener),
    promises: promisesOf(context, streams),
    // Linux has no lchmod.
    lchmod: undefined,
    lchmodSync: undefined,
    _toUnixTimestamp: Reflect.get(realFs, '_toUnixTimestamp'),
    ...{ constants, Dir, Dirent, Stats, F_OK, R_OK, W_OK, X_OK },
  };
  const Utf8Stream = Reflect.get(realFs, 'Utf8Stream') as (new (options: object) => object) | undefined;
  if (Utf8Stream) {
    class Own extends Utf8Stream {
      constructor(options: { fs?: object } = {}) {
        super({ ...options, fs: { ...functions, ...options.fs } });
      }
    }
    Object.assign(functions, { Utf8Stream: Own });
  }
  return { fs: functions as unknown as NodeFs, owns: (fd) => context.owns(fd instanceof FileHandle ? fd.fd : fd) };
}
