// An overlay on a protected folder, with the means to review its changes and to run programs on them.
import { finishAsync, finishSync } from '../core/api/boundary';
import { driverOf, type Fs, type SyncFs } from '../core/api/fs';
import { below, isWithin } from '../core/paths';
import { nothing, type Task } from '../core/task';
import { CopyOnWriteFs, reviewOf } from '../layers/copy-on-write/copy-on-write-fs';
import type { Paths } from '../layers/copy-on-write/options';
import { type DiffOptions, makePatch } from './diff/diff';
import type { Settings } from './options';
import type { RunOptions, RunResult } from './run/options';
import { Runner } from './run/runner';

/** @internal */
export interface SandboxParts<CanBlock extends boolean> {
  readonly base: Fs<CanBlock>;
  readonly layer: SyncFs;
  readonly settings: Settings;
  /** The real path of the sandboxed folder, and other absolute paths that lead to it. */
  readonly folder: string | undefined;
  readonly aliases: readonly string[];
  readonly hiddenPaths: readonly string[];
  /** Whether the layer is a state folder, which `release` lets go of. */
  readonly isSaved: boolean;
  release(): Task<void>;
}

/** What {@link openSandbox} gives: a `CopyOnWriteFs` whose `/` is the sandboxed folder. */
export class Sandbox<CanBlock extends boolean = true> extends CopyOnWriteFs<CanBlock> {
  readonly #runner: Runner;

  /** @internal */
  constructor(parts: SandboxParts<CanBlock>) {
    const { base, layer, settings, folder, aliases, hiddenPaths, isSaved } = parts;
    const { hide, readOnly } = settings;
    const roots = folder === undefined ? [] : [folder, ...aliases];
    super(base, layer, {
      name: 'Sandbox',
      hasPrivateLayer: !isSaved,
      refusesEarly: Boolean(hide || readOnly || hiddenPaths.length > 0),
      tracksReads: true,
      linkTarget(stored) {
        const root = roots.find((each) => isWithin(each, stored));
        return root === undefined ? stored : `/${below(root, stored)}`;
      },
      close: () => this.#close(parts),
    });
    const review = reviewOf(this);
    this.#runner = new Runner({
      view: driverOf(this),
      folder,
      aliases,
      hiddenPaths,
      isHidden: hide?.matches,
      mayHideIn: hide && ((dir) => hide.reachesInto(dir)),
      isReadOnly: readOnly?.matches,
      touchedPaths: () => review.touchedPaths(),
      awaitCommit: () => review.overlay.job(false, () => nothing),
      atomically: (work) => review.atomically(work),
      markConflict: (path) => review.markConflict(path),
      setWriteTimes: (path, atimeMs, mtimeMs) => review.setWriteTimes(path, atimeMs, mtimeMs),
    });
  }

  /**
   * The changes as a patch that `git apply` takes. It is empty if no file or link has changed.
   *
   * @throws EFBIG if a changed file is larger than 64 MiB.
   */
  diff(options?: DiffOptions | Paths): Promise<string> {
    return finishAsync('diff', undefined, () => makePatch(this, options));
  }
  /** The changes as a patch that `git apply` takes. The blocking form of {@link Sandbox.diff}. */
  diffSync(this: SyncFs, options?: DiffOptions | Paths): string {
    return finishSync(this.capabilities.sync, 'diff', undefined, () => makePatch(this, options));
  }

  /**
   * Runs a program that sees the sandbox, and takes what it changes as pending changes. A non-zero exit is a result,
   * not an error. If the call rejects, the sandbox is as it was. Only the folder is protected, not the rest of the
   * machine.
   *
   * @example
   * await using box = await openSandbox('.');
   * await box.run(process.execPath, ['-e', 'fs.writeFileSync("out.txt", "hi")']);
   * await box.changes(); // => [{ path: '/out.txt', kind: 'added' }]
   * @throws ENOENT if the program or `cwd` is missing, and ENOSPC if the changes do not fit the sandbox's quota.
   */
  run(command: string, args?: readonly string[], options?: RunOptions): Promise<RunResult> {
    return this.#runner.run(command, args, options);
  }

  /** A state folder may be opened by another process from now on, so this sandbox takes no more calls. */
  *#close({ isSaved, release }: SandboxParts<CanBlock>): Task<void> {
    const { overlay } = reviewOf(this);
    yield* this.#runner.close();
    if (!isSaved) return;
    yield* overlay.job(false, () => {
      overlay.lock.close();
      return release();
    });
  }
}
