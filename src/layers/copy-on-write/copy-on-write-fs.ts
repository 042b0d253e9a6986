import { MemMapFs } from '../../backends/memory/mem-map-fs';
import { finishAsync, finishSync } from '../../core/api/boundary';
import { driverOf, Fs, type SyncFs } from '../../core/api/fs';
import { checkOptions, wrongValue } from '../../core/arguments';
import type { Both } from '../../core/capabilities';
import type { Driver } from '../../core/driver/driver';
import { ROOT } from '../../core/posix/permissions';
import { cannotBlock, type Task } from '../../core/task';
import { type Change, Changes } from './commit';
import { OverlayDriver } from './driver';
import { Overlay } from './overlay';

export interface CommitOptions<Target extends Fs = Fs> {
  /** Where the changes go. Default: the base. */
  readonly target?: Target | undefined;
  /** Commit even if the base has changed under the overlay. */
  readonly force?: boolean | undefined;
}

/** A memory layer that agrees with `base` on who the user is and on which names are the same. */
function defaultLayer({ user, capabilities }: Driver): Fs {
  const caseInsensitive = !capabilities.caseSensitive;
  return new MemMapFs(user === ROOT ? { caseInsensitive } : { uid: user.uid, gid: user.gid, caseInsensitive });
}

/**
 * `base` with changes kept in `layer` until they are committed. The layer must be the overlay's alone: an empty
 * filesystem, or one that an overlay left behind. It defaults to memory.
 */
export class CopyOnWriteFs<BaseBlocks extends boolean = boolean, LayerBlocks extends boolean = true> extends Fs<
  Both<BaseBlocks, LayerBlocks>
> {
  readonly #base: Driver;
  readonly #changes: Changes;

  constructor(base: Fs<BaseBlocks>, layer?: Fs<LayerBlocks>) {
    const lower = driverOf(base, 'base');
    const upper = driverOf(layer ?? defaultLayer(lower), 'layer');
    if (upper === lower || !upper.capabilities.writable)
      throw wrongValue('layer', 'a writable filesystem other than the base', upper.name);
    const overlay = new Overlay(lower, upper);
    super(new OverlayDriver(overlay));
    this.#base = lower;
    this.#changes = new Changes(overlay);
  }

  /**
   * What differs from the base in kind, content, mode or owner, sorted by path. A removed folder is listed once, and
   * a folder is not modified by what happens inside it. The cost follows the changes, not the base.
   */
  changes(): Promise<Change[]> {
    return finishAsync('changes', undefined, () => this.#changes.list());
  }
  changesSync(this: SyncFs & CopyOnWriteFs<BaseBlocks, LayerBlocks>): Change[] {
    return finishSync(this.capabilities.sync, 'changes', undefined, () => this.#changes.list());
  }

  /**
   * Applies the changes, each file atomically. After a failure the overlay shows what it did before, and committing
   * again finishes the job. If the base has changed at a path since the overlay took it over, nothing is applied and
   * the error, ESTALE, names that path.
   */
  commit(options?: CommitOptions): Promise<void> {
    return finishAsync('commit', undefined, () => this.#commit(options, false));
  }
  commitSync(this: SyncFs & CopyOnWriteFs<BaseBlocks, LayerBlocks>, options?: CommitOptions<SyncFs>): void {
    finishSync(this.capabilities.sync, 'commit', undefined, () => this.#commit(options, true));
  }

  /** Drops the changes, and empties the layer. */
  discard(): Promise<void> {
    return finishAsync('discard', undefined, () => this.#changes.discard());
  }
  discardSync(this: SyncFs & CopyOnWriteFs<BaseBlocks, LayerBlocks>): void {
    finishSync(this.capabilities.sync, 'discard', undefined, () => this.#changes.discard());
  }

  #commit(options: CommitOptions | undefined, blocking: boolean): Task<void> {
    const { target, force = false } = checkOptions(options);
    const driver = target === undefined ? this.#base : driverOf(target, 'target');
    if (driver === driverOf(this)) throw wrongValue('target', 'another filesystem than the overlay', driver.name);
    if (blocking && !driver.capabilities.sync) cannotBlock();
    return this.#changes.commit(driver, force);
  }
}
