// The folder in which a sandbox keeps its pending changes between processes.
import { toBytes } from '../core/bytes';
import type { Driver } from '../core/driver/driver';
import { DriverError } from '../core/driver-error';
import { REPLACE } from '../core/flags';
import { join, randomName } from '../core/paths';
import { isAlive, thisProcess } from '../core/process-id';
import { quietly, type Task } from '../core/task';

const LOCK = /^lock\.(\d+)\.(-?\d+)\.\w+\.(.*)$/;

export interface State {
  /** Real paths of the disk. */
  readonly folder: string;
  readonly layer: string;
  release(): Task<void>;
}

/** Makes the folder `path` of `disk` if it is missing, and takes it for this sandbox. `project` is the sandboxed folder. */
export function* openState(disk: Driver, path: string, project: string | undefined): Task<State> {
  const isNew = !(yield* disk.exists(path, true));
  yield* disk.mkdirAll(path, 0o777);
  const folder = yield* disk.realpath(path);
  if (folder === project)
    throw new DriverError('EINVAL', { detail: 'the state folder cannot be the sandboxed folder itself' });
  const lock = yield* takeLock(disk, folder);
  const release = (): Task<void> => disk.removeAll(lock);
  try {
    if (isNew) yield* disk.writeFile(join(folder, '.gitignore'), '*\n', REPLACE, 0o666);
    const layer = join(folder, 'layer');
    // Pending changes may hold what only the user was to read.
    yield* disk.mkdirAll(layer, 0o700);
    if (project !== undefined) yield* checkProject(disk, folder, layer, project);
    return { folder, layer, release };
  } catch (error) {
    yield* quietly(release);
    throw error;
  }
}

/** Each opener leaves its own file and then looks for others, so two can never both get through. */
function* takeLock(disk: Driver, folder: string): Task<string> {
  const { pid, startMs, host } = thisProcess();
  const own = `lock.${pid}.${startMs}.${randomName()}.${encodeURIComponent(host)}`;
  yield* disk.writeFile(join(folder, own), '', REPLACE, 0o666);
  for (const { name } of yield* disk.readDir(folder)) {
    const [, otherPid, otherStart, otherHost] = (name !== own && LOCK.exec(name)) || [];
    if (otherHost === undefined) continue;
    const other = { pid: Number(otherPid), startMs: Number(otherStart), host: decodeURIComponent(otherHost) };
    const isHeld = isAlive(other) !== false;
    yield* disk.removeAll(join(folder, isHeld ? own : name));
    if (isHeld)
      throw new DriverError('EBUSY', {
        detail: `process ${other.pid} has the state open; if it is gone, remove ${name}`,
      });
  }
  return join(folder, own);
}

/** Changes that were made for one folder must not land in another. A project that has moved is let through. */
function* checkProject(disk: Driver, folder: string, layer: string, project: string): Task<void> {
  const note = join(folder, 'project.json');
  const text = JSON.stringify(project);
  const earlier = (yield* disk.exists(note, false)) ? yield* disk.readText(note) : '';
  if (earlier === text) return;
  const isInside = folder.startsWith(join(project, ''));
  if (
    earlier &&
    !isInside &&
    (yield* disk.readDir(layer)).length > 0 &&
    (yield* disk.exists(JSON.parse(earlier), true))
  )
    throw new DriverError('EINVAL', { detail: `the state folder holds changes for ${earlier}` });
  yield* disk.writeFile(note, toBytes(text), REPLACE, 0o666);
}
