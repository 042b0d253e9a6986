// Refuses the writes of functions that were copied out of node:fs before it was patched.
import { callerOfNode } from './callers';
import { hostProcess } from './host';
import { isStepOfRealCall } from './late-work';
import { diskWrites } from './own-paths';
import { currentMock } from './scopes';
import type { AnyFunction } from './state';

/** Says whether a write to `path` is refused, by returning the message. `guard` is the function that Node called. */
export type Judge = (path: unknown, guard: (...args: never[]) => unknown) => string | undefined;

/**
 * Wraps each function of Node's fs binding that changes the disk by path, and returns the binding if there is one.
 * It is also sent to worker threads as text, so it may use nothing from outside itself.
 */
export function guardBinding(host: NodeJS.Process, judge: Judge): Record<string, AnyFunction | undefined> | undefined {
  let binding: Record<string, AnyFunction | undefined>;
  let writeFlags: number;
  try {
    const internals = host as unknown as { binding(name: string): never };
    binding = internals.binding('fs');
    const { O_WRONLY, O_RDWR, O_CREAT, O_TRUNC } = (internals.binding('constants') as { fs: never }).fs;
    writeFlags = O_WRONLY | O_RDWR | O_CREAT | O_TRUNC;
  } catch {
    return undefined;
  }

  /** `pathAt` is the place of the argument that names what would change. */
  function wrap(owner: Record<string, AnyFunction | undefined> | undefined, name: string, pathAt = 0): void {
    const original = owner?.[name];
    if (!owner || typeof original !== 'function') return;
    const opens = name.startsWith('open');
    owner[name] = function guard(this: unknown, ...args) {
      const path = args[pathAt];
      const writes = typeof path !== 'number' && (!opens || ((args[1] as number) & writeFlags) !== 0);
      const message = writes ? judge(path, guard) : undefined;
      if (message === undefined) return Reflect.apply(original, this, args);
      const subject = path === undefined ? '' : ` (${name} '${path}')`;
      const error = Object.assign(new Error(`mockFs refused a write to the real disk${subject}. ${message}`), {
        code: 'ERR_MOCK_FS_BYPASSED',
      });
      // The last argument says which of the three forms this is.
      const request = args.at(-1) as { oncomplete?(error: Error): void } | symbol | undefined;
      if (typeof request === 'symbol') return Promise.reject(error);
      if (!request?.oncomplete) throw error;
      return host.nextTick(() => request.oncomplete?.(error));
    };
  }

  const onFirst = 'open openFileHandle writeFileUtf8 unlink rmdir rmSync mkdir mkdtemp mkstemp rename';
  for (const name of `${onFirst} chmod chown lchown utimes lutimes`.split(' ')) wrap(binding, name);
  for (const name of 'copyFile link symlink cpSyncCheckPaths cpSyncOverrideFile cpSyncCopyDir'.split(' ')) {
    wrap(binding, name, 1);
  }
  // From Node 26, some calls are jobs. Node holds on to their classes, so only the step that starts one can be caught.
  for (const name of ['WriteFileJob', 'CpDirJob']) wrap(binding[name]?.prototype, 'run');
  return binding;
}

const CURE =
  'The call came from a function that was copied out of node:fs before stratafs was loaded, as fs-extra and ' +
  "graceful-fs do. Load 'stratafs/register' first: with node --import, or as a set-up file of your test runner.";

const READS = 'access existsSync lstat open openFileHandle readdir readFileUtf8 readlink realpath stat'.split(' ');

/** Such a function may read the disk. It gets one warning if it looks there for what only the mock has. */
function warnOfMissedReads(binding: Record<string, AnyFunction | undefined>): void {
  let hasWarned = false;
  for (const name of READS) {
    const original = binding[name];
    if (!original) continue;
    binding[name] = function watch(this: unknown, ...args) {
      const [path] = args;
      const mock = hasWarned || typeof path !== 'string' ? undefined : currentMock();
      if (mock?.aloneHas(path as string) && callerOfNode(watch, false) !== 'tooling') {
        hasWarned = true;
        const message = `mockFs holds '${path}', but it was looked for on the real disk. ${CURE}`;
        hostProcess.emitWarning(message, { code: 'STRATAFS_MOCK_BYPASSED' });
      }
      return Reflect.apply(original, this, args);
    };
  }
}

export function guardDisk(): void {
  const binding = guardBinding(hostProcess, (path, guard) => {
    const mock = currentMock();
    if (mock && !mock.letsThrough(path)) {
      const caller = callerOfNode(guard, true);
      if (caller === 'test' || (caller === 'unknown' && !isStepOfRealCall())) return CURE;
    }
    diskWrites.count++;
    return undefined;
  });
  if (binding) warnOfMissedReads(binding);
}
