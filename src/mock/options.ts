// The options of `mockFs` and `withMockFs`.
import { fileURLToPath } from 'node:url';
import { checkOptions, wrongType, wrongValue } from '../core/arguments';

/** The options of `mockFs` and `withMockFs`. */
export interface MockOptions {
  /** The working directory while the mock is on. It is made if it is missing, and relative keys start there. */
  readonly cwd?: string | URL | undefined;
  /** Leave the real disk out, so that there is nothing but the files given, the working directory and the temp folder. */
  readonly hideDisk?: boolean | undefined;
  /** Show the files over the mock that is on now, in place of the disk. That mock is not changed. */
  readonly inherit?: boolean | undefined;
  /** Let worker threads that start under the mock write to the real disk. By default their writes are refused. */
  readonly allowWorkerWrites?: boolean | undefined;
}

const SWITCHES = ['hideDisk', 'inherit', 'allowWorkerWrites'] as const;

/** `options`, with `cwd` as a path. `isFs` says that a filesystem was given in place of files. */
export function checkMockOptions(options: MockOptions | undefined, isFs: boolean): MockOptions & { cwd?: string } {
  const checked = checkOptions(options);
  const names = ['cwd', ...SWITCHES];
  const unknown = Object.keys(checked).find((name) => !names.includes(name));
  if (unknown !== undefined) throw wrongValue('options', `made of ${names.join(', ')}`, unknown);
  for (const name of SWITCHES) {
    if (typeof (checked[name] ?? false) !== 'boolean') throw wrongType(`options.${name}`, 'a boolean', checked[name]);
  }
  const { cwd, ...switches } = checked;
  if (isFs && switches.hideDisk === false) {
    throw wrongValue('options.hideDisk', 'true or left out, since a filesystem always replaces the disk', false);
  }
  if (switches.inherit && (isFs || switches.hideDisk)) {
    throw wrongValue('options.inherit', 'left out when the disk is hidden or replaced', true);
  }
  if (cwd === undefined) return switches;
  const path = (cwd as URL | null)?.protocol === 'file:' ? fileURLToPath(cwd) : cwd;
  if (typeof path !== 'string') throw wrongType('options.cwd', 'a string or a file URL', cwd);
  if (path === '' || path.includes('\0')) throw wrongValue('options.cwd', 'a path', path);
  return { ...switches, cwd: path };
}
