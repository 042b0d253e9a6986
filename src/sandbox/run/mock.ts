// `mock.run`: runs a program in the working directory as a mock shows it.
import { resolve } from 'node:path';
import { driverOf, type Fs, type SyncFs } from '../../core/api/fs';
import { wrongValue } from '../../core/arguments';
import { below, isWithin } from '../../core/paths';
import { runSync, type Task } from '../../core/task';
import { BasePathFs } from '../../layers/base-path/base-path-fs';
import { type CopyOnWriteFs, reviewOf } from '../../layers/copy-on-write/copy-on-write-fs';
import { disk, fromHost, lookAt, toHost } from './host';
import type { RunOptions, RunResult } from './options';
import { Runner } from './runner';
import type { Workspace } from './workspace';

export interface Mocked {
  readonly fs: Fs;
  /** The working directory, as a path of `fs`. */
  readonly cwd: string;
  /** Every overlay between `fs` and the real disk, or undefined if the disk does not show through. */
  readonly overlays: readonly CopyOnWriteFs[] | undefined;
}

/** For each mock, a runner for each working directory, so that a temp copy serves many runs. */
const runners = new WeakMap<Fs, Map<string, Runner>>();

function workspaceOf({ fs, cwd, overlays }: Mocked, root: string): Workspace {
  const isOnDisk = overlays !== undefined && lookAt(root)?.isDirectory() && disk.realpathSync(root) === root;
  return {
    view: driverOf(new BasePathFs(fs, root)),
    folder: isOnDisk ? root : undefined,
    aliases: [root, cwd],
    *touchedPaths(): Task<string[]> {
      const touched: string[][] = [];
      for (const overlay of overlays ?? []) touched.push(yield* reviewOf(overlay).touchedPaths());
      return touched.flat().flatMap((path) => (isWithin(root, path) ? [`/${below(root, path)}`] : []));
    },
    atomically: (work) => ('overlay' in driverOf(fs) ? reviewOf(fs).atomically(work) : work()),
  };
}

/** The program sees the mock's view of the working directory, and what it changes there lands in the mock. */
export async function runInMock(
  mocked: Mocked,
  command: string,
  args?: readonly string[],
  options?: RunOptions,
): Promise<RunResult> {
  const { fs } = mocked;
  // Blocking where it can, so that a `restore()` right after the call finds the run.
  const root = fs.capabilities.sync ? (fs as SyncFs).realpathSync(mocked.cwd) : await fs.realpath(mocked.cwd);
  // Code under a mock knows the host's paths, not those of a sandbox.
  const inView = (cwd: string): string => {
    const path = fromHost(resolve(toHost(mocked.cwd), cwd));
    const top = [root, mocked.cwd].find((each) => isWithin(each, path));
    if (top === undefined) throw wrongValue('options.cwd', 'a folder inside the working directory', cwd);
    return `/${below(top, path)}`;
  };
  const own = runners.get(fs) ?? new Map<string, Runner>();
  const runner = own.get(root) ?? new Runner(workspaceOf(mocked, root));
  runners.set(fs, own.set(root, runner));
  return runner.run(
    command,
    args,
    typeof options?.cwd === 'string' ? { ...options, cwd: inView(options.cwd) } : options,
  );
}

/** Ends the mock's running programs and removes its temp copies. */
export function endRunsInMock(fs: Fs): void {
  for (const runner of runners.get(fs)?.values() ?? []) runSync(runner.close());
  runners.delete(fs);
}
