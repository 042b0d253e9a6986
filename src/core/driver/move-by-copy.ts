import { CHUNK_SIZE } from '../bytes';
import { type FileInfo, PERMISSION_BITS } from '../file-info';
import { O_RDONLY, REPLACE } from '../flags';
import { join } from '../paths';
import type { Task } from '../task';
import type { Driver } from './driver';
import { closing, copyContent } from './handle';

/**
 * A rename that has been checked, between real paths, for a store that has none. Nothing is removed from `from` before
 * all of it stands at `to`, so a failure loses nothing.
 */
export function* moveByCopy(driver: Driver, from: string, to: string): Task<void> {
  const steps = [{ from, to }];
  const copied: { from: string; to: string; info: FileInfo }[] = [];
  for (const step of steps) {
    const info = yield* driver.stat(step.from, false);
    yield* copyEntry(driver, step.from, step.to, info);
    copied.push({ ...step, info });
    for (const { name } of info.isDirectory() ? yield* driver.readDir(step.from) : []) {
      steps.push({ from: join(step.from, name), to: join(step.to, name) });
    }
  }
  copied.reverse();
  for (const { to, info } of copied) if (!info.isSymbolicLink()) yield* copyAttributes(driver, to, info);
  for (const { from } of copied) yield* driver.remove(from);
}

function* copyEntry(driver: Driver, from: string, to: string, info: FileInfo): Task<void> {
  const there = yield* driver.probe(to, false);
  if (info.isDirectory()) return there ? undefined : yield* driver.mkdir(to, info.mode & PERMISSION_BITS);
  const keepsNames = info.nlink > 1 && driver.capabilities.hardLinks;
  // Writing over a link, or over a file with other names, would change more than this name.
  const canOverwrite = info.isFile() && !keepsNames && there?.isFile() && there.nlink < 2;
  if (there && !canOverwrite) yield* driver.unlink(to);
  if (info.isSymbolicLink()) yield* driver.symlink(yield* driver.readlink(from), to);
  else if (keepsNames) yield* driver.link(from, to);
  else yield* copyFile(driver, from, to, info);
}

function* copyFile(driver: Driver, from: string, to: string, { size, mode }: FileInfo): Task<void> {
  // Opening the copy would empty a file that it replaces, unless files appear whole.
  if (size <= CHUNK_SIZE || !driver.capabilities.atomicWrite)
    return yield* driver.writeFile(to, yield* driver.readFile(from), REPLACE, mode & PERMISSION_BITS);
  yield* closing(yield* driver.open(from, O_RDONLY, 0), function* (source) {
    yield* closing(yield* driver.open(to, REPLACE, mode & PERMISSION_BITS), (copy) => copyContent(source, copy, size));
  });
}

function* copyAttributes(driver: Driver, path: string, info: FileInfo): Task<void> {
  const { owners, permissions, times } = driver.capabilities;
  if (owners) yield* driver.chown(path, info.uid, info.gid, false);
  if (permissions) yield* driver.chmod(path, info.mode & PERMISSION_BITS);
  if (times) yield* driver.utimes(path, info.atimeMs, info.mtimeMs, false);
}
