// A quicker way for a jail to describe an entry, which only the disk on Linux has.
import type { FileInfo } from '../file-info';
import type { Task } from '../task';
import type { Driver } from './driver';

export interface DirectStat {
  /** As `lstat` of the plain path `path`, if the way there has no link. It need not say why it cannot. */
  statDirect(path: string): Task<FileInfo | undefined>;
}

export function hasDirectStat(driver: Driver): driver is Driver & DirectStat {
  return 'statDirect' in driver;
}
