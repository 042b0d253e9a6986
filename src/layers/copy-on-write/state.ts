// The state that the parts of one overlay share.
import type { Driver } from '../../core/driver/driver';
import { Watchers } from '../../core/driver/watchers';
import { foldCase } from '../../core/paths';
import type { Task } from '../../core/task';
import { Baselines } from './baselines';
import { Journal } from './layer/journal';
import { Layer } from './layer/layer';
import { ViewLock } from './lock';
import { VersionedMap } from './versioned-map';
import { type MergedEntry, MergedView } from './view';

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

/** An open file or folder, which has to be told when its entry is copied up, moved or removed. */
export interface TrackedHandle {
  /** Undefined once the name is gone. */
  readonly path: string | undefined;
  readonly inLayer: boolean;
  /** Whether it is the base's entry under the name that it has there, which no discard takes away. */
  readonly isPlain: boolean;
  readonly isFolder: boolean;
  /** Its file has just been copied up. */
  reopen(): Task<void>;
  moveTo(path: string): void;
  /** Its name, which was `entry`, has been removed. */
  orphan(entry?: MergedEntry): void;
}

export class OverlayState {
  readonly layer: Layer;
  readonly journal: Journal;
  readonly lock: ViewLock;
  readonly view: MergedView;
  readonly baselines: Baselines;
  readonly handles = new Set<TrackedHandle>();
  readonly watchers = new Watchers();
  isCommitting = false;

  /** `open` runs before the first call. */
  constructor(
    readonly base: Driver,
    layer: Driver,
    readonly options: OverlayOptions,
    open: () => Task<void>,
  ) {
    const keyOf = layer.capabilities.caseSensitive ? same : foldCase;
    this.layer = new Layer(layer, options.hasPrivateLayer === true);
    this.journal = new Journal(this.layer, keyOf);
    this.lock = new ViewLock(base.capabilities.sync && layer.capabilities.sync, open);
    this.view = new MergedView(base, this.layer, this.journal, this.lock, keyOf);
    this.baselines = new Baselines(base, this.journal);
  }

  /** The paths of the layer's files and folders that are open. */
  get openPaths(): string[] {
    return [...this.handles].flatMap(({ inLayer, path }) => (inLayer && path !== undefined ? [path] : []));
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
