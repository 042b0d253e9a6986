// The timeout for a transfer that stands still.
import type { Readable, Writable } from 'node:stream';

/** The SDKs put no limit on a stream that has begun, so a dead connection would hold a call for ever. */
const STALL_MS = 60_000;

/** Waits for `step`, and makes `stream` fail with ETIMEDOUT if that takes too long. */
export async function unlessStalled<T>(stream: Readable | Writable, step: Promise<T>, limitMs = STALL_MS): Promise<T> {
  const giveUp = (): unknown => stream.destroy(Object.assign(new Error('the transfer stalled'), { code: 'ETIMEDOUT' }));
  const timer = setTimeout(giveUp, limitMs);
  try {
    return await step;
  } finally {
    clearTimeout(timer);
  }
}
