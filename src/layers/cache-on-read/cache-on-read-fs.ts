import { MemMapFs } from '../../backends/memory/mem-map-fs';
import { finishAsync, finishSync } from '../../core/api/boundary';
import { driverOf, Fs, type SyncFs } from '../../core/api/fs';
import { checkPath } from '../../core/arguments';
import type { Both } from '../../core/capabilities';
import { CacheDriver } from './driver';
import { type CacheOnReadFsOptions, type CacheStats, settingsFrom } from './settings';

function cacheOf(fs: Fs): CacheDriver {
  return driverOf(fs) as CacheDriver;
}

/**
 * Keeps what is read from `source` in `cache`, under a folder of its own. Changes go straight to `source`.
 * docs/cache.md says when an answer can be out of date.
 *
 * @example
 * const fs = new CacheOnReadFs(MemMapFs.from({ '/a': 'text' }), new MemMapFs(), { ttlMs: 60_000 });
 * await fs.readFile('/a');
 * await fs.readFile('/a');
 * [fs.stats.misses, fs.stats.hits]; // => [1, 1]
 */
export class CacheOnReadFs<SourceCanBlock extends boolean = boolean, CacheCanBlock extends boolean = true> extends Fs<
  Both<SourceCanBlock, CacheCanBlock>
> {
  constructor(source: Fs<SourceCanBlock>, cache?: Fs<CacheCanBlock>, options?: CacheOnReadFsOptions) {
    const { clock, maxBytes } = settingsFrom(options);
    const storage = driverOf(cache === undefined ? new MemMapFs() : cache, 'cache');
    super(new CacheDriver(driverOf(source, 'source'), storage, clock, maxBytes));
  }

  /** The counts at this moment. */
  get stats(): CacheStats {
    return cacheOf(this).stats;
  }

  /** Forgets `path` and all below it, or everything. The source is not asked. */
  invalidate(path = '/'): Promise<void> {
    return finishAsync('invalidate', path, () => cacheOf(this).invalidate(checkPath(path)));
  }
  /** Forgets `path` and all below it, or everything. The blocking form of {@link CacheOnReadFs.invalidate}. */
  invalidateSync(this: SyncFs, path = '/'): void {
    finishSync(this.capabilities.sync, 'invalidate', path, () => cacheOf(this).invalidate(checkPath(path)));
  }
}
