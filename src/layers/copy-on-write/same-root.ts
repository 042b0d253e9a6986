// Recognizes one folder behind two stacks.
import type { Driver } from '../../core/driver/driver';
import { isSameFile } from '../../core/file-info';
import type { Task } from '../../core/task';

/** Whether a change at the root of one filesystem is a change at the root of the other. It may miss a remote store. */
export function* isSameRoot(first: Driver, second: Driver): Task<boolean> {
  const [a, b] = [yield* bottomOf(first), yield* bottomOf(second)];
  if (a.driver === b.driver && a.path === b.path) return true;
  // Only the disk is reached through many drivers, and its inode numbers then tell.
  const isDisk = (driver: Driver): boolean => driver.isHostRoot && driver.name === 'OsFs';
  if (!isDisk(a.driver) || !isDisk(b.driver)) return false;
  return a.path === b.path || isSameFile(yield* first.stat('/', false), yield* second.stat('/', false));
}

function* bottomOf(top: Driver): Task<{ driver: Driver; path: string }> {
  let address = { driver: top, path: '/' };
  for (let next = yield* top.beneath('/'); next; next = yield* next.driver.beneath(next.path)) address = next;
  return address;
}
