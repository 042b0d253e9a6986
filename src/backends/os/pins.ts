// Node has no openat. On Linux, /proc/self/fd/N/name does the same: it names an entry of the folder that N holds.
import type { Pin } from '../../core/driver/driver';
import { hasCode, isFault, toFault } from '../../core/fault';
import { O_DIRECTORY, O_NOFOLLOW } from '../../core/flags';
import { mayBeLossy } from '../../core/name-codec';
import { map, type Task } from '../../core/task';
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

  constructor(private readonly fd: number) {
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

function placeOf(pin: Pin): string {
  const place = realFs.readlinkSync(pin.path);
  return mayBeLossy(place) ? decodeFromHost(realFs.readlinkSync(pin.path, 'buffer')) : place;
}

/** Opens the whole path at once, then asks the kernel where that led: the same path means that no link was met. */
export function* pinDirectory(path: string): Task<Pin | undefined> {
  let pin: Pin | undefined;
  try {
    pin = yield* hold(path, O_DIRECTORY);
    if (placeOf(pin) === path) return pin;
  } catch (error) {
    const fault = toFault(error);
    if (!isFault(fault) || hasCode(fault, 'EMFILE', 'ENFILE')) {
      pin?.release();
      throw fault;
    }
  }
  pin?.release();
  return undefined;
}

/** If the entry has become a link meanwhile, the link itself is held, and nothing can be reached through it. */
export function pinChild(dir: Pin, name: string): Task<Pin> {
  return hold(`${dir.path}/${name}`, O_NOFOLLOW);
}

/** Holds the entry at `path` itself, even if it is a link. */
export function pinEntry(path: string): Task<Pin> {
  return hold(path, O_NOFOLLOW);
}
