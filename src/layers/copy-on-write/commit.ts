import { Lock } from '../../core/concurrency';
import type { Driver } from '../../core/driver/driver';
import type { ChangeKind } from '../../core/driver/watchers';
import { map, nothing, type Task } from '../../core/task';
import { Application } from './apply';
import { checkConflicts } from './conflicts';
import { Differences } from './differences';
import type { Overlay } from './overlay';

export interface Change {
  readonly path: string;
  readonly kind: ChangeKind;
}

const REVERSED = { added: 'removed', modified: 'modified', removed: 'added' } as const;

/** What is done with an overlay's changes as a whole: listing, committing and discarding them. */
export class Changes {
  private readonly commits = new Lock();

  constructor(private readonly overlay: Overlay) {}

  list(): Task<Change[]> {
    const finding = this.overlay.turns.look(() => new Differences(this.overlay).find());
    return map(finding, (differences) => differences.flatMap(({ path, kind }) => (kind ? [{ path, kind }] : [])));
  }

  commit(target: Driver, force: boolean): Task<void> {
    return this.commits.run(() => this.commitAlone(target, force));
  }

  discard(): Task<void> {
    return this.commits.run(() => this.discardAlone());
  }

  private *commitAlone(target: Driver, force: boolean): Task<void> {
    const { overlay } = this;
    const { turns } = overlay;
    const { epoch } = turns;
    const wasInUse = overlay.isLayerInUse;
    const differences = yield* turns.look(() => new Differences(overlay).find());
    if (!force) yield* checkConflicts(overlay, differences);
    try {
      yield* new Application(overlay, target).run(differences);
    } finally {
      overlay.view.forget();
    }
    // Another target may be the base under another name, such as the disk below a read-only view of it.
    if (target !== overlay.base && (yield* this.list()).length > 0) return;
    // The layer stays if it may hold, or be about to get, something that the base has not.
    const isSpent = (): boolean => turns.epoch === epoch + 1 && !wasInUse && !overlay.isLayerInUse;
    yield* turns.change(() => (isSpent() ? this.clear() : nothing));
  }

  private *discardAlone(): Task<void> {
    const { turns, watchers } = this.overlay;
    const undone = watchers.active ? yield* this.list() : [];
    yield* turns.change(() => this.clear());
    for (const { path, kind } of undone) watchers.report(REVERSED[kind], path);
  }

  private *clear(): Task<void> {
    const { layer, journal, view, handles } = this.overlay;
    try {
      yield* layer.clear();
      yield* journal.clear();
    } finally {
      view.identities.clear();
      view.forget();
      for (const handle of handles) if (handle.inLayer && handle.path !== '/') handle.part();
    }
  }
}
