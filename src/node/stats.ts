// What `stat` gives. Node's own constructor is deprecated and that of BigIntStats is private, so these are look-alikes.
import { realFs } from '../backends/os/real-fs';
import { S_IFMT, type StatFields } from '../core/file-info';
import { NODE } from './versions';

export const BLOCK_SIZE = 4096;

const TIMES = ['atime', 'mtime', 'ctime', 'birthtime'] as const;

const TYPE_TESTS = {
  isFile: 0o100000,
  isDirectory: 0o040000,
  isSymbolicLink: 0o120000,
  isBlockDevice: 0o060000,
  isCharacterDevice: 0o020000,
  isFIFO: 0o010000,
  isSocket: 0o140000,
} as const;

export type Stats = Record<string, unknown> & Record<keyof typeof TYPE_TESTS, () => boolean>;

function toNanoseconds(ms: number): bigint {
  const whole = Math.floor(ms);
  return BigInt(whole) * 1_000_000n + BigInt(Math.round((ms - whole) * 1000)) * 1000n;
}

const toDate = (ms: unknown): Date => new Date(Math.round(Number(ms)));
const blocksOf = (size: number): number => Math.ceil(size / BLOCK_SIZE) * (BLOCK_SIZE / 512);

// These are no classes, because a class cannot be given a prototype that was made beforehand.
function NumberStats(this: Stats, info: StatFields): void {
  this.dev = info.dev;
  this.mode = info.mode;
  this.nlink = info.nlink;
  this.uid = info.uid;
  this.gid = info.gid;
  this.rdev = 0;
  this.blksize = BLOCK_SIZE;
  this.ino = info.ino;
  this.size = info.size;
  this.blocks = blocksOf(info.size);
  this.atimeMs = info.atimeMs;
  this.mtimeMs = info.mtimeMs;
  this.ctimeMs = info.ctimeMs;
  this.birthtimeMs = info.birthtimeMs;
  if (!NODE.statsMakeDatesLazily) addDates(this);
}

function BigIntStats(this: Stats, info: StatFields): void {
  for (const [name, value] of Object.entries(toStats(info, false))) {
    if (typeof value === 'number') this[name] = BigInt(Math.trunc(value));
  }
  for (const time of TIMES) this[`${time}Ns`] = toNanoseconds(info[`${time}Ms`]);
  if (!NODE.statsMakeDatesLazily) addDates(this);
}

function addDates(stats: Stats): void {
  stats.atime = toDate(stats.atimeMs);
  stats.mtime = toDate(stats.mtimeMs);
  stats.ctime = toDate(stats.ctimeMs);
  stats.birthtime = toDate(stats.birthtimeMs);
}

/** Defines a property that is worked out when it is first read. */
function defineLazily(prototype: object, name: string, make: (stats: Stats) => unknown): void {
  function set(this: Stats, value: unknown): unknown {
    const enumerable = NODE.statsListLazyDates;
    Reflect.defineProperty(this, name, { value, writable: true, enumerable, configurable: true });
    return value;
  }
  function get(this: Stats): unknown {
    return set.call(this, make(this));
  }
  Object.defineProperty(prototype, name, { get, set, enumerable: true, configurable: true });
}

function prototypeOver(base: object, owner: unknown): object {
  const prototype = Object.create(base, { constructor: { value: owner, writable: true, configurable: true } });
  prototype._checkModeProperty = function (this: Stats, type: number) {
    return (Number(this.mode) & S_IFMT) === type;
  };
  for (const [name, type] of Object.entries(TYPE_TESTS)) {
    prototype[name] = function (this: Stats) {
      return (Number(this.mode) & S_IFMT) === type;
    };
  }
  for (const time of TIMES) {
    if (NODE.statsMakeDatesLazily) defineLazily(prototype, time, (stats) => toDate(stats[`${time}Ms`]));
    if (!(`${time}Instant` in realFs.Stats.prototype)) continue;
    defineLazily(prototype, `${time}Instant`, (stats) => {
      const nanoseconds = stats[`${time}Ns`] ?? toNanoseconds(stats[`${time}Ms`] as number);
      return new (Reflect.get(globalThis, 'Temporal').Instant)(nanoseconds);
    });
  }
  return prototype;
}

const { prototype: NODE_STATS } = realFs.Stats;
NumberStats.prototype = prototypeOver(NODE_STATS, NODE_STATS.constructor);
// As in Node, a BigIntStats is no instance of Stats. Its name is set so that a bundler cannot change it.
BigIntStats.prototype = prototypeOver(Object.getPrototypeOf(NODE_STATS), BigIntStats);
Object.defineProperty(BigIntStats, 'name', { value: 'BigIntStats' });

type StatsClass = new (info: StatFields) => Stats;

export function toStats(info: StatFields, bigint: unknown): Stats {
  return bigint === true
    ? new (BigIntStats as unknown as StatsClass)(info)
    : new (NumberStats as unknown as StatsClass)(info);
}
