// Keeps async work with the mock that it began under, after that mock is restored.
//
// Every promise, timer and request that is made under a mock is marked with it. That would also hold the test that
// called `restore()`, and the runner, since they too were waiting under the mock. So each mark links to the `await`
// or `then` that waits for it, and `restore()` frees the running code and all who wait for it.
import { AsyncLocalStorage, executionAsyncId, executionAsyncResource } from 'node:async_hooks';
import { isCalledByRunner } from './callers';
import { isBun } from './host';
import { shared } from './shared';
import { type Mock, state } from './state';

const MARK = Symbol.for('stratafs.mock.mark');

interface Mark {
  readonly asyncId: number;
  mock: Mock | undefined;
  /** The nearest `await` or `then` that waits for this work to end. */
  waiter: Mark | undefined;
  /** It carries on a call that was meant for the disk. */
  readonly isRealStep: boolean;
  /** It has been seen not to be a test runner's. */
  isChecked: boolean;
}

type Resource = { [MARK]?: Mark };

/** The callback that last made an async resource. */
const turn = shared('turn', () => ({
  executionId: -1,
  /** Resources with a lower id are older than the callback. */
  firstId: 0,
  /** What it has made and nobody waits for yet, oldest first. */
  unawaited: [] as Mark[],
}));

const onBun = shared('marks on Bun', () => ({
  running: new AsyncLocalStorage<Mark>(),
  ofMock: new WeakMap<Mock, Mark>(),
}));

function runningMark(): Mark | undefined {
  return isBun ? onBun.running.getStore() : (executionAsyncResource() as Resource | undefined)?.[MARK];
}

/**
 * Bun has no async hooks, so there the running code is marked when it uses `mock`, and all such code shares one mark.
 * A `restore()` from that code frees all of it. One from elsewhere, such as a clean-up hook, frees none.
 */
export function markOnBun(mock: Mock): void {
  if (runningMark()?.mock === mock) return;
  const made = onBun.ofMock.get(mock) ?? {
    asyncId: 0,
    mock,
    waiter: runningMark(),
    isRealStep: false,
    isChecked: true,
  };
  onBun.ofMock.set(mock, made);
  onBun.running.enterWith(made);
}

function beginTurn(executionId: number, firstId: number): void {
  turn.executionId = executionId;
  turn.firstId = firstId;
  turn.unawaited.length = 0;
}

/** Call it when a mock begins: the promises that the running callback has already made bear no mark. */
export function adoptRunningCallback(): void {
  if (turn.executionId !== executionAsyncId()) beginTurn(executionAsyncId(), 0);
  turn.firstId = 0;
}

/** Marks a new async resource as having begun under `mock`. The other arguments are those of an `init` hook. */
export function mark(mock: Mock, asyncId: number, type: string, triggerId: number, resource: object): void {
  const executionId = executionAsyncId();
  if (executionId !== turn.executionId) beginTurn(executionId, asyncId);
  const isRealStep = state.isInRealCall || (type === 'FSREQCALLBACK' && isStepOfRealCall());
  const made: Mark = { asyncId, mock, waiter: runningMark()?.waiter, isRealStep, isChecked: false };
  const { unawaited } = turn;
  // A promise that waits for another is triggered by it. It also waits for all that has begun since that one was
  // made, which is the work of its executor or of its async function.
  if (type === 'PROMISE' && triggerId !== executionId && triggerId >= turn.firstId) {
    // A promise from before the hook was on gets its id only now.
    const isUnmarked = triggerId === asyncId - 1 && unawaited.at(-1)?.asyncId !== triggerId;
    const since = isUnmarked ? turn.firstId : triggerId;
    while ((unawaited.at(-1)?.asyncId ?? -1) >= since) (unawaited.pop() as Mark).waiter = made;
  }
  unawaited.push(made);
  (resource as Resource)[MARK] = made;
}

/** Hands the running code, and all who wait for it, from the mock that has ended to the one that follows, if any. */
export function handOver(ended: Mock, next: Mock | undefined): void {
  for (let mark = runningMark(); mark; mark = mark.waiter) if (mark.mock === ended) mark.mock = next;
}

/** The restored mock that the running code began under, if there is one. */
export function outlivedMock(): Mock | undefined {
  const mark = runningMark();
  if (!mark?.mock?.isRestored) return undefined;
  // A mock may be restored by code that the runner is not waiting for, such as a test that has timed out.
  if (!mark.isChecked) {
    mark.isChecked = true;
    if (isCalledByRunner()) mark.mock = undefined;
  }
  return mark.mock;
}

/** Whether the running callback continues a call of Node's that began before the mock, or was let through it. */
export function isStepOfRealCall(): boolean {
  return runningMark()?.isRealStep ?? 'oncomplete' in (executionAsyncResource() ?? {});
}
