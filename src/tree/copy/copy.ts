// The public functions that copy a tree.

import { finishAsync, finishSync, naming } from '../../core/api/boundary';
import { driverOf, type Fs, type SyncFs } from '../../core/api/fs';
import { checkPath } from '../../core/arguments';
import { inBatch } from '../../core/driver/batch';
import type { Driver } from '../../core/driver/driver';
import { DriverError } from '../../core/driver-error';
import { toFsError } from '../../core/fs-error';
import { dirName } from '../../core/paths';
import type { Task } from '../../core/task';
import { Overlap } from './overlap';
import { Plan } from './plan';
import { type CopyOptions, Progress } from './progress';
import { Scheduler } from './scheduler';
import { Writer } from './writer';

function copyTree(source: Driver, from: string, target: Driver, to: string, options?: CopyOptions): Task<void> {
  return inBatch(source, (reading) => {
    const into = (writing: Driver): Task<void> => copyInBatch(reading, from, writing, to, options);
    return source === target ? into(reading) : inBatch(target, into);
  });
}

function* copyInBatch(
  source: Driver,
  givenFrom: string,
  target: Driver,
  givenTo: string,
  options?: CopyOptions,
): Task<void> {
  const progress = new Progress(options);
  try {
    const from = source.pathType.toPortable(checkPath(givenFrom, 'from'));
    const to = target.pathType.toPortable(checkPath(givenTo, 'to'));
    progress.check();
    const top = { from, to, parent: undefined, info: yield* naming('lstat', from, () => source.stat(from, false)) };
    if (!target.capabilities.writable) throw new DriverError('EROFS');
    if (to.endsWith('/') && !top.info.isDirectory()) throw new DriverError('EISDIR');
    const overlap = new Overlap(source, target, top);
    yield* overlap.checkTop();
    const reading = new Scheduler(progress, source.prefersBlocking);
    const plan = new Plan(source, target, progress, reading);
    yield* plan.scan(top);
    if (!(yield* target.exists(dirName(to), true))) yield* target.mkdirAll(dirName(to), 0o777);
    yield* new Writer(source, target, overlap, progress, reading).write(plan);
  } catch (error) {
    throw toFsError(error, 'cp', givenFrom, givenTo);
  }
}

/**
 * Makes `to` a copy of the file, link or folder `from`, with modes, times and hard links where the target has them.
 * Missing parents are made, folders are merged, and files and links in the way are replaced, never written through.
 * After a failure the files that were finished stay, and no partial one does.
 *
 * @example
 * const backup = new MemMapFs();
 * await copy(MemMapFs.from({ '/site/index.html': 'home' }), '/site', backup, '/2026');
 * backup.toJSON(); // => { '/2026/index.html': 'home' }
 * @throws EINVAL for a folder that is copied into itself, EISDIR or ENOTDIR if a file and a folder meet, and ENOTSUP
 * for an entry that the target cannot hold, unless `onSkip` is given.
 */
export function copy(fromFs: Fs, from: string, toFs: Fs, to: string, options?: CopyOptions): Promise<void> {
  return finishAsync('cp', from, () => copyTree(driverOf(fromFs, 'fromFs'), from, driverOf(toFs, 'toFs'), to, options));
}

/** Makes `to` a copy of the file, link or folder `from`. The blocking form of {@link copy}. */
export function copySync(fromFs: SyncFs, from: string, toFs: SyncFs, to: string, options?: CopyOptions): void {
  const [source, target] = [driverOf(fromFs, 'fromFs'), driverOf(toFs, 'toFs')];
  const canBlock = source.capabilities.sync && target.capabilities.sync;
  finishSync(canBlock, 'cp', from, () => copyTree(source, from, target, to, options));
}
