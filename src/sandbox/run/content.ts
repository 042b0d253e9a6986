// Moves and compares the content of files, between the view and the disk.
import { CHUNK_SIZE } from '../../core/bytes';
import type { Driver } from '../../core/driver/driver';
import { closing, copyContent, type Handle } from '../../core/driver/handle';
import { hasCode } from '../../core/driver-error';
import { O_NOFOLLOW, O_RDONLY } from '../../core/flags';
import { runSync, type Task } from '../../core/task';
import { isSameRange } from '../../layers/copy-on-write/review/compare';

/** A file on a driver. */
export interface FileAt {
  readonly driver: Driver;
  readonly path: string;
}

/** Copies `size` bytes or so from one file to another, which is opened with `flags` and `mode`. Holes stay holes. */
export function* copyBetween(from: FileAt, to: FileAt, size: number, flags: number, mode = 0o600): Task<void> {
  if (size <= CHUNK_SIZE) {
    const bytes = yield* from.driver.readFile(from.path, O_RDONLY | O_NOFOLLOW);
    return yield* to.driver.writeFile(to.path, bytes, flags | O_NOFOLLOW, mode);
  }
  const keepHoles = to.driver.capabilities.randomWrite;
  yield* closing(yield* from.driver.open(from.path, O_RDONLY | O_NOFOLLOW, 0), function* (reader) {
    const writer = yield* to.driver.open(to.path, flags | O_NOFOLLOW, mode);
    yield* closing(writer, () => copyContent(reader, writer, size, { keepHoles }));
  });
}

/** Whether two files of `size` bytes hold the same. One that may not be read counts as different. */
export function* haveSameContent(a: FileAt, b: FileAt, size: number): Task<boolean> {
  const open = ({ driver, path }: FileAt): Task<Handle> => driver.open(path, O_RDONLY | O_NOFOLLOW, 0);
  try {
    return yield* closing(yield* open(a), function* (left) {
      return yield* closing(yield* open(b), (right) => isSameRange(left, right, 0, size));
    });
  } catch (error) {
    if (hasCode(error, 'EACCES')) return false;
    throw error;
  }
}

/** Runs `work` on `driver`, blocking if it can, so that no other call comes in between. */
export function* atOnce<T>(driver: Driver, work: () => Task<T>): Task<T> {
  return driver.capabilities.sync ? runSync(work()) : yield* work();
}
