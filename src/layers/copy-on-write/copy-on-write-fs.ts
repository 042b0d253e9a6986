// The overlay: a base that is only read, a layer that takes the changes, and the methods to review and commit them.

import { MemMapFs } from '../../backends/memory/mem-map-fs';
import type { MemMapFsOptions } from '../../backends/memory/settings';
import { finishAsync, finishSync } from '../../core/api/boundary';
import { driverOf, Fs, type SyncFs } from '../../core/api/fs';
import { wrongType, wrongValue } from '../../core/arguments';
import type { Both } from '../../core/capabilities';
import type { Driver } from '../../core/driver/driver';
import { isDriverError } from '../../core/driver-error';
import { ROOT } from '../../core/posix/permissions';
import { runSync, type Task } from '../../core/task';
import { refuseOptions } from '../../core/unsafe-options';
import { warnOfExtra } from '../../core/warnings';
import type { Conflict } from './commit/conflicts';
import { OverlayDriver } from './driver';
import { openOverlay } from './open';
import type { ChangesOptions, CommitOptions, ConflictsOptions, DiscardOptions, Paths } from './options';
import { Overlay } from './overlay';
import type { Change, RenameChange } from './review/changes';
import type { Checkpoint } from './review/checkpoints';
import { Review } from './review/review';
import { isSameRoot } from './same-root';
import type { OverlayOptions } from './state';

/** A memory layer that agrees with `base` on who the user is and on which names are the same. */
export function memoryLayerFor({ user, capabilities }: Driver, limits?: MemMapFsOptions): MemMapFs {
  const owner = user === ROOT ? {} : { uid: user.uid, gid: user.gid };
  return new MemMapFs({ ...limits, ...owner, platform: 'linux', caseInsensitive: !capabilities.caseSensitive });
}

/** The inside of an overlay, from either build of this package. */
export function reviewOf(fs: Fs, name = 'overlay'): Review {
  const driver = driverOf(fs, name);
  if (!('overlay' in driver)) throw wrongType(name, 'a CopyOnWriteFs or a sandbox', fs);
  return new Review(driver as OverlayDriver);
}

/** Where that takes waiting, or the folder is not there yet, the overlay's first call looks. */
function isKnownToBeSame(base: Driver, layer: Driver): boolean {
  try {
    return base === layer || (base.capabilities.sync && layer.capabilities.sync && runSync(isSameRoot(base, layer)));
  } catch (error) {
    if (isDriverError(error)) return false;
    throw error;
  }
}

/**
 * An overlay, which shows `base` and keeps every change in `layer` until it is committed. The layer defaults to memory.
 * It must be the overlay's alone: an empty filesystem, or one that an overlay left behind. For a real folder,
 * `openSandbox` builds the whole stack.
 *
 * @example
 * const base = MemMapFs.from({ '/README.md': 'old' });
 * const fs = new CopyOnWriteFs(base);
 * await fs.writeFile('/README.md', 'new');
 * await fs.changes(); // => [{ path: '/README.md', kind: 'modified' }]
 * await fs.commit();
 * base.toJSON(); // => { '/README.md': 'new' }
 */
export class CopyOnWriteFs<BaseBlocks extends boolean = boolean, LayerBlocks extends boolean = true> extends Fs<
  Both<BaseBlocks, LayerBlocks>
