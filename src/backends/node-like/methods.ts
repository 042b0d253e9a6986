import { DriverError, toDriverError, unsupported } from '../../core/driver-error';
import { encodeName, hasRawBytes, isSecondSpelling } from '../../core/name-codec';
import { done, io, type Task, wait } from '../../core/task';

type Method = (...args: unknown[]) => unknown;

/** The methods of a `FileHandle` that stand for the functions on a descriptor. */
const HANDLE_METHODS = {
  close: 'close',
  fchmod: 'chmod',
  fchown: 'chown',
  fstat: 'stat',
  fsync: 'sync',
  ftruncate: 'truncate',
  futimes: 'utimes',
  read: 'read',
  write: 'write',
} as const;

export type DescriptorCall = keyof typeof HANDLE_METHODS;

function methodOf(target: unknown, name: string): Method | undefined {
  const method = (target as Record<string, unknown> | undefined)?.[name];
  return typeof method === 'function' ? (method as Method) : undefined;
}

function missing(name: string): never {
  return unsupported(`"${name}" method`);
}

function invoke<T>(target: unknown, name: string, args: unknown[]): T {
  try {
    return Reflect.apply(methodOf(target, name) ?? missing(name), target, args) as T;
  } catch (error) {
    throw toDriverError(error);
  }
}

/** node:fs would turn the raw bytes of a path that is not UTF-8 into U+FFFD, unless it is given as a Buffer. */
function spellAsBytes(argument: unknown): unknown {
  if (typeof argument !== 'string' || !hasRawBytes(argument)) return argument;
  if (isSecondSpelling(argument)) throw new DriverError('EILSEQ');
  return encodeName(argument);
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

/** Calls an object shaped like node:fs, in whichever of the three forms it has. Methods are looked up at each call. */
export class Methods {
  readonly canBlock: boolean;
  /** What has the async forms, if anything does. */
  private readonly later: object | undefined;
  /** Callback and promise methods have the same names, so this is learnt from the first call, which is a stat. */
  private givesPromises: boolean;

  /** With `isVolume`, `source` is memfs: its blocking methods serve async calls too, and it keeps any string as it is. */
  constructor(
    private readonly source: object,
    readonly isVolume = false,
  ) {
    const { promises } = source as { promises?: object };
    this.canBlock = methodOf(source, 'statSync') !== undefined;
    // A blocking call cannot use a FileHandle, so beside blocking methods only callbacks will do.
    this.later = (this.canBlock ? [source] : [source, promises]).find((each) => methodOf(each, 'stat'));
    this.givesPromises = this.later !== source;
  }

  has(name: string): boolean {
    return methodOf(this.canBlock ? this.source : this.later, this.canBlock ? `${name}Sync` : name) !== undefined;
  }

  /** `blockingArgs` are added for the blocking form alone. */
  call<T>(name: string, given: unknown[], blockingArgs: unknown[] = []): Task<T> {
    const args = this.isVolume ? given : given.map(spellAsBytes);
    const now = (): T => invoke(this.source, `${name}Sync`, [...args, ...blockingArgs]);
    if (this.isVolume) return done(now());
    if (!this.canBlock) return wait(() => this.callLater(name, args));
    return io(now, () => (methodOf(this.later, name) ? this.callLater(name, args) : now()));
  }

  /** `file` is what `open` gave: a descriptor, or from a promise a `FileHandle`. */
  callOn<T>(file: unknown, name: DescriptorCall, ...args: unknown[]): Task<T> {
    if (typeof file === 'number') return this.call(name, [file, ...args]);
    return wait(async () => {
      try {
        const result = await invoke<{ bytesRead?: T; bytesWritten?: T } | undefined>(file, HANDLE_METHODS[name], args);
        return (result?.bytesRead ?? result?.bytesWritten ?? result) as T;
      } catch (error) {
        throw toDriverError(error);
      }
    });
  }

  private callLater<T>(name: string, args: unknown[]): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      const fail = (error: unknown): void => reject(toDriverError(error));
      const callback = (error: unknown, value: T): void => (error ? fail(error) : resolve(value));
      const result = invoke(this.later, name, this.givesPromises ? args : [...args, callback]);
      if (!isThenable(result)) return;
      if (this.givesPromises) return void (result as PromiseLike<T>).then(resolve, fail);
      // The callback was a wrong guess, and may have been taken for options, so the stat is made again without it.
      this.givesPromises = true;
      result.then(undefined, () => {});
      resolve(this.callLater(name, args));
    });
  }
}
