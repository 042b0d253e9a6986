// `realpath`, which Node has twice: from the system, and in JavaScript.
import { posix } from 'node:path';
import { DriverError } from '../../core/driver-error';
import type { FileInfo } from '../../core/file-info';
import { isAbsolute, isDots, join } from '../../core/paths';
import { MAX_LINKS } from '../../core/posix/path-walk';
import { andThen, done, map, recover, type Task } from '../../core/task';
import { volumeOf } from '../../core/windows-paths';
import { asOptions, asPath, isUrl } from '../arguments';
import { type NodeCall, onPath, step } from '../call';
import type { Context } from '../context';
import { encoded } from '../names';
import { NODE } from '../versions';
import { noneIfFailed } from './status';

/** `realpath.native` and `promises.realpath`: the kernel's answer. */
export function nativeRealpath(context: Context, given: unknown, options: unknown): NodeCall<string | Buffer> {
  const wanted = asOptions(options);
  const path = asPath(given);
  return onPath('realpath', path, () =>
    map(context.driver.realpath(context.locate(path)), (real) => encoded(context.spell(real), wanted.encoding)),
  );
}

/** `realpath` and `realpathSync`, which blame the first name that fails. */
export function realpath(context: Context, given: unknown, options: unknown): NodeCall<string | Buffer> {
  const { encoding } = asOptions(options);
  const path = asPath(isUrl(given) ? given : String(given));
  return onPath('lstat', path, () => {
    const whole =
      NODE.realpathTakesDotsByLinks && !context.isWindows
        ? context.driver.absolute(context.locate(path || '.'))
        : context.resolve(path);
    return map(realPathOf(context, whole), (real) => encoded(context.spell(real), encoding));
  });
}

/** Most paths hold no link, which one call of the driver shows. */
function realPathOf(context: Context, whole: string): Task<string> {
  const found = recover<string | undefined>(() => context.driver.realpath(context.locate(whole)), noneIfFailed);
  return andThen(found, (real) => (real === whole ? done(whole) : followLinks(context, whole)));
}

function* followLinks(context: Context, whole: string): Task<string> {
  const { driver } = context;
  // A drive or a share is one step.
  const namesOf = (path: string): string[] => {
    const volume = driver.pathType.hasDrives ? volumeOf(path) : '';
    return [volume, ...path.slice(volume.length).split('/')].reverse();
  };
  const look = (syscall: string, path: string): Task<FileInfo> =>
    step(onPath(syscall, context.spell(path), () => driver.stat(context.locate(path), syscall === 'stat')));
  const left = namesOf(whole);
  let real = '/';
  let links = 0;
  for (let name = left.pop(); name !== undefined; name = left.pop()) {
    const part = posix.join(real, name);
    const isStep = name !== '' && !isDots(name);
    const info = isStep ? yield* look('lstat', part) : undefined;
    if (!info?.isSymbolicLink()) {
      real = part;
      continue;
    }
    yield* look('stat', part);
    if (++links > MAX_LINKS) throw new DriverError('ELOOP');
    const target = context.toPortable(yield* driver.readlink(part));
    const next = isAbsolute(target) ? target : join(real, target);
    left.push(...namesOf(NODE.realpathTakesDotsByLinks && !context.isWindows ? next : context.resolve(next)));
    real = '/';
  }
  return real;
}
