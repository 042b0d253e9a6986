// Results arrive on a later turn of the event loop, as those of real I/O do, so a loop that polls cannot starve timers.
// The turns come from a message port, because fake timers replace setImmediate, nextTick and queueMicrotask.
import { AsyncResource } from 'node:async_hooks';
import { MessageChannel } from 'node:worker_threads';

interface Job {
  readonly work: () => void;
  /** Carries the caller's AsyncLocalStorage across. */
  readonly scope: AsyncResource;
  next: Job | undefined;
}

let channel: MessageChannel | undefined;
let first: Job | undefined;
let last: Job | undefined;

function runFirst(): void {
  const { work, scope, next } = first as Job;
  first = next;
  try {
    scope.runInAsyncScope(work);
  } finally {
    scope.emitDestroy();
    if (!first) {
      last = undefined;
      channel?.port1.unref();
    }
  }
}

/** Runs `work` on a turn of its own, after all that was asked for earlier. What it throws is an uncaught exception. */
export function soon(work: () => void): void {
  if (!channel) {
    channel = new MessageChannel();
    channel.port1.on('message', runFirst);
  }
  const job: Job = { work, scope: new AsyncResource('STRATAFS', { requireManualDestroy: true }), next: undefined };
  if (last) last.next = job;
  else channel.port1.ref();
  first ??= job;
  last = job;
  channel.port2.postMessage(0);
}

export function nextTurn(): Promise<void> {
  return new Promise(soon as (resolve: () => void) => void);
}
