// How work on a tree tells that an entry's origin is a zip or a tar, without loading either.
import type { Driver } from './driver';

/** The key under which an archive's driver holds its index. It is the same in the ESM and the CommonJS build. */
export const ARCHIVE: unique symbol = Symbol.for('stratafs.archive');

export function isArchive(driver: Driver): boolean {
  return ARCHIVE in driver;
}
