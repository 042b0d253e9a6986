import { driverOf, Fs } from '../core/api/fs';
import { ReadOnlyDriver } from '../core/driver/read-only';
import { warnOfExtra } from '../core/warnings';

/**
 * `source` as a read-only mount: every change gives EROFS.
 *
 * @example
 * const fs = new ReadOnlyFs(MemMapFs.from({ '/a': 'keep' }));
 * await fs.remove('/a').catch((error) => error.code); // => 'EROFS'
 */
export class ReadOnlyFs<CanBlock extends boolean = boolean> extends Fs<CanBlock> {
  constructor(source: Fs<CanBlock>);
  constructor(source: Fs<CanBlock>, extra?: unknown) {
    warnOfExtra('ReadOnlyFs', extra, 'To make only some paths read-only, use openSandbox or MountFs.');
    super(new ReadOnlyDriver(driverOf(source, 'source'), 'ReadOnlyFs', false));
  }
}
