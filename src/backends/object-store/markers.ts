// Keeps folders in being that hold no object.
import { answered } from './failures';
import { checkKey, PLACEHOLDER } from './keys';
import type { ObjectStore } from './store';

/** Cloud Storage takes one write a second for each name. */
const REWRITE_MS = 1000;

/** Whether `key` stands for nothing but the folder that it lies in. */
export function isMarker(key: string): boolean {
  return key.endsWith('/') || key === PLACEHOLDER || key.endsWith(`/${PLACEHOLDER}`);
}

/**
 * A folder's marker is the empty object `prefix`, which ends in a slash. A store that keeps objects as files on a disk
 * may turn that into a file with the folder's name. The first marker shows this, and placeholders are then used.
 */
export class Markers {
  private style: 'slash' | 'placeholder' | undefined;
  private probing: Promise<void> | undefined;
  /** The markers being written, and those written in the last second. */
  private readonly recent = new Map<string, { writing: Promise<void>; endedAt?: number }>();

  constructor(private readonly store: ObjectStore) {
    if (!store.isOrdered) this.style = 'slash';
  }

  /** Marks the folder whose keys start with `prefix`. Calls that overlap share one write. */
  async write(prefix: string): Promise<void> {
    checkKey(prefix);
    for (const [key, { endedAt = Number.POSITIVE_INFINITY }] of this.recent) {
      if (Date.now() - endedAt < REWRITE_MS) break;
      this.recent.delete(key);
    }
    const earlier = this.recent.get(prefix);
    if (earlier && earlier.endedAt === undefined) return earlier.writing;
    const attempt: { writing: Promise<void>; endedAt?: number } = { writing: this.send(prefix, earlier !== undefined) };
    this.recent.delete(prefix);
    this.recent.set(prefix, attempt);
    try {
      await attempt.writing;
    } finally {
      attempt.endedAt = Date.now();
    }
  }

  async has(prefix: string): Promise<boolean> {
    return (await this.store.head(this.keyOf(prefix))) !== undefined;
  }

  private keyOf(prefix: string): string {
    return this.style === 'placeholder' ? checkKey(prefix + PLACEHOLDER) : prefix;
  }

  private async send(prefix: string, mayBeThere: boolean): Promise<void> {
    while (this.probing) await this.probing.catch(() => {});
    if (!this.style) {
      this.probing = this.learnStyle(prefix).finally(() => {
        this.probing = undefined;
      });
      await this.probing;
    } else if (!mayBeThere || !(await this.has(prefix))) await this.store.mark(this.keyOf(prefix));
  }

  private async learnStyle(prefix: string): Promise<void> {
    const { store } = this;
    try {
      await store.mark(prefix);
      const { objects, folders, next } = await store.list({ prefix, shallow: true, limit: 1, token: undefined });
      if (objects.length + folders.length > 0 || next) {
        this.style = 'slash';
        return;
      }
      await store.delete([prefix]);
    } catch (error) {
      // Such a store fails in this way if the folder is there already.
      if (!answered(error, [500])) throw error;
    }
    await store.mark(checkKey(prefix + PLACEHOLDER));
    this.style = 'placeholder';
  }
}
