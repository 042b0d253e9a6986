// Lets an algorithm be written once and run both blocking and async.
import { DriverError } from './driver-error';

/**
 * Work that runs either blocking or async. Write one as a generator and call others with `yield*`.
 * A task runs once, and may start when it is made, so make it only where it is awaited.
 */
export interface Task<T> {
  [Symbol.iterator](): Iterator<Wait<unknown>, T, unknown>;
}

/** A result that is already known. It is its own iterator, so plain code pays for no generator. */
class Done<T> {
  readonly done = true as const;
  constructor(readonly value: T) {}
  next(): this {
    return this;
  }
  [Symbol.iterator](): this {
    return this;
  }
}

/** The one point where the two modes differ: the runner calls one of these functions. */
class Wait<T> {
  constructor(
    readonly blocking: () => T,
    readonly later: () => T | PromiseLike<T>,
  ) {}
  *[Symbol.iterator](): Iterator<Wait<unknown>, T, unknown> {
    return (yield this) as T;
  }
}

export function done<T>(value: T): Task<T> {
  return new Done(value);
}

export const nothing: Task<undefined> = done(undefined);

/** A step with a blocking and an async form. */
export function io<T>(blocking: () => T, later: () => T | PromiseLike<T>): Task<T> {
  return new Wait(blocking, later);
}

export function cannotBlock(): never {
  throw new DriverError('ENOTSUP', { detail: 'this filesystem cannot block; use the async form' });
}

/** A step with only an async form. Run blocking, it gives ENOTSUP and `later` is never called. */
export function wait<T>(later: () => T | PromiseLike<T>): Task<T> {
  return new Wait<T>(cannotBlock, later);
}

/** `task`, with its result passed through `change`. */
export function map<T, U>(task: Task<T>, change: (value: T) => U): Task<U> {
  return task instanceof Done ? new Done(change(task.value)) : new Mapped(task, change);
}

/** A class rather than a generator, so that a blocking run needs none. */
class Mapped<T, U> {
  constructor(
    private readonly task: Task<T>,
    private readonly change: (value: T) => U,
  ) {}
  blocking(): U {
    return this.change(runSync(this.task));
  }
  *[Symbol.iterator](): Iterator<Wait<unknown>, U, unknown> {
    return this.change(yield* this.task);
  }
}

/** `task`, and after it the one that `next` makes from its result. */
export function andThen<T, U>(task: Task<T>, next: (value: T) => Task<U>): Task<U> {
  return task instanceof Done ? next(task.value) : andThenSteps(task, next);
}

function* andThenSteps<T, U>(task: Task<T>, next: (value: T) => Task<U>): Task<U> {
  return yield* next(yield* task);
}

/** The task that `attempt` makes or, if it fails, the one that `handle` makes from the error. */
export function recover<T>(attempt: () => Task<T>, handle: (error: unknown) => Task<T>): Task<T> {
  let task: Task<T>;
  try {
    task = attempt();
  } catch (error) {
    return handle(error);
  }
  return task instanceof Done ? task : new Guarded(task, handle);
}

/** As `Mapped`, for `recover`. */
class Guarded<T> {
  constructor(
    private readonly task: Task<T>,
    private readonly handle: (error: unknown) => Task<T>,
  ) {}
  blocking(): T {
    try {
      return runSync(this.task);
    } catch (error) {
      return runSync(this.handle(error));
    }
  }
  *[Symbol.iterator](): Iterator<Wait<unknown>, T, unknown> {
    try {
      return yield* this.task;
    } catch (error) {
      return yield* this.handle(error);
    }
  }
}

export function runSync<T>(task: Task<T>): T {
  if (task instanceof Done) return task.value;
  if (task instanceof Wait || task instanceof Mapped || task instanceof Guarded) return task.blocking();
  const steps = task[Symbol.iterator]();
  let step = steps.next();
  while (!step.done) {
    let value: unknown;
    try {
      value = step.value.blocking();
    } catch (error) {
      step = throwInto(steps, error);
      continue;
    }
    step = steps.next(value);
  }
  return step.value;
}

/** Runs `task` async, but returns or throws at once if it never has to wait. */
export function start<T>(task: Task<T>): T | Promise<T> {
  if (task instanceof Done) return task.value;
  const steps = task[Symbol.iterator]();
  const step = steps.next();
  return step.done ? step.value : resume(steps, step);
}

export async function runAsync<T>(task: Task<T>): Promise<T> {
  return start(task);
}

type Steps<T> = Iterator<Wait<unknown>, T, unknown>;
type Step<T> = IteratorResult<Wait<unknown>, T>;

async function resume<T>(steps: Steps<T>, first: Step<T>): Promise<T> {
  let step = first;
  while (!step.done) {
    let value: unknown;
    try {
      value = await step.value.later();
    } catch (error) {
      step = throwInto(steps, error);
      continue;
    }
    step = steps.next(value);
  }
  return step.value;
}

function throwInto<T>(steps: Steps<T>, error: unknown): Step<T> {
  if (!steps.throw) throw error;
  return steps.throw(error);
}

/** Runs clean-up whose failure must not hide the error that called for it. */
export function* quietly(work: () => Task<unknown>): Task<void> {
  try {
    yield* work();
  } catch {}
}
