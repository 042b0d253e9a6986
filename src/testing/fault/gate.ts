import { codeOf, DriverError } from '../../core/driver-error';
import { type ErrorCode, isErrorCode } from '../../core/error-codes';
import type { Operation } from '../../core/operations';
import { io, type Task } from '../../core/task';
import type { Rule, Rules } from './rules';

/** One call that a {@link FaultFs} has seen. */
export interface RecordedCall {
  /** The operation. */
  readonly op: Operation;
  /** Absolute. For a call on an open file, the path it was opened by. */
  readonly path: string;
  /** The new name, for `rename` and `link`. */
  readonly dest?: string;
  /** How many bytes were moved, for `read` and `write`. */
  readonly bytes?: number;
  /** The code it failed with, whether from a rule or from the source. */
  readonly error?: ErrorCode;
}

export type CallRecord = { -readonly [K in keyof RecordedCall]: RecordedCall[K] };

/** The steps that an error names in place of the call they are part of, as Node's errors do. */
const SYSCALLS: Partial<Record<Operation, string>> = { read: 'read', write: 'write', sync: 'fsync', close: 'close' };

function block(ms: number): void {
  try {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  } catch {
    // A browser's main thread may not sleep.
    for (const end = performance.now() + ms; performance.now() < end; );
  }
}

function pause(ms: number): Task<void> {
  return io(
    () => block(ms),
    () => new Promise<void>((wake) => setTimeout(wake, ms)),
  );
}

/** What every call passes through: it is recorded, and the rules that match it take effect. */
export class Gate {
  calls: CallRecord[] = [];

  constructor(private readonly rules: Rules) {}

  /** For a read or a write, `length` is the count asked for, and `act` is given the count it may move. */
  *pass<T>(call: CallRecord, act: (length: number) => Task<T>, length = 0): Task<T> {
    this.calls.push(call);
    const matching = [...this.rules.active].filter((rule) => rule.matches(call.op, call.path, call.dest));
    const metered = matching.filter((rule) => rule.allowance);
    const effects = matching.filter((rule) => !rule.allowance && rule.strikes()).map((rule) => rule.effect);
    const code = effects.find((effect) => effect.code)?.code;
    const delayMs = effects.reduce((sum, effect) => sum + (effect.delayMs ?? 0), 0);
    const allowed = Math.min(
      length,
      ...effects.map((effect) => effect.maxBytes ?? length),
      ...metered.map((rule) => rule.allowance ?? length),
    );
    // Taken before the call and given back after, so that calls that overlap cannot spend the same bytes.
    spend(metered, allowed);
    try {
      if (delayMs > 0) yield* pause(delayMs);
      if (code) throw new DriverError(code, { syscall: SYSCALLS[call.op] });
      const result = yield* act(allowed);
      if (typeof result === 'number') call.bytes = result;
      return result;
    } catch (error) {
      const failure = codeOf(error);
      if (isErrorCode(failure)) call.error = failure;
      throw error;
    } finally {
      spend(metered, (call.bytes ?? 0) - allowed);
    }
  }
}

function spend(rules: readonly Rule[], bytes: number): void {
  for (const rule of rules) rule.allowance = (rule.allowance ?? 0) - bytes;
}
