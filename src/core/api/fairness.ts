// Lets timers, signals and I/O through a loop of awaited calls that never have to wait, as calls on memory do not.
// Such a loop would otherwise run on microtasks alone, and the event loop would never turn.

/** This many calls always pass before a pause is considered. */
const CALLS_BEFORE_WATCHING = 32;
const CALLS_PER_CLOCK_READ = 16;
/** How long calls may keep the event loop from turning. */
const BUDGET_MS = 4;
/** The same limit for a clock that stands still, as a fake one does. */
const BUDGET_CALLS = 16_384;

/** The global timers, unless they carry the marks of sinon's, vitest's or jest's fakes. */
function realTimers(): Pick<typeof globalThis, 'setTimeout' | 'clearTimeout'> | undefined {
  const { setTimeout, clearTimeout } = globalThis;
  const isReal = typeof setTimeout === 'function' && !('clock' in setTimeout || '_isMockFunction' in setTimeout);
  return isReal ? { setTimeout, clearTimeout } : undefined;
}

// Taken now, because a test may install fakes later. If it has done so already, the real timers may yet come back.
const { MessageChannel } = globalThis as Partial<typeof globalThis>;
const { now } = Date;
let timers = realTimers();

let calls = 0;
let watchedSince = 0;
let pause: Promise<void> | undefined;

/**
 * Runs `then` on a later turn of the event loop. A message is quicker than a timer and no fake timer replaces it, but
 * jsdom has no channel, or a stub that never delivers. Each channel is new, since Node drains a busy one before timers.
 */
function afterTurn(then: () => void): void {
  const channel = MessageChannel && new MessageChannel();
  const { setTimeout, clearTimeout } = timers ?? {};
  const timer = setTimeout?.(arrive, 0);
  function arrive(): void {
    clearTimeout?.(timer);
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
  if (++calls % CALLS_PER_CLOCK_READ !== 0 || pause) return pause;
  timers ??= realTimers();
  if (!MessageChannel && !timers) return undefined;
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
