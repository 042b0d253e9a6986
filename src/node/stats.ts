// What `stat` gives: Node's own Stats, or a look-alike of its BigIntStats, which is private.
import type { Stats as NodeStats } from 'node:fs';
import { realFs } from '../backends/os/real-fs';
import { S_IFMT, type StatFields } from '../core/file-info';
import { NODE } from './versions';

export const BLOCK_SIZE = 4096;

export type Stats = Pick<NodeStats, keyof typeof TYPE_TESTS>;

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

/** `fs.Stats` warns that it is deprecated, and the constructor behind it does not. */
const NumberStats = realFs.Stats.prototype.constructor as new (...fields: number[]) => NodeStats;

/** Where Stats has Instants, its constructor takes each time as seconds and nanoseconds. */
const HAS_INSTANTS = 'mtimeInstant' in realFs.Stats.prototype;
const TAKES_NANOSECONDS = HAS_INSTANTS && NumberStats.length === 18;

const secondsOf = (ms: number): number => Math.floor(ms / 1000);
const restOf = (ms: number): number => Math.round((ms - secondsOf(ms) * 1000) * 1e6);

function toNumberStats(info: StatFields): NodeStats {
  const { dev, mode, nlink, uid, gid, ino, size, atimeMs: a, mtimeMs: m, ctimeMs: c, birthtimeMs: b } = info;
  // `watchFile` describes a missing file by zeros alone.
  const blksize = mode === 0 ? 0 : BLOCK_SIZE;
  const blocks = Math.ceil(size / BLOCK_SIZE) * (BLOCK_SIZE / 512);
  if (!TAKES_NANOSECONDS) return new NumberStats(dev, mode, nlink, uid, gid, 0, blksize, ino, size, blocks, a, m, c, b);
  // biome-ignore format: the arguments are in the two groups that Node has them in
  return new NumberStats(
    dev, mode, nlink, uid, gid, 0, blksize, ino, size, blocks,
    secondsOf(a), restOf(a), secondsOf(m), restOf(m), secondsOf(c), restOf(c), secondsOf(b), restOf(b),
  );
}

function toNanoseconds(ms: number): bigint {
  const whole = Math.floor(ms);
  return BigInt(whole) * 1_000_000n + BigInt(Math.round((ms - whole) * 1000)) * 1000n;
}

const FIELDS = ['dev', 'mode', 'nlink', 'uid', 'gid', 'rdev', 'blksize', 'ino', 'size', 'blocks'] as const;

class BigIntStats {
  [field: string]: unknown;

  constructor(info: StatFields) {
    const numbers = toNumberStats(info);
    for (const field of FIELDS) this[field] = BigInt(Math.trunc(numbers[field]));
    for (const time of TIMES) this[`${time}Ms`] = BigInt(Math.trunc(info[`${time}Ms`]));
    for (const time of TIMES) this[`${time}Ns`] = toNanoseconds(info[`${time}Ms`]);
    if (!NODE.statsMakeDatesLazily) for (const time of TIMES) this[time] = dateOf(this, time);
  }
}

function dateOf(stats: BigIntStats, time: string): Date {
  return new Date(Number(stats[`${time}Ms`]));
}

function hasType(stats: BigIntStats, type: number): boolean {
  return (Number(stats.mode) & S_IFMT) === type;
}

/** Gives every BigIntStats a property that is worked out when it is first read. */
function defineLazily(name: string, make: (stats: BigIntStats) => unknown): void {
  function set(this: BigIntStats, value: unknown): unknown {
    const enumerable = NODE.statsListLazyDates;
    Reflect.defineProperty(this, name, { value, writable: true, enumerable, configurable: true });
    return value;
  }
  function get(this: BigIntStats): unknown {
    return set.call(this, make(this));
  }
  Object.defineProperty(BigIntStats.prototype, name, { get, set, enumerable: true, configurable: true });
}

// Its name is set so that a bundler cannot change it. Its methods are enumerable, as Node's are.
Object.defineProperty(BigIntStats, 'name', { value: 'BigIntStats' });
BigIntStats.prototype._checkModeProperty = function (this: BigIntStats, type: number) {
  return hasType(this, type);
};
for (const [name, type] of Object.entries(TYPE_TESTS)) {
  BigIntStats.prototype[name] = function (this: BigIntStats) {
    return hasType(this, type);
  };
}
for (const time of TIMES) {
  if (NODE.statsMakeDatesLazily) defineLazily(time, (stats) => dateOf(stats, time));
  const toInstant = (stats: BigIntStats): unknown =>
    new (Reflect.get(globalThis, 'Temporal').Instant)(stats[`${time}Ns`]);
  if (HAS_INSTANTS) defineLazily(`${time}Instant`, toInstant);
}

export function toStats(info: StatFields, bigint: unknown): Stats {
  return bigint === true ? (new BigIntStats(info) as unknown as Stats) : toNumberStats(info);
}
