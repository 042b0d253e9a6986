// Calls that make a folder or a file with a name of its own.
import { Buffer } from 'node:buffer';
import { realFs } from '../../backends/os/real-fs';
import { hasCode } from '../../core/driver-error';
import { O_CREAT, O_EXCL, O_RDWR } from '../../core/flags';
import { randomName } from '../../core/paths';
import { map, type Task } from '../../core/task';
import { asOptions, asPath } from '../arguments';
import { type NodeCall, onPath } from '../call';
import type { Context } from '../context';
import { warnOnce } from '../errors';
import { callAsync, callSync } from '../forms';
import { encoded } from '../names';
import { removeEntry } from './remove';

const MAX_ATTEMPTS = 100;

/** Has `make` create `prefix` plus six random characters, with new ones for as long as the name is taken. */
function unique<T>(syscall: string, givenPrefix: unknown, make: (path: string) => Task<T>): NodeCall<T> {
  const prefix = asPath(givenPrefix, 'prefix');
  if (prefix.endsWith('X')) {
    const subject = 'mkstemp' in realFs ? 'mkdtemp() and mkstemp()' : 'mkdtemp()';
    warnOnce(`${subject} templates ending with X are not portable. For details see: https://nodejs.org/api/fs.html`);
  }
  return onPath(syscall, `${prefix}XXXXXX`, function* () {
    for (let attempt = 1; ; attempt++) {
      try {
        return yield* make(prefix + randomName().slice(0, 6));
      } catch (error) {
        if (!hasCode(error, 'EEXIST') || attempt === MAX_ATTEMPTS) throw error;
      }
    }
  });
}

function uniqueFolder<T>(context: Context, prefix: unknown, describe: (path: string) => T): NodeCall<T> {
  return unique('mkdtemp', prefix, (path) =>
    map(context.driver.mkdir(context.locate(path), 0o700), () => describe(path)),
  );
}

export function mkdtemp(context: Context, prefix: unknown, givenOptions: unknown): NodeCall<string | Buffer> {
  const options = asOptions(givenOptions);
  return uniqueFolder(context, prefix, (path) => encoded(path, options.encoding));
}

export function mkdtempDisposable(context: Context, prefix: unknown, givenOptions: unknown): NodeCall<object> {
  const options = asOptions(givenOptions);
  return uniqueFolder(context, prefix, (made) => {
    const path = encoded(made, options.encoding);
    // The working directory may have changed by the time of removal.
    const removal = removeEntry(context, context.resolve(made), { recursive: true, force: true });
    const removeSync = (): void => callSync(context, removal, removeSync);
    const remove = (): Promise<void> => callAsync(removal);
    return context.form === 'sync'
      ? { path, remove: removeSync, [Symbol.dispose]: removeSync }
      : { __proto__: null, path, remove, [Symbol.asyncDispose]: remove };
  });
}

export function mkstemp(context: Context, prefix: unknown, givenOptions: unknown) {
  const options = asOptions(givenOptions);
  return unique('mkstemp', prefix, (path) =>
    map(context.openFile(path, O_RDWR | O_CREAT | O_EXCL, 0o600), (file) => ({
      path: encoded(path, Buffer.isBuffer(prefix) ? 'buffer' : options.encoding),
      fd: context.descriptors.add(file),
    })),
  );
}
