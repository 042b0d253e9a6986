// A commit from end to end: plan, stage, apply. docs/copy-on-write.md says what it promises at each moment.
import { inBatch } from '../../../core/driver/batch';
import type { Driver } from '../../../core/driver/driver';
import { DriverError, hasCode } from '../../../core/driver-error';
import { dirName, isWithin, randomName } from '../../../core/paths';
import { asCommit } from '../../../core/staging';
import { nothing, quietly, type Task } from '../../../core/task';
import type { Overlay } from '../overlay';
import { listChanges } from '../review/changes';
import { type Difference, findDifferences } from '../review/differences';
import { type PathSet, selectToCommit } from '../review/selection';
import { isSameRoot } from '../same-root';
import { Application, type ApplyHooks } from './apply';
import { type Conflict, conflictError } from './conflicts';
import type { Layout, Write } from './layout';
import { planCommit } from './plan';
import { CommitRecord } from './record';
import { recoverFolder, recoverOverlay } from './recover';
import { prune, rebaseline } from './settle';
import { PlanOutdated, Writer } from './stage';
import { mapPaths, type Steps } from './steps';
import { chooseWitnesses } from './witnesses';

/** How often a commit starts again because the overlay was changed under it. */
const MAX_PLANS = 3;

/** How far a commit has come. `done` and `total` count entries, anew in each phase. */
export interface CommitProgress {
  /** The step that the commit is in: checking, writing the new content, or putting it in place. */
  readonly phase: 'plan' | 'stage' | 'apply';
  /** The number of entries that this phase has finished. */
  readonly done: number;
  /** The number of entries in this phase. */
  readonly total: number;
  /** The entry that has just been dealt with. */
  readonly path?: string | undefined;
}

export interface CommitRequest {
  readonly target: Driver;
  readonly force: boolean;
  /** Finds the paths to commit. Without it, all are. */
  readonly name?: (() => Task<PathSet>) | undefined;
  readonly onProgress?: ((progress: CommitProgress) => void) | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface Preview {
  readonly isBase: boolean;
  readonly all: readonly Difference[];
  readonly selected: readonly Difference[];
  readonly conflicts: Conflict[];
  readonly layout: Layout;
}

/** The plan alone. `target` is the request's, or a batch of it. */
export function* preview(overlay: Overlay, request: CommitRequest, target = request.target, id = ''): Task<Preview> {
  const isBase = request.target === overlay.base || (yield* isSameRoot(request.target, overlay.base));
  const all = yield* findDifferences(overlay, isBase, request.target === overlay.base ? target : overlay.base);
  const selected = request.name ? selectToCommit(all, yield* request.name()) : all;
  const plan = yield* planCommit(overlay, { id, target, isBase, force: request.force, all, selected });
  return { ...plan, isBase, all, selected };
}

export function* commit(overlay: Overlay, request: CommitRequest): Task<void> {
  overlay.isCommitting = true;
  try {
    for (let plans = 1; ; plans++) {
      try {
        return yield* new Commit(overlay, request).run();
      } catch (error) {
        if (!(error instanceof PlanOutdated)) throw error;
        if (plans === MAX_PLANS)
          throw new DriverError('EBUSY', { detail: 'the overlay kept changing during the commit' });
      }
    }
  } finally {
    overlay.isCommitting = false;
  }
}

class Commit {
  private readonly id = randomName();
  /** The overlay's paths whose steps have been taken. */
  private readonly landed = new Set<string>();
  private readonly changeCount: number;
  private readonly openAtStart: string[];
  private plan: Preview | undefined;
  private writer: Writer | undefined;
  private hasApplied = false;

  constructor(
    private readonly overlay: Overlay,
    private readonly request: CommitRequest,
  ) {
    this.changeCount = overlay.edits.copyUp.changeCount;
    this.openAtStart = overlay.openPaths;
  }

  *run(): Task<void> {
    const { overlay, request } = this;
    request.signal?.throwIfAborted();
    if (yield* isSameRoot(request.target, overlay.base))
      yield* overlay.lock.write(() => recoverOverlay(overlay, request.target));
    try {
      yield* asCommit(this.id, () => inBatch(request.target, (target) => this.planStageApply(target)));
    } catch (error) {
      if (this.hasApplied) yield* quietly(() => this.settle(false));
      throw error;
    }
    yield* this.settle(true);
  }

