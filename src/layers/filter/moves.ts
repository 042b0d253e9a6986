import type { Driver } from '../../core/driver/driver';
import { DriverError } from '../../core/driver-error';
import { type FileInfo, PERMISSION_BITS } from '../../core/file-info';
import { join } from '../../core/paths';
import { EXECUTE, owns, permits, READ } from '../../core/posix/permissions';
import type { Entry } from '../../core/posix/resolve';
import { quietly, type Task } from '../../core/task';
import type { Rule } from './rule';

const OWNER_MAY_LOOK = 0o500;

/**
 * Gives EACCES if moving the folder `top` to `to` would show an entry below it that is hidden, or hide one that is
 * shown. Linux moves a locked folder without asking, so one that the user owns is unlocked while it is looked into.
 */
export function* checkMove(source: Driver, rule: Rule, top: Entry, to: string): Task<void> {
  if (top.type !== 'directory' || !rule.tellsApart(top.path, to)) return;
  const folders: { from: string; to: string; info: FileInfo }[] = [{ from: top.path, to, info: top.info }];
  const unlocked: typeof folders = [];
  try {
    for (let dir = folders.pop(); dir; dir = folders.pop()) {
      if (!permits(source.user, dir.info, READ | EXECUTE) && owns(source.user, dir.info)) {
        yield* source.chmod(dir.from, (dir.info.mode & PERMISSION_BITS) | OWNER_MAY_LOOK);
        unlocked.push(dir);
      }
      for (const { name, type } of yield* source.readDir(dir.from)) {
        const [from, to] = [join(dir.from, name), join(dir.to, name)];
        if (type !== 'directory' && rule.showsByName(from, name, type) && rule.showsByName(to, name, type)) continue;
        const info = yield* source.probe(from, false);
        if (!info) continue;
        const isShown = rule.shows(from, info);
        if (isShown ? !rule.admits(to, info) : rule.shows(to, info)) {
          throw new DriverError('EACCES', { detail: 'the move would change what the filter hides' });
        }
        if (isShown && info.isDirectory()) folders.push({ from, to, info });
      }
    }
  } finally {
    for (const { from, info } of unlocked.reverse()) {
      yield* quietly(() => source.chmod(from, info.mode & PERMISSION_BITS));
    }
  }
}
