// The public class for the real disk.
import { Fs } from '../../core/api/fs';
import { wrongValue } from '../../core/arguments';
import { OsDriver } from './driver';
import { WindowsDriver } from './windows/driver';

/**
 * The real disk, even while node:fs is mocked. It takes the host's native paths as well as those with `/`.
 *
 * @example
 * const disk = new OsFs();
 * await disk.writeFile('out/report.txt', 'done', { parents: true });
 * disk.readFileSync('out/report.txt', 'utf8'); // => 'done'
 */
export class OsFs extends Fs<true> {
  /** Takes no folder: for one folder of the disk, write `new BasePathFs(new OsFs(), dir)`. */
  constructor();
  constructor(dir?: unknown) {
    if (dir !== undefined) {
      throw wrongValue(
        'dir',
        'left out: OsFs is the whole disk, and new BasePathFs(new OsFs(), dir) is one folder',
        dir,
      );
    }
    super(process.platform === 'win32' ? new WindowsDriver() : new OsDriver());
  }
}
