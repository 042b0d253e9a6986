import { checkInteger, checkOptions, checkPath, wrongType, wrongValue } from '../../core/arguments';
import { type ErrorCode, isErrorCode } from '../../core/error-codes';
import { OPERATIONS, type Operation } from '../../core/operations';
import { isWithin } from '../../core/paths';

/** Which calls a rule applies to. With nothing given, it applies to all. */
export interface CallFilter {
  /** The operation to match, or a list of them. Default: all. */
  readonly op?: Operation | readonly Operation[] | undefined;
  /**
   * A path and all below it, or a test of the absolute path. For a rename or a link, either path may match.
   * Under `mockFs`, a relative path also matches in the working directory.
   */
  readonly path?: string | RegExp | ((path: string) => boolean) | undefined;
  /** Start at the nth matching call, counted from 1. */
  readonly nth?: number | undefined;
  /** How many calls to affect. Default: 1 if `nth` is given, otherwise all. */
  readonly times?: number | undefined;
}

/** Which calls `fail` affects, and how they fail. */
export interface FailOptions extends CallFilter {
  /** The code that the calls fail with. Default: `'EIO'`. */
  readonly code?: ErrorCode | undefined;
  /** Let this many bytes be read or written first. The call that reaches the limit is cut short, and the next fails. */
  readonly afterBytes?: number | undefined;
}

/** Which calls `shorten` affects, and by how much. */
export interface ShortenOptions extends CallFilter {
  /** The most that one read or write moves. */
  readonly bytes: number;
}

/** Which calls `delay` affects, and for how long. */
export interface DelayOptions extends CallFilter {
  /** How long each call waits, in milliseconds. */
  readonly ms: number;
}

/** A rule that is in force until it is removed or disposed of. */
export interface FaultRule extends Disposable {
  /** How many calls it has affected. */
  readonly hits: number;
  /** Ends the rule. */
  remove(): void;
}

export interface Effect {
  readonly code?: ErrorCode;
  readonly maxBytes?: number;
  readonly delayMs?: number;
}

const TRANSFERS: readonly Operation[] = ['read', 'write'];

function checkOperations(op: CallFilter['op'], allowed: readonly Operation[]): readonly Operation[] {
  const ops = op === undefined ? allowed : [op].flat();
  for (const each of ops) if (!allowed.includes(each)) throw wrongValue('op', `one of ${allowed.join(' ')}`, each);
  return ops;
}

function pathTest(path: CallFilter['path'], rules: Rules): (path: string) => boolean {
  if (path === undefined) return () => true;
  if (typeof path === 'function') return path;
  if (typeof path === 'string' && path !== '') {
    const { absolute } = rules;
    const top = absolute(checkPath(path));
    return (candidate) =>
      isWithin(top, candidate) || (rules.locate !== undefined && isWithin(absolute(rules.locate(path)), candidate));
  }
  // `search` ignores the position that a global expression remembers, and the test holds across realms.
  if (typeof (path as RegExp | null)?.exec === 'function') return (candidate) => candidate.search(path) >= 0;
  throw wrongType('path', 'a path, a RegExp or a function', path);
}

/** Refuses a misspelt option, which would otherwise leave a rule that applies to every call. */
function checkNames<T extends CallFilter>(options: T | undefined, ...own: (keyof T)[]): Partial<T> {
  const known = ['op', 'path', 'nth', 'times', ...own];
  const checked = checkOptions(options);
  const stranger = Object.keys(checked).find((name) => !known.includes(name));
  if (stranger !== undefined) throw wrongValue('options', `made of ${known.join(', ')}`, stranger);
  return checked;
}

export class Rule implements FaultRule {
  hits = 0;
  private matched = 0;
  private readonly ops: readonly Operation[];
  private readonly isOnPath: (path: string) => boolean;
  private readonly nth: number;
  private readonly times: number;

  constructor(
    private readonly owner: Rules,
    { op, path, nth, times = nth === undefined ? Number.POSITIVE_INFINITY : 1 }: CallFilter,
    readonly effect: Effect,
    /** The bytes that may still pass before the rule takes hold. */
    public allowance?: number,
  ) {
    this.ops = checkOperations(op, allowance === undefined && !effect.maxBytes ? OPERATIONS : TRANSFERS);
    this.isOnPath = pathTest(path, owner);
    this.nth = checkInteger(nth ?? 1, 'nth', 1);
    this.times = times === Number.POSITIVE_INFINITY ? times : checkInteger(times, 'times');
  }

  matches(op: Operation, path: string, dest: string | undefined): boolean {
    return this.ops.includes(op) && (this.isOnPath(path) || (dest !== undefined && this.isOnPath(dest)));
  }

  /** Counts a matching call, and says whether its turn has come. */
  strikes(): boolean {
    if (++this.matched < this.nth || this.hits >= this.times) return false;
    this.hits++;
    return true;
  }

  remove(): void {
    this.owner.active.delete(this);
  }

  [Symbol.dispose](): void {
    this.remove();
  }
}

/** The rules of one FaultFs, in the order they were added. */
export class Rules {
  readonly active = new Set<Rule>();
  /** Set by a mock: the path that this filesystem is given when node:fs is given `path`. */
  locate: ((path: string) => string) | undefined;

  constructor(readonly absolute: (path: string) => string) {}

  fail(options: FailOptions | undefined): Rule {
    const { code = 'EIO', afterBytes, ...filter } = checkNames(options, 'code', 'afterBytes');
    if (!isErrorCode(code)) throw wrongValue('code', 'a system error code, such as "ENOSPC"', code);
    return this.add(filter, { code }, afterBytes === undefined ? undefined : checkInteger(afterBytes, 'afterBytes'));
  }

  shorten(options: ShortenOptions): Rule {
    const { bytes, ...filter } = checkNames(options, 'bytes');
    return this.add(filter, { maxBytes: checkInteger(bytes, 'bytes', 1) });
  }

  delay(options: DelayOptions): Rule {
    const { ms, ...filter } = checkNames(options, 'ms');
    return this.add(filter, { delayMs: checkInteger(ms, 'ms', 0, 2 ** 31 - 1) });
  }

  private add(filter: CallFilter, effect: Effect, allowance?: number): Rule {
    const rule = new Rule(this, filter, effect, allowance);
    this.active.add(rule);
    return rule;
  }
}
