import { finishAsync, finishSync } from '../core/api/boundary';
import { driverOf, type Fs, type SyncFs } from '../core/api/fs';
import { checkData, checkPath } from '../core/arguments';
import { allocate, type Data, decode, toBytes } from '../core/bytes';
import type { Driver } from '../core/driver/driver';
import { closing, readFully } from '../core/driver/handle';
import { O_RDONLY } from '../core/flags';
import type { Task } from '../core/task';

const WINDOW_SIZE = 64 * 1024;

/** One character for each byte, so that the engine's own string search does the work, in browsers too. */
const spell = (bytes: Uint8Array): string => decode(bytes, 'latin1');

function* search(driver: Driver, path: string, given: Data[]): Task<boolean> {
  const needles = given.map((needle) => spell(toBytes(checkData(needle, 'needle')))).filter(Boolean);
  const overlap = needles.reduce((most, needle) => Math.max(most, needle.length - 1), 0);
  const buffer = allocate(overlap + Math.max(WINDOW_SIZE, overlap));
  return yield* closing(yield* driver.open(checkPath(path), O_RDONLY, 0), function* (handle) {
    for (let kept = 0, position = 0; ; kept = overlap) {
      const count = yield* readFully(handle, buffer.subarray(kept), position);
      const window = spell(buffer.subarray(0, kept + count));
      if (needles.some((needle) => window.includes(needle))) return true;
      if (window.length < buffer.length) return false;
      position += count;
      // A needle may start in one window and end in the next.
      buffer.copyWithin(0, buffer.length - overlap);
    }
  });
}

/**
 * Whether the file holds any of `needles`, each bytes or UTF-8 text. It is read in parts, and only as far as the
 * first find. As in afero, an empty needle is never found.
 */
export function fileContains(fs: Fs, path: string, ...needles: Data[]): Promise<boolean> {
  return finishAsync('open', path, () => search(driverOf(fs), path, needles));
}

/** Whether the file holds any of `needles`. The blocking form of {@link fileContains}. */
export function fileContainsSync(fs: SyncFs, path: string, ...needles: Data[]): boolean {
  const driver = driverOf(fs);
  return finishSync(driver.capabilities.sync, 'open', path, () => search(driver, path, needles));
}