  private *planStageApply(target: Driver): Task<void> {
    const { overlay, request } = this;
    const { signal, force } = request;

    const plan = yield* preview(overlay, request, target, this.id);
    if (plan.conflicts.length > 0) throw conflictError(plan.conflicts);
    const { layout } = plan;
    const { steps } = layout;
    const total = plan.selected.filter(({ isPending }) => isPending).length;
    request.onProgress?.({ phase: 'plan', done: total, total });
    signal?.throwIfAborted();
    this.plan = plan;

    let wrote = this.progress('stage', layout.staged.length);
    const writer = new Writer(overlay, target, {
      proceed: () => signal?.throwIfAborted(),
      wrote: ({ path }) => wrote(path),
    });
    const record = new CommitRecord(target, this.id);
    const hooks = this.hooks(plan, () => this.writeDirect(application, writer, target));
    const application = new Application(target, record, steps, { force, hooks });
    this.writer = writer;
    try {
      yield* this.begin(record, application, target);
      yield* writer.stage(layout.staged);
      signal?.throwIfAborted();

      wrote = () => {};
      this.hasApplied = true;
      if (plan.isBase) yield* overlay.lock.write(() => overlay.checkpoints.dropAll());
      yield* application.run();
    } catch (error) {
      // If this fails too, the record stays, and the next commit or overlay does it.
      yield* quietly(() => this.ending(application.abandon(false)));
      throw error;
    }
    yield* this.ending(nothing);
  }

  /** Writes the record, where a crash could leave something to put right. */
  private *begin(record: CommitRecord, application: Application, target: Driver): Task<void> {
    const { journal } = this.overlay;
    const { layout, selected, isBase } = this.plan as Preview;
    // Direct writes cannot be made by another process, and nothing may be removed without them.
    const steps = layout.direct.length > 0 ? { ...layout.steps, removals: [], attributes: [] } : layout.steps;
    const renames = steps.rounds.flat();
    if (steps.staged.length + renames.length + steps.locked.length === 0) return;
    const folders = recordFolders(target, steps, [...layout.stagingFolders.keys()]);
    if (folders[0] !== '/' || !isBase) yield* recoverFolder(target, folders[0] as string);
    let failure = yield* writeRecord(record, folders, steps);
    yield* application.unlock();
    if (failure && steps.locked.length > 0) failure = yield* writeRecord(record, folders, steps);
    // Without a record, only steps that never hide an entry of the base may be taken.
    if (failure && renames.some(({ to, path, contents }) => to !== path && !contents)) throw failure;
    if (!isBase) return;
    const commit = {
      id: this.id,
      folder: record.folder ?? '/',
      renames: renames.map(({ from, to, isFolder }) => ({ from, to, isFolder })),
      witnesses: yield* chooseWitnesses(target, selected),
      after: journal.state.relocations.all.length,
    };
    yield* this.overlay.lock.exclusive(() => journal.note([{ commit }], true));
  }

  private *ending(last: Task<void>): Task<void> {
    const { journal, lock } = this.overlay;
    yield* last;
    if (journal.state.commit?.id === this.id) yield* lock.exclusive(() => journal.note([{ commit: null }], true));
  }

  private hooks({ isBase, layout }: Preview, writeDirect: () => Task<void>): ApplyHooks {
    const { overlay, landed } = this;
    const { rounds, puts, removals } = layout.steps;
    const paths = new Set([...rounds.flat(), ...puts, ...removals, ...layout.direct].map(({ path }) => path));
    const report = this.progress('apply', paths.size);
    return {
      guard: (work) => (isBase ? overlay.lock.write(work) : work()),
      *moved({ from, to, isFolder }) {
        if (!isBase) return;
        overlay.view.forget();
        yield* overlay.journal.note([{ moved: { from, to, isFolder } }]);
        for (const path of [from, to]) yield* overlay.base.refresh(path);
      },
      landed(path, hasContent) {
        if (hasContent) landed.add(path);
        if (paths.delete(path)) report(path);
      },
      writeDirect,
    };
  }

