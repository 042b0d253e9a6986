// The state that the parts of one overlay share. docs/architecture.md follows a write, a rename and a commit through them.
import { Lock } from '../../core/concurrency';
import type { Driver } from '../../core/driver/driver';
import { Watchers } from '../../core/driver/watchers';
import { DriverError } from '../../core/driver-error';
import { foldCase } from '../../core/paths';
import type { Task } from '../../core/task';
import { Baselines } from './baselines';
import { Edits } from './edits';
import type { OverlayHandle } from './handle';
import { Journal } from './layer/journal';
import { Layer } from './layer/layer';
import { ViewLock } from './lock';
import { Checkpoints } from './review/checkpoints';
import { VersionedMap } from './versioned-map';
import { MergedView } from './view';

/** How a sandbox differs from a plain overlay. */
export interface OverlayOptions {
  /** The overlay has the layer to itself for good, so the journal need not be written to it. */
  readonly hasPrivateLayer?: boolean | undefined;
  /** A change that the base would never take is refused when it is made, and not only by a commit. */
  readonly refusesEarly?: boolean | undefined;
  /** A file that has changed since it was last read counts as a conflict once it is written. */
  readonly tracksReads?: boolean | undefined;
  /** Where a link with this stored target leads. */
  readonly linkTarget?: ((stored: string) => string) | undefined;
  readonly close?: (() => Task<void>) | undefined;
}

const same = (path: string): string => path;

export class Overlay {
  readonly layer: Layer;
  readonly journal: Journal;
  readonly lock: ViewLock;
  readonly view: MergedView;
  readonly baselines: Baselines;
  readonly edits = new Edits(this);
  readonly checkpoints = new Checkpoints(this);
  readonly handles = new Set<OverlayHandle>();
  readonly watchers = new Watchers();
  isCommitting = false;
  private readonly jobs = new Lock();

  /** `open` runs before the first call. */
  constructor(
    readonly base: Driver,
    layer: Driver,
    readonly options: OverlayOptions,
    open: (overlay: Overlay) => Task<void>,
  ) {
    const keyOf = layer.capabilities.caseSensitive ? same : foldCase;
    this.layer = new Layer(layer, options.hasPrivateLayer === true);
    this.journal = new Journal(this.layer, keyOf);
    this.lock = new ViewLock(base.capabilities.sync && layer.capabilities.sync, () => open(this));
    this.view = new MergedView(base, this.layer, this.journal, this.lock, keyOf);
    this.baselines = new Baselines(base, this.journal);
  }

  /** The paths of the layer's files and folders that are open. */
  get openPaths(): string[] {
    return [...this.handles].flatMap(({ inLayer, path }) => (inLayer && path !== undefined ? [path] : []));
  }

  /** Runs a commit, a discard or the like when the last one is over. A blocking one cannot wait, and is refused. */
  job<T>(isBlocking: boolean, work: () => Task<T>): Task<T> {
    if (isBlocking && this.jobs.busy)
      throw new DriverError('EBUSY', { detail: 'an async commit or discard is under way' });
    return this.jobs.run(work);
  }

  /** Under the lock: empties the layer. Checkpoints stay. */
  *clear(forgetsReads: boolean): Task<void> {
    try {
      yield* this.layer.clear();
      yield* this.journal.restore(undefined, forgetsReads);
    } finally {
      this.view.identities = new VersionedMap();
      this.forgetLayer(() => true);
    }
  }

  /** Call it after entries have left the layer by another way than `edits`. Files that are open there lose their names. */
  forgetLayer(hasLeft: (path: string) => boolean): void {
    this.view.forget();
    for (const handle of this.handles) {
      const { path, isPlain } = handle;
      if (!isPlain && path !== undefined && path !== '/' && hasLeft(path)) handle.orphan();
    }
    if (this.openPaths.length === 0) this.view.patches.clear();
  }
}
