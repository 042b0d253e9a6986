// Node has no openat. On Linux, /proc/self/fd/N/name does the same: it names an entry of the folder that N holds.
import type { Pin } from '../../core/driver/driver';
import { hasCode, isFault, toFault } from '../../core/fault';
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

export function canPin(): boolean {
  supported ??= process.platform === 'linux' && tryPinning();
  return supported;
}

function tryPinning(): boolean {
  try {
    const pin = new DescriptorPin(realFs.openSync('/', O_PATH | O_DIRECTORY));
    try {
      return realFs.readlinkSync(pin.path) === '/';
    } finally {
      pin.release();
    }
  } catch (error) {
    // Running out of descriptors says nothing about the system, and must not switch the protection off for good.
    if (hasCode(error, 'EMFILE', 'ENFILE', 'ENOMEM')) throw toFault(error);
    return false;
  }
}

class DescriptorPin implements Pin {
  readonly path: string;

  constructor(readonly fd: number) {
    this.path = descriptorPath(fd);
  }

  /** Closing such a descriptor touches no disk, so it is done at once in both modes. */
  release(): void {
    realFs.closeSync(this.fd);
  }
}

function hold(path: string, flags: number): Task<Pin> {
  const host = encodeForHost(path);
  const opening = system<number>(
    () => realFs.openSync(host, O_PATH | flags),
    (callback) => realFs.open(host, O_PATH | flags, callback),
  );
  return map(opening, (fd) => new DescriptorPin(fd));
}

/** Asks the kernel where opening `path` led: the same path means that no link was met. Otherwise `fd` is closed. */
function ifDirect(fd: number, path: string): DescriptorPin | undefined {
  const pin = new DescriptorPin(fd);
  try {
    const place = realFs.readlinkSync(pin.path);
    if ((mayBeLossy(place) ? decodeFromHost(realFs.readlinkSync(pin.path, 'buffer')) : place) === path) return pin;
  } catch {
    // The place is too long to be told.
  }
  pin.release();
  return undefined;
}

/** Running out of descriptors is an error. Any other failure is for the slow way to explain. */
function giveUp(error: unknown): undefined {
  const fault = toFault(error);
  if (!isFault(fault) || hasCode(fault, 'EMFILE', 'ENFILE')) throw fault;
  return undefined;
}

/** Opens the whole path at once. Every call of a jail comes through here, so it is written without generators. */
function holdDirect(path: string, flags: number): Task<DescriptorPin | undefined> {
  const now = (): DescriptorPin | undefined => {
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

export function pinDirectory(path: string): Task<Pin | undefined> {
  return holdDirect(path, O_DIRECTORY);
}

/** The entry has just been looked up, so describing it waits for no disk, and is done at once in both modes. */
export function statDirect(path: string): Task<FileInfo | undefined> {
  return map(holdDirect(path, O_NOFOLLOW), (pin) => {
    try {
      return pin && new FileInfo(baseName(path), realFs.fstatSync(pin.fd));
    } catch (error) {
      return giveUp(error);
    } finally {
      pin?.release();
    }
  });
}

/** If the entry has become a link meanwhile, the link itself is held, and nothing can be reached through it. */
export function pinChild(dir: Pin, name: string): Task<Pin> {
  return hold(`${dir.path}/${name}`, O_NOFOLLOW);
}

/** Holds the entry at `path` itself, even if it is a link. */
export function pinEntry(path: string): Task<Pin> {
  return hold(path, O_NOFOLLOW);
}
