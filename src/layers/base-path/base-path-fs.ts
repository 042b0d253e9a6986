import { driverOf, Fs } from '../../core/api/fs';
import { checkPath } from '../../core/arguments';
import { toFsError } from '../../core/fs-error';
import { refuseOptions } from '../../core/unsafe-options';
import { warnOfExtra } from '../../core/warnings';
import { JailDriver } from './driver';

/**
 * A jail, which makes the folder `dir` of `source` the root. No path or link leads out of it. A `..` that would climb
 * above the root gives EACCES, and an absolute link target starts at the root. docs/jail.md says what this does not
 * protect against.
 *
 * @example
 * const jail = new BasePathFs(MemMapFs.from({ '/app/a.txt': 'a', '/secret': 'key' }), '/app');
 * await jail.readFile('/a.txt', 'utf8'); // => 'a'
 * await jail.readFile('../secret').catch((error) => error.code); // => 'EACCES'
 */
export class BasePathFs<CanBlock extends boolean = boolean> extends Fs<CanBlock> {
  constructor(source: Fs<CanBlock>, dir: string);
  constructor(source: Fs<CanBlock>, dir: string, extra?: unknown) {
    refuseOptions(
      Object(extra),
      ['readOnly', 'readonly', 'hide'],
      'a jail only confines; use openSandbox or ReadOnlyFs',
    );
    warnOfExtra('BasePathFs', extra);
    super(new JailDriver(driverOf(source, 'source'), checkDir(dir)));
  }
}

function checkDir(dir: string): string {
  try {
    return checkPath(dir, 'dir');
  } catch (error) {
    throw toFsError(error, 'chroot', dir);
  }
}
