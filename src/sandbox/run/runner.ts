// Runs programs in a workspace: takes a snapshot, shows it in a workdir, runs the program, and takes its changes in.

import { finishAsync } from '../../core/api/boundary';
import { checkPath } from '../../core/arguments';
import { DriverError } from '../../core/driver-error';
import { FsError, toFsError } from '../../core/fs-error';
import { io, type Task } from '../../core/task';
import { atOnce } from './content';
import { CopyWorkdir, Mirror } from './copy/workdir';
import { modeOf, Pacer } from './host';
import { takeIn } from './intake/intake';
import { checkRun, type RunOptions, type RunRequest, type RunResult } from './options';
import { HiddenSearch } from './overlay/hidden';
import { NoOverlay } from './overlay/mount';
import { OverlayWorkdir } from './overlay/workdir';
import { runProgram, withResult } from './program';
import { Snapshot } from './snapshot';
import type { Edit, Workdir } from './workdir';
import type { Workspace } from './workspace';

/** Whether a program has plainly changed nothing. */
function isEmpty({ info, children, removed }: Edit, snapshot: Snapshot): boolean {
  return children.length + removed.length === 0 && modeOf(info) === modeOf(snapshot.look('/') ?? info);
}

/** Settles when `promise` does, or rejects as soon as `signal` aborts. */
function unlessAborted(promise: Promise<unknown>, signal: AbortSignal): Promise<unknown> {
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => reject(signal.reason));
    promise.then(resolve);
  });
}

/** Runs take turns, so that each sees what the one before it has left. */
export class Runner {
  private readonly hiddenSearch: HiddenSearch;
  /** One for each run that is waiting or under way. */
  private readonly aborters = new Set<AbortController>();
  private lastTurn: Promise<unknown> = Promise.resolve();
  private current: Workdir | undefined;
  private mirror: Mirror | undefined;
  private overlayFailed = false;

  constructor(private readonly workspace: Workspace) {
    this.hiddenSearch = new HiddenSearch(workspace);
  }

  /** If it rejects, the workspace is as it was. */
  async run(command: string, args?: readonly string[], options?: RunOptions): Promise<RunResult> {
    const request = checkRun(command, args, options);
    request.signal?.throwIfAborted();
    const aborter = new AbortController();
    const abort = (): void => aborter.abort(request.signal?.reason);
    request.signal?.addEventListener('abort', abort);
    this.aborters.add(aborter);
    const run = unlessAborted(this.lastTurn, aborter.signal).then(() => this.runNow(request, aborter.signal));
    this.lastTurn = Promise.allSettled([this.lastTurn, run]).then(() => {});
    try {
      return await run;
    } catch (error) {
      throw toFsError(error, 'run');
    } finally {
      this.aborters.delete(aborter);
      request.signal?.removeEventListener('abort', abort);
    }
  }

  /** Ends every run, which then rejects with ECANCELED, and removes the temp copy. A later run starts afresh. */
  close(): Task<void> {
    const cancel = (): void => {
      const reason = new FsError('ECANCELED', { syscall: 'run', detail: 'the sandbox was closed' });
      for (const aborter of this.aborters) aborter.abort(reason);
    };
    return io(
      () => {
        cancel();
        for (const holder of [this.current, this.mirror]) holder?.scratch.removeSync();
        this.mirror = undefined;
      },
      () => {
        cancel();
        const closed = this.lastTurn.then(() => this.dropMirror());
        this.lastTurn = closed.catch(() => {});
        return closed;
      },
    );
  }

  private async runNow(given: RunRequest, signal: AbortSignal): Promise<RunResult> {
    const { workspace } = this;
    const { view } = workspace;
    const request = { ...given, cwd: await finishAsync('chdir', given.cwd, () => this.findFolder(given.cwd)) };
    const snapshot = await finishAsync('run', undefined, function* () {
      if (workspace.awaitCommit) yield* workspace.awaitCommit();
      return yield* atOnce(view, () => Snapshot.take(workspace));
    });
    const workdir = await this.openWorkdir(snapshot, request, new Pacer(signal));
    this.current = workdir;
    try {
      const result = await runProgram(request, workdir, signal);
      try {
        const edits = await workdir.edits();
        if (isEmpty(edits, snapshot)) return result;
        const endedAt = await workdir.scratch.tick();
        signal.throwIfAborted();
        const intake = () => atOnce(view, () => takeIn(snapshot, workdir, edits, endedAt));
        return { ...result, refused: await finishAsync('run', undefined, () => workspace.atomically(intake)) };
      } catch (error) {
        throw signal.aborted ? signal.reason : withResult(error, result);
      }
    } finally {
      this.current = undefined;
      await workdir.release();
    }
  }

  private *findFolder(path: string): Task<string> {
    const { view } = this.workspace;
    const real = yield* view.realpath(checkPath(path, 'options.cwd'));
    if (!(yield* view.stat(real, false)).isDirectory()) throw new DriverError('ENOTDIR');
    return real;
  }

  private async openWorkdir(snapshot: Snapshot, request: RunRequest, pacer: Pacer): Promise<Workdir> {
    const { strategy } = request;
    if (strategy === 'overlay' || (strategy === undefined && !this.overlayFailed)) {
      try {
        return await OverlayWorkdir.open(snapshot, this.hiddenSearch, request, pacer);
      } catch (error) {
        if (!(error instanceof NoOverlay) || strategy === 'overlay') throw error;
        this.overlayFailed = true;
      }
    }
    if (!this.mirror?.scratch.exists) await this.dropMirror();
    this.mirror ??= new Mirror(this.workspace);
    try {
      return await CopyWorkdir.open(snapshot, this.mirror, request, pacer);
    } catch (error) {
      // A copy that has filled the disk is better gone.
      await this.dropMirror();
      throw error;
    }
  }

  private async dropMirror(): Promise<void> {
    const { mirror } = this;
    this.mirror = undefined;
    await mirror?.scratch.remove();
  }
}