> {
  constructor(base: Fs<BaseBlocks>, layer?: Fs<LayerBlocks>);
  /** @internal */
  constructor(base: Fs<BaseBlocks>, layer: Fs<LayerBlocks>, options: OverlayOptions & { name: string });
  constructor(base: Fs<BaseBlocks>, layer?: Fs<LayerBlocks>, third?: OverlayOptions & { name: string }) {
    const options = third?.hasPrivateLayer === undefined ? undefined : third;
    if (!options) {
      refuseOptions(Object(third), ['hide', 'readOnly'], 'only openSandbox takes it');
      warnOfExtra('CopyOnWriteFs', third, 'For quotas and saved state, use openSandbox.');
    }
    const lower = driverOf(base, 'base');
    const upper = driverOf(layer ?? memoryLayerFor(lower), 'layer');
    if (!upper.capabilities.writable || (layer && isKnownToBeSame(lower, upper)))
      throw wrongValue(
        'layer',
        "a writable filesystem other than the base, and not in the base's own folder",
        upper.name,
      );
    const overlay = new Overlay(lower, upper, options ?? { hasPrivateLayer: !layer }, openOverlay);
    super(new OverlayDriver(overlay, options?.name ?? 'CopyOnWriteFs'));
  }

  /**
   * What differs from the base in kind, content, mode or owner, sorted by path. A removed folder is listed once, and
   * a folder is not modified by what happens inside it. The cost follows the changes, not the base.
   */
  changes(): Promise<Change[]>;
  /** With `renames`, a moved entry is one change, however much it holds. */
  changes(options: ChangesOptions | Paths | undefined): Promise<(Change | RenameChange)[]>;
  changes(options?: ChangesOptions | Paths): Promise<(Change | RenameChange)[]> {
    return finishAsync('changes', undefined, () => reviewOf(this).changes(options));
  }
  /**
   * What differs from the base in kind, content, mode or owner, sorted by path. The blocking form of
   * {@link CopyOnWriteFs.changes}.
   */
  changesSync(this: SyncFs & CopyOnWriteFs<BaseBlocks, LayerBlocks>): Change[];
  /** With `renames`, a moved entry is one change, however much it holds. */
  changesSync(this: SyncFs, options: ChangesOptions | Paths | undefined): (Change | RenameChange)[];
  changesSync(options?: ChangesOptions | Paths): (Change | RenameChange)[] {
    return blocking(this, 'changes', (review) => review.changes(options));
  }

  /** All that would stop a commit with the same options, sorted by path. It changes nothing. */
  conflicts(options?: ConflictsOptions | Paths): Promise<Conflict[]> {
    return finishAsync('conflicts', undefined, () => reviewOf(this).conflicts(options, false));
  }
  /**
   * All that would stop a commit with the same options, sorted by path. The blocking form of
   * {@link CopyOnWriteFs.conflicts}.
   */
  conflictsSync(this: SyncFs, options?: ConflictsOptions<SyncFs> | Paths): Conflict[] {
    return blocking(this, 'conflicts', (review) => review.conflicts(options, true));
  }

  /** Checks all that a commit would, changes nothing, and gives the changes that it would apply. */
  commit(options: CommitOptions & { readonly dryRun: true }): Promise<Change[]>;
  /**
   * Applies the changes. At every moment, each file of the base that is not to be deleted or replaced is whole, at its
   * old path or its new one. After a failure the overlay shows what it did before, and committing again ends the job.
   *
   * @throws A `ConflictError`, with nothing changed, if anything stands in the way. Its code is ESTALE if that is
   * someone else's change to the base.
   */
  commit(options?: CommitOptions): Promise<void>;
  /** Applies the changes at `paths`. The rest stay pending. */
  commit(paths: Paths): Promise<void>;
  commit(options?: CommitOptions | Paths, ...extra: unknown[]): Promise<unknown> {
    return finishAsync('commit', undefined, () => reviewOf(this).commit(options, extra, false));
  }
  /** Checks all that a commit would, changes nothing, and gives the changes that it would apply. */
  commitSync(this: SyncFs, options: CommitOptions<SyncFs> & { readonly dryRun: true }): Change[];
  /** Applies the changes. The blocking form of {@link CopyOnWriteFs.commit}. */
  commitSync(this: SyncFs & CopyOnWriteFs<BaseBlocks, LayerBlocks>, options?: CommitOptions<SyncFs>): void;
  /** Applies the changes at `paths`. The rest stay pending. */
  commitSync(this: SyncFs, paths: Paths): void;
  commitSync(options?: CommitOptions | Paths, ...extra: unknown[]): unknown {
    return blocking(this, 'commit', (review) => review.commit(options, extra, true));
  }

  /** Drops the changes, and empties the layer. */
  discard(): Promise<void>;
  /** Drops the changes at some paths, so that they show the base again. */
  discard(options: DiscardOptions | Paths | undefined): Promise<void>;
  discard(options?: DiscardOptions | Paths, ...extra: unknown[]): Promise<void> {
    return finishAsync('discard', undefined, () => reviewOf(this).discard(options, extra, false));
  }
  /** Drops the changes, and empties the layer. The blocking form of {@link CopyOnWriteFs.discard}. */
  discardSync(this: SyncFs & CopyOnWriteFs<BaseBlocks, LayerBlocks>): void;
  /** Drops the changes at some paths, so that they show the base again. */
  discardSync(this: SyncFs, options: DiscardOptions | Paths | undefined): void;
  discardSync(options?: DiscardOptions | Paths, ...extra: unknown[]): void {
    blocking(this, 'discard', (review) => review.discard(options, extra, true));
  }

  /**
   * Notes the present changes, for {@link rollback}. It takes constant time in memory, and copies a layer on disk.
   *
   * @example
   * const fs = new CopyOnWriteFs(MemMapFs.from({ '/a': 'keep' }));
   * const checkpoint = await fs.checkpoint();
   * await fs.remove('/a');
   * await fs.rollback(checkpoint);
   * await fs.exists('/a'); // => true
   */
  checkpoint(): Promise<Checkpoint> {
    return finishAsync('checkpoint', undefined, () => reviewOf(this).checkpoint(false));
  }
  /** Notes the present changes, for {@link rollback}. The blocking form of {@link CopyOnWriteFs.checkpoint}. */
  checkpointSync(this: SyncFs): Checkpoint {
    return blocking(this, 'checkpoint', (review) => review.checkpoint(true));
  }

  /**
   * Returns to a checkpoint, earlier or later. This can be done many times, until the next commit.
   *
   * @throws EINVAL for a checkpoint of another overlay, or from before a commit.
   */
  rollback(checkpoint: Checkpoint): Promise<void> {
    return finishAsync('rollback', undefined, () => reviewOf(this).rollback(checkpoint, false));
  }
  /** Returns to a checkpoint, earlier or later. The blocking form of {@link CopyOnWriteFs.rollback}. */
  rollbackSync(this: SyncFs, checkpoint: Checkpoint): void {
    blocking(this, 'rollback', (review) => review.rollback(checkpoint, true));
  }
}

function blocking<T>(fs: Fs, syscall: string, work: (review: Review) => Task<T>): T {
  return finishSync(fs.capabilities.sync, syscall, undefined, () => work(reviewOf(fs)));
}
