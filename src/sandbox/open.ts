// Stacks a sandbox, from the bottom: the jail, the hidden paths, the read-only paths, and the overlay on its layer.
import { OsFs } from '../backends/os/os-fs';
import { finishAsync, finishSync, naming } from '../core/api/boundary';
import { driverOf, Fs, isFs, type SyncFs } from '../core/api/fs';
import { checkOptions, checkPath, wrongType } from '../core/arguments';
import type { Driver } from '../core/driver/driver';
import { takesBackslashes } from '../core/driver/literal-names';
import { DriverError } from '../core/driver-error';
import { below, isWithin, normalize } from '../core/paths';
import { nothing, quietly, type Task } from '../core/task';
import { BasePathFs } from '../layers/base-path/base-path-fs';
import { memoryLayerFor } from '../layers/copy-on-write/copy-on-write-fs';
import { FilterDriver } from '../layers/filter/driver';
import { type SandboxOptions, type Settings, settingsFor } from './options';
import { fromWindowsPatterns } from './patterns';
import { QuotaDriver } from './quota';
import { ReadOnlyPaths } from './read-only-paths';
import { Sandbox } from './sandbox';
import { openState, type State } from './state';

/**
 * Opens a sandbox whose `/` is the folder `dir`. No path or link leads out of it, and the folder changes only when you
 * commit. If an earlier commit there was killed, it is recovered first.
 *
 * @example
 * await using box = await openSandbox('.', { hide: ['.env'], readOnly: ['.git'] });
 * await box.writeFile('/notes.txt', 'new');
 * await box.changes(); // => [{ path: '/notes.txt', kind: 'added' }]
 * await box.commit();
 * @throws ENOENT or ENOTDIR if `dir` is no folder, and EBUSY if another sandbox has `options.state` open.
 */
export function openSandbox(dir: string, options?: SandboxOptions): Promise<Sandbox>;
/** Opens a sandbox on any filesystem. */
export function openSandbox<CanBlock extends boolean>(
  fs: Fs<CanBlock>,
  options?: SandboxOptions,
): Promise<Sandbox<CanBlock>>;
export function openSandbox(dir: string | Fs, options?: SandboxOptions): Promise<Sandbox<boolean>> {
  return finishAsync('open', typeof dir === 'string' ? dir : undefined, () => open(dir, options));
}

/** Opens a sandbox on a folder, or on a filesystem that can block. The blocking form of {@link openSandbox}. */
export function openSandboxSync(dir: string | SyncFs, options?: SandboxOptions): Sandbox {
  const canBlock = !isFs(dir) || dir.capabilities.sync;
  return finishSync(canBlock, 'open', typeof dir === 'string' ? dir : undefined, () => open(dir, options)) as Sandbox;
}

function* open(dir: string | Fs, options: SandboxOptions | undefined): Task<Sandbox<boolean>> {
  if (typeof dir !== 'string' && !isFs(dir)) throw wrongType('dir', 'a path or a stratafs filesystem', dir);
  const os = new OsFs();
  const disk = driverOf(os);
  const folder = typeof dir === 'string' ? yield* disk.realpath(disk.absolute(checkPath(dir, 'dir'))) : undefined;
  const jail = driverOf(folder === undefined ? (dir as Fs) : new BasePathFs(os, folder));
  if (!(yield* jail.stat('/', true)).isDirectory()) throw new DriverError('ENOTDIR');
  const settings = settingsFor(jail, takesBackslashes(jail) ? withPortablePatterns(options) : options);
  const onDisk = folder ?? (yield* folderBehind(jail));
  const { state: statePath } = settings;
  const state =
    statePath && (yield* naming('open', statePath, () => openState(disk, disk.absolute(statePath), onDisk)));
  try {
    const isInside = state && onDisk !== undefined && isWithin(onDisk, state.folder);
    const hiddenPaths = isInside ? [`/${below(onDisk, state.folder)}`] : [];
    const aliases = typeof dir === 'string' ? yield* aliasesOf(disk, dir, folder as string) : [];
    const box = new Sandbox({
      base: new Fs(protect(jail, settings, hiddenPaths)),
      layer: state ? diskLayer(os, state, settings) : memoryLayer(jail, settings),
      settings,
      folder,
      aliases,
      hiddenPaths,
      isSaved: Boolean(state),
      release: state ? state.release : () => nothing,
    });
    // The first call reads the saved state, and ends a commit that was killed.
    yield* driverOf(box).stat('/', true);
    return box;
  } catch (error) {
    if (state) yield* quietly(state.release);
    throw error;
  }
}

function withPortablePatterns(options: SandboxOptions | undefined): SandboxOptions {
  const given = checkOptions(options);
  return {
    ...given,
    hide: fromWindowsPatterns(given.hide, 'options.hide'),
    readOnly: fromWindowsPatterns(given.readOnly, 'options.readOnly'),
  };
}

/** The folder by the path that the user knows, if a link on the way makes that another than the real one. */
function* aliasesOf(disk: Driver, dir: string, folder: string): Task<string[]> {
  const given = normalize(disk.absolute(dir));
  return given !== folder && (yield* disk.exists(given, true)) && (yield* disk.realpath(given)) === folder
    ? [given]
    : [];
}

function* folderBehind(driver: Driver): Task<string | undefined> {
  const origin = yield* driver.origin('/');
  return origin?.driver.name === 'OsFs' ? origin.path : undefined;
}

function protect(jail: Driver, { hide, readOnly, fold }: Settings, hiddenPaths: readonly string[]): Driver {
  const paths = hiddenPaths.map(fold);
  const holdsHidden = (dir: string): boolean =>
    Boolean(hide?.namesPlaceIn(dir)) || paths.some((path) => isWithin(fold(dir), path));
  const filtered =
    hide || paths.length > 0
      ? new FilterDriver('Sandbox', jail, {
          shows: (path, info) =>
            !hide?.matches(path, info.isDirectory()) && !paths.some((top) => isWithin(top, fold(path))),
          tellsApart: (from, to) => holdsHidden(from) || holdsHidden(to),
        })
      : jail;
  return readOnly ? new ReadOnlyPaths(filtered, readOnly) : filtered;
}

function memoryLayer(base: Driver, { limits }: Settings): SyncFs {
  return memoryLayerFor(base, { maxBytes: limits.bytes, maxEntries: limits.entries });
}

function diskLayer(os: OsFs, state: State, { limits }: Settings): SyncFs {
  const layer = new BasePathFs(os, state.layer);
  const isLimited = Math.min(limits.bytes, limits.entries) < Number.POSITIVE_INFINITY;
  return isLimited ? new Fs(new QuotaDriver(driverOf(layer), limits)) : layer;
}