  /** For a store whose writes appear whole. It takes the place of both staging and renaming. */
  private *writeDirect(application: Application, writer: Writer, target: Driver): Task<void> {
    const { layout } = this.plan as Preview;
    yield* writer.each(layout.direct, function* (write: Write) {
      const { path, entry, difference } = write;
      const { occupant, source } = difference;
      const isFile = entry.type === 'file' && !write.twin;
      const overwrites = isFile && difference.counterpart?.type === 'file';
      if (occupant && !overwrites) yield* application.remove({ path, contents: layout.contentsOf(difference) }, false);
      const expected = overwrites && !source ? layout.contentsOf(difference)[0]?.[1] : undefined;
      if (expected) {
        const there = yield* application.probe(path);
        // A store that moves a folder by copying may give each file a new version, so only the size is left to go by.
        const wasCopied = difference.counterpart?.path !== path && there?.size === expected.size;
        if (!wasCopied && !(yield* application.lookAgain(path, there, expected))) return;
      }
      try {
        yield* writer.write(write, overwrites);
      } catch (error) {
        if (!hasCode(error, 'EEXIST')) throw error;
        const there = yield* target.stat(path, false);
        if (there.isDirectory() && entry.type === 'directory') return application.land(path);
        if (!(yield* application.lookAgain(path, there, undefined))) return;
        yield* writer.write(write, true);
      }
      application.land(path);
    });
    application.stopIfStale();
  }

  private progress(phase: CommitProgress['phase'], total: number): (path: string) => void {
    let done = 0;
    return (path) => this.request.onProgress?.({ phase, done: ++done, total, path });
  }

  /** The layer keeps whatever the base has not got, or may be about to be given through an open file. */
  private *settle(isComplete: boolean): Task<void> {
    const { overlay, request } = this;
    const { isBase, all, selected, layout } = this.plan as Preview;
    if (request.target !== overlay.base) yield* overlay.base.refresh('/');
    overlay.view.forget();
    // Another target may be the base by a way that cannot be recognized.
    if (!isBase && (!isComplete || (yield* listChanges(overlay)).length > 0)) return;
    const tops = new Map([...layout.staged, ...layout.direct].map(({ path, top }) => [path, top]));
    const hasLanded = ({ path, kind, isWritten }: Difference): boolean =>
      isComplete || ((isWritten || kind === 'removed') && this.landed.has(tops.get(path) ?? path));
    const landed = selected.filter((each) => each.isPending && hasLanded(each));
    const { changeCount, openAtStart, writer } = this;
    yield* overlay.lock.write(function* () {
      const open = [...openAtStart, ...overlay.openPaths];
      const isQuiet = isComplete && overlay.edits.copyUp.changeCount === changeCount && !overlay.journal.state.foreign;
      const isSpent = isQuiet && open.length === 0 && landed.length === all.filter(({ isPending }) => isPending).length;
      yield* rebaseline(overlay, landed, (writer as Writer).fingerprints, !isSpent);
      if (!isBase) yield* overlay.checkpoints.dropAll();
      if (isSpent) yield* overlay.clear(false);
      else if (isQuiet && isBase) yield* prune(overlay, all, new Set(landed), open);
    });
  }
}

/** Where to try to put the record. At the root the next overlay finds it, but a whole machine's root is left alone. */
function recordFolders(target: Driver, steps: Steps, stagingFolders: readonly string[]): string[] {
  let common: string | undefined;
  mapPaths({ ...steps, locked: [], attributes: [] }, (path) => {
    common ??= dirName(path);
    while (!isWithin(common, dirName(path))) common = dirName(common);
    return path;
  });
  const near = common === undefined ? stagingFolders : [common, ...stagingFolders];
  return [...new Set(target.isHostRoot && near.length > 0 ? near : ['/', ...near])].slice(0, 3);
}

/** Returns the refusal, if none of `folders` takes it. */
function* writeRecord(record: CommitRecord, folders: readonly string[], steps: Steps): Task<unknown> {
  let refusal: unknown;
  for (const folder of folders) {
    try {
      return yield* record.write(folder, steps);
    } catch (error) {
      if (!hasCode(error, 'EACCES', 'EPERM', 'EROFS', 'ENOSPC', 'EDQUOT', 'ENOTSUP')) throw error;
      refusal = error;
    }
  }
  return refusal;
}
