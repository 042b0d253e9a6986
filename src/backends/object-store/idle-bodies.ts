// Drops the downloads that nobody is reading, so that they do not hold connections.
import type { Body } from './body';

/** Well under the 50 connections of an S3 client, past which its requests wait. */
const MAX_IDLE = 32;
const IDLE_MS = 10_000;

/**
 * Downloads that wait for their file's next read. Each holds a connection, so they are few and do not wait long.
 * A file whose download was dropped asks for the rest again.
 */
export class IdleBodies {
  private readonly waiting = new Map<Body, { owner: object; timer: NodeJS.Timeout }>();

  park(owner: object, body: Body): void {
    const [oldest] = this.waiting.keys();
    if (oldest && this.waiting.size >= MAX_IDLE) this.remove(oldest).cancel();
    this.waiting.set(body, { owner, timer: setTimeout(() => this.remove(body).cancel(), IDLE_MS).unref() });
  }

  /** Hands back the download of `owner` that stands at `position`. */
  take(owner: object, position: number): Body | undefined {
    for (const [body, parked] of this.waiting) {
      if (parked.owner === owner && body.position === position) return this.remove(body);
    }
    return undefined;
  }

  /** Ends the downloads of `owner`, or of all. */
  drop(owner?: object): void {
    for (const [body, parked] of this.waiting) if (!owner || parked.owner === owner) this.remove(body).cancel();
  }

  private remove(body: Body): Body {
    clearTimeout(this.waiting.get(body)?.timer);
    this.waiting.delete(body);
    return body;
  }
}
