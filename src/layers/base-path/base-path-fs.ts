import { driverOf, Fs } from '../../core/api/fs';
import { checkPath } from '../../core/arguments';
import { toFsError } from '../../core/fs-error';
import { JailDriver } from './driver';

/**
 * A jail: `dir` of `source` becomes `/`. A `..` that would climb above it gives EACCES, in a path or in a link's
 * target, and an absolute target starts at it. docs/jail.md says what this does not protect against.
 */
export class BasePathFs<CanBlock extends boolean = boolean> extends Fs<CanBlock> {
  constructor(source: Fs<CanBlock>, dir: string) {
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
