// Node has no openat. On Linux, /proc/self/fd/N/name does the same: it names an entry of the folder that N holds.
import type { PathHandle } from '../../core/driver/driver';
import { hasCode, isDriverError, toDriverError } from '../../core/driver-error';
import { FileInfo } from '../../core/file-info';
import { O_DIRECTORY, O_NOFOLLOW } from '../../core/flags';
import { mayBeLossy } from '../../core/name-codec';
import { baseName } from '../../core/paths';
import { io, map, type Task } from '../../core/task';
import { decodeFromHost, encodeForHost } from './host-names';
import { realFs, system } from './real-fs';

/** Holds a place without opening what is there. `fs.constants` lacks it. */
const O_PATH = 0o10000000;

export function descriptorPath(fd: number): string {
  return `/proc/self/fd/${fd}`;
}

let supported: boolean | undefined;

export function hasPathDescriptors(): boolean {
  supported ??= process.platform === 'linux' && tryPathDescriptor();
  return supported;
}

function tryPathDescriptor(): boolean {
  try {
    const pathHandle = new PathDescriptor(realFs.openSync('/', O_PATH | O_DIRECTORY));
    try {
      return realFs.readlinkSync(pathHandle.path) === '/';
    } finally {
      pathHandle.release();
    }
  } catch (error) {
    // Running out of descriptors says nothing about the system, and must not switch the protection off for good.
    if (hasCode(error, 'EMFILE', 'ENFILE', 'ENOMEM')) throw toDriverError(error);
    return false;
  }
}

class PathDescriptor implements PathHandle {
  readonly path: string;

  constructor(readonly fd: number) {
    this.path = descriptorPath(fd);
  }

  /** Closing such a descriptor touches no disk, so it is done at once in both modes. */
  release(): void {
    realFs.closeSync(this.fd);
  }
}

function hold(path: string, flags: number): Task<PathHandle> {
  const host = encodeForHost(path);
  const opening = system<number>(
    () => realFs.openSync(host, O_PATH | flags),
    (callback) => realFs.open(host, O_PATH | flags, callback),
  );
  return map(opening, (fd) => new PathDescriptor(fd));
}

/** Asks the kernel where opening `path` led: the same path means that no link was met. Otherwise `fd` is closed. */
function ifDirect(fd: number, path: string): PathDescriptor | undefined {
  const pathHandle = new PathDescriptor(fd);
  try {
    const place = realFs.readlinkSync(pathHandle.path);
    if ((mayBeLossy(place) ? decodeFromHost(realFs.readlinkSync(pathHandle.path, 'buffer')) : place) === path)
      return pathHandle;
  } catch {
    // The place is too long to be told.
  }
  pathHandle.release();
  return undefined;
}

/** Running out of descriptors is an error. Any other failure is for the slow way to explain. */
function giveUp(error: unknown): undefined {
  const failure = toDriverError(error);
  if (!isDriverError(failure) || hasCode(failure, 'EMFILE', 'ENFILE')) throw failure;
  return undefined;
}

/** Opens the whole path at once. Every call of a jail comes through here, so it is written without generators. */
function holdDirect(path: string, flags: number): Task<PathDescriptor | undefined> {
  const now = (): PathDescriptor | undefined => {
    try {
      return ifDirect(realFs.openSync(encodeForHost(path), O_PATH | flags), path);
    } catch (error) {
      return giveUp(error);
    }
  };
  const opening = (): Promise<number> =>
    new Promise((resolve, reject) =>
      realFs.open(encodeForHost(path), O_PATH | flags, (error, fd) => (error ? reject(error) : resolve(fd))),
    );
  return io(now, () => opening().then((fd) => ifDirect(fd, path), giveUp));
}

export function holdDirectory(path: string): Task<PathHandle | undefined> {
  return holdDirect(path, O_DIRECTORY);
}

/** The entry has just been looked up, so describing it waits for no disk, and is done at once in both modes. */
export function statDirect(path: string): Task<FileInfo | undefined> {
  return map(holdDirect(path, O_NOFOLLOW), (pathHandle) => {
    try {
      return pathHandle && new FileInfo(baseName(path), realFs.fstatSync(pathHandle.fd));
    } catch (error) {
      return giveUp(error);
    } finally {
      pathHandle?.release();
    }
  });
}

/** If the entry has become a link meanwhile, the link itself is held, and nothing can be reached through it. */
export function holdChild(dir: PathHandle, name: string): Task<PathHandle> {
  return hold(`${dir.path}/${name}`, O_NOFOLLOW);
}
