// Lets timers, signals and I/O through a loop of awaited calls that never have to wait, as calls on memory do not.
// Such a loop would otherwise run on microtasks alone, and the event loop would never turn.

/** This many calls always pass before a pause is considered. */
const CALLS_BEFORE_WATCHING = 32;
const CALLS_PER_CLOCK_READ = 16;
/** How long calls may keep the event loop from turning. */
const BUDGET_MS = 4;
/** The same limit for a clock that stands still, as a fake one does. */
const BUDGET_CALLS = 16_384;

// Taken now, because a test may install fakes later.
const { MessageChannel, setTimeout, clearTimeout } = globalThis as Partial<typeof globalThis>;
const { now } = Date;

/** The marks that the fake timers of sinon, vitest and jest carry. */
const hasRealTimers = setTimeout !== undefined && !('clock' in setTimeout || '_isMockFunction' in setTimeout);

let calls = 0;
let watchedSince = 0;
let pause: Promise<void> | undefined;

/**
 * Runs `then` on a later turn of the event loop. A message is quicker than a timer and no fake timer replaces it, but
 * jsdom has no channel, or a stub that never delivers. Each channel is new, since Node drains a busy one before timers.
 */
function afterTurn(then: () => void): void {
  const channel = MessageChannel && new MessageChannel();
  const timer = hasRealTimers ? setTimeout?.(arrive, 0) : undefined;
  function arrive(): void {
    if (timer !== undefined) clearTimeout?.(timer);
    if (channel) {
      channel.port1.onmessage = null;
      channel.port1.close?.();
    }
    then();
  }
  if (!channel) return;
  channel.port1.onmessage = arrive;
  channel.port2.postMessage(0);
}

function startOver(): void {
  calls = 0;
}

/**
 * Counts one async call. If calls have kept the event loop from turning for too long, it returns a promise to wait
 * for before giving the result. All calls then get the same promise, so results keep their order.
 */
export function pauseIfDue(): Promise<void> | undefined {
  if (++calls % CALLS_PER_CLOCK_READ !== 0 || pause || !(MessageChannel || hasRealTimers)) return pause;
  if (calls === CALLS_BEFORE_WATCHING) {
    watchedSince = now();
    afterTurn(startOver);
  } else if (calls > CALLS_BEFORE_WATCHING && (now() - watchedSince >= BUDGET_MS || calls >= BUDGET_CALLS)) {
    pause = new Promise((resolve) => {
      afterTurn(() => {
        pause = undefined;
        startOver();
        resolve();
      });
    });
  }
  return pause;
}
