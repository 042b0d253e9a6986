/** Enough at once to hide a remote store's delay, and few enough to hold their values in memory. */
const BATCH_SIZE = 16;

export function* batchesOf<T>(items: readonly T[]): Generator<T[]> {
  for (let start = 0; start < items.length; start += BATCH_SIZE) yield items.slice(start, start + BATCH_SIZE);
}
