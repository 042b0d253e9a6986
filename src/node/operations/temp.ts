import { Buffer } from 'node:buffer';
import { hasCode } from '../../core/fault';
import { O_CREAT, O_EXCL, O_RDWR } from '../../core/flags';
import { randomName } from '../../core/paths';
import { map, type Task } from '../../core/task';
import { asOptions, asPath, encoded } from '../arguments';
import { type Call, onPath } from '../call';
import type { Context } from '../context';
import { rm } from './remove';

const MAX_ATTEMPTS = 100;

/** Has `make` create `prefix` plus six random characters, with new ones for as long as the name is taken. */
function unique<T>(syscall: string, givenPrefix: unknown, make: (path: string) => Task<T>): Call<T> {
  const prefix = asPath(givenPrefix, 'prefix');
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

function uniqueFolder<T>(context: Context, prefix: unknown, describe: (path: string) => T): Call<T> {
  return unique('mkdtemp', prefix, (path) =>
    map(context.driver.mkdir(context.locate(path), 0o700), () => describe(path)),
  );
}

export function mkdtemp(context: Context, prefix: unknown, givenOptions: unknown): Call<string | Buffer> {
  const options = asOptions(givenOptions);
  return uniqueFolder(context, prefix, (path) => encoded(path, options));
}

/** `mkdtempDisposable` in the form that `run` gives to calls, with `dispose` as its symbol. */
export function disposableFolder(dispose: symbol, run: (call: Call<void>) => unknown) {
  return (context: Context, prefix: unknown, givenOptions: unknown): Call<object> => {
    const options = asOptions(givenOptions);
    return uniqueFolder(context, prefix, (path) => {
      // The working directory may have changed by the time of removal.
      const removal = rm(context, context.driver.absolute(context.locate(path)), { recursive: true, force: true });
      const remove = (): unknown => run(removal);
      return { path: encoded(path, options), remove, [dispose]: remove };
    });
  };
}

export function mkstemp(context: Context, prefix: unknown, givenOptions: unknown) {
  const options = asOptions(givenOptions);
  return unique('mkstemp', prefix, (path) =>
    map(context.openFile(path, O_RDWR | O_CREAT | O_EXCL, 0o600), (file) => ({
      path: Buffer.isBuffer(prefix) ? Buffer.from(path) : encoded(path, options),
      fd: context.admit(file),
    })),
  );
}
