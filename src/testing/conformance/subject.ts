// The filesystem as a check sees it: always with promises, whichever form is being called underneath.
import type { File } from '../../core/api/file';
import type { Fs } from '../../core/api/fs';
import { ERROR_CODES, isErrorCode } from '../../core/error-codes';
import type { FsError } from '../../core/fs-error';
import { show } from './show';

export type Form = 'blocking' | 'async';

export interface Observer {
  /** A call is about to be made. */
  calling(call: string): void;
  failure(message: string): void;
  opened(file: File): void;
  /** The real path for one that a check names. */
  path(path: string): string;
}

const OPENERS = ['create', 'open', 'openFile'];
const WITH_DEST = ['rename', 'link', 'symlink'];

/** The call that each error came from. */
export const callOf = new WeakMap<object, string>();

/** What is wrong with the shape of an error for `path` and `dest`, if anything. */
function flawIn(error: FsError, path: unknown, dest: unknown): string | undefined {
  if (!isErrorCode(error?.code)) return undefined;
  if (!(error instanceof Error) || error.name !== 'FsError') return 'is not an FsError';
  const [errno, words] = ERROR_CODES[error.code];
  if (error.errno !== errno) return `has the errno ${error.errno}`;
  if (error.path !== path) return `has the path ${show(error.path)}`;
  if (error.dest !== dest) return `has the dest ${show(error.dest)}`;
  const start = `${error.code}: ${words}, ${error.syscall} '${path}'${dest === undefined ? '' : ` -> '${dest}'`}`;
  return error.syscall && error.message.startsWith(start) ? undefined : `has the message ${show(error.message)}`;
}

interface Invocation {
  readonly text: string;
  readonly args: unknown[];
  /** What an error must name. */
  readonly path: unknown;
  readonly dest?: unknown;
}

async function perform(
  target: object,
  method: string,
  call: Invocation,
  form: Form,
  observer: Observer,
): Promise<unknown> {
  observer.calling(call.text);
  let returned = false;
  try {
    const name = form === 'blocking' ? `${method}Sync` : method;
    const result = Reflect.apply(Reflect.get(target, name), target, call.args);
    returned = true;
    if (result instanceof Promise !== (form === 'async')) {
      observer.failure(`${call.text} returned ${form === 'async' ? 'no' : 'a'} promise`);
    }
    return await result;
  } catch (error) {
    if (form === 'async' && !returned) observer.failure(`${call.text} threw, where it should have rejected`);
    const flaw = flawIn(error as FsError, call.path, call.dest);
    if (flaw) observer.failure(`the error from ${call.text} ${flaw}`);
    if (error instanceof Object) callOf.set(error, call.text);
    throw error;
  }
}

/** `target`, with each method that has two forms replaced by `invoke`. */
function intercept<T extends object>(target: T, invoke: (method: string, args: unknown[]) => Promise<unknown>): T {
  return new Proxy(target, {
    get(_, key) {
      if (typeof key === 'string' && `${key}Sync` in target) return (...args: unknown[]) => invoke(key, args);
      const value = Reflect.get(target, key);
      return typeof value === 'function' ? value.bind(target) : value;
    },
  });
}

function spell(method: string, args: unknown[]): string {
  return `${method}(${args.map(show).join(', ')})`;
}

function fileSubject(file: File, form: Form, observer: Observer): File {
  observer.opened(file);
  return intercept(file, (method, args) =>
    perform(file, method, { text: `file.${spell(method, args)}`, args, path: file.name }, form, observer),
  );
}

/** `fs`, whose async methods call the given form, put paths in the check's folder, and inspect every error. */
export function subjectOf(fs: Fs, form: Form, observer: Observer): Fs {
  return intercept(fs, async (method, given) => {
    const hasDest = WITH_DEST.includes(method);
    const isPath = (index: number): boolean => (index === 0 ? method !== 'symlink' : index === 1 && hasDest);
    const args = given.map((arg, index) => (isPath(index) && typeof arg === 'string' ? observer.path(arg) : arg));
    const call = { text: spell(method, given), args, path: args[0], dest: hasDest ? args[1] : undefined };
    const result = await perform(fs, method, call, form, observer);
    return OPENERS.includes(method) ? fileSubject(result as File, form, observer) : result;
  });
}
