import { realFs } from '../backends/os/real-fs';
import { S_IFMT, type StatFields } from '../core/file-info';

export const BLOCK_SIZE = 4096;

const TIMES = ['atime', 'mtime', 'ctime', 'birthtime'] as const;
const { S_IFBLK, S_IFCHR, S_IFDIR, S_IFIFO, S_IFLNK, S_IFREG, S_IFSOCK = 0o140000 } = realFs.constants;

function toNanoseconds(ms: number): bigint {
  const whole = Math.floor(ms);
  return BigInt(whole) * 1_000_000n + BigInt(Math.round((ms - whole) * 1000)) * 1000n;
}

/** Passes `instanceof fs.Stats`. Node's own constructor is deprecated, and on Node 20 it makes four Dates. */
export class Stats {
  dev: number;
  mode: number;
  nlink: number;
  uid: number;
  gid: number;
  rdev: number;
  blksize: number;
  ino: number;
  size: number;
  blocks: number;
  atimeMs: number;
  mtimeMs: number;
  ctimeMs: number;
  birthtimeMs: number;

  constructor(info: StatFields) {
    this.dev = info.dev;
    this.mode = info.mode;
    this.nlink = info.nlink;
    this.uid = info.uid;
    this.gid = info.gid;
    this.rdev = 0;
    this.blksize = BLOCK_SIZE;
    this.ino = info.ino;
    this.size = info.size;
    this.blocks = Math.ceil(info.size / BLOCK_SIZE) * (BLOCK_SIZE / 512);
    this.atimeMs = info.atimeMs;
    this.mtimeMs = info.mtimeMs;
    this.ctimeMs = info.ctimeMs;
    this.birthtimeMs = info.birthtimeMs;
  }

  isFile(): boolean {
    return hasType(this, S_IFREG);
  }
  isDirectory(): boolean {
    return hasType(this, S_IFDIR);
  }
  isSymbolicLink(): boolean {
    return hasType(this, S_IFLNK);
  }
  isBlockDevice(): boolean {
    return hasType(this, S_IFBLK);
  }
  isCharacterDevice(): boolean {
    return hasType(this, S_IFCHR);
  }
  isFIFO(): boolean {
    return hasType(this, S_IFIFO);
  }
  isSocket(): boolean {
    return hasType(this, S_IFSOCK);
  }
}

function hasType({ mode }: Stats, type: number): boolean {
  return (Number(mode) & S_IFMT) === type;
}

/** Gives every Stats a property that is worked out when it is first read. */
function defineLazily(name: string, make: (stats: Stats) => unknown): void {
  function set(this: Stats, value: unknown): unknown {
    Reflect.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
    return value;
  }
  function get(this: Stats): unknown {
    return set.call(this, make(this));
  }
  Object.defineProperty(Stats.prototype, name, { get, set, enumerable: true, configurable: true });
}

Object.setPrototypeOf(Stats.prototype, realFs.Stats.prototype);
for (const time of TIMES) {
  const msOf = (stats: Stats): number => Number(stats[`${time}Ms`]);
  defineLazily(time, (stats) => new Date(Math.round(msOf(stats))));
  if (`${time}Instant` in Stats.prototype) {
    const instant = (ns: bigint): unknown => new (Reflect.get(globalThis, 'Temporal').Instant)(ns);
    defineLazily(`${time}Instant`, (stats) => instant(Reflect.get(stats, `${time}Ns`) ?? toNanoseconds(msOf(stats))));
  }
}

/** Turns each number of `fields` into a bigint, in place. */
export function widen<T extends object>(fields: T): T {
  for (const [name, value] of Object.entries(fields)) Reflect.set(fields, name, BigInt(Math.trunc(value)));
  return fields;
}

export function toStats(info: StatFields, bigint: unknown): Stats {
  if (!bigint) return new Stats(info);
  const stats = widen(new Stats(info));
  for (const time of TIMES) Reflect.set(stats, `${time}Ns`, toNanoseconds(info[`${time}Ms`]));
  return stats;
}
