import { tmpdir } from 'node:os';
import type { FileTree } from '../backends/memory/json';
import { hostPaths } from '../backends/os/host-paths';
import { naming } from '../core/api/boundary';
import { driverOf, type Fs, isFs } from '../core/api/fs';
import { wrongType } from '../core/arguments';
import { runSync } from '../core/task';
import type { CopyOnWriteFs } from '../layers/copy-on-write/copy-on-write-fs';
import { createAdapter } from '../node/adapter';
import { withoutFaults } from '../testing/fault/driver';
import { layOverDisk } from './lay-files';
import { activate } from './patch';

const { fromHost } = hostPaths();

/** An overlay cannot hold a device, and what is written to these changes no file. */
const STANDARD_DEVICES = ['/dev/null', '/dev/stdin', '/dev/stdout', '/dev/stderr'];

export interface FsMock<F extends Fs = Fs> extends Disposable {
  /** What node:fs acts on. It can still be read after `restore`. */
  readonly fs: F;
  /** Gives node:fs back to the mock that was there before, or to the disk. A second call does nothing. */
  restore(): void;
}

/**
 * Sends node:fs and node:fs/promises, however they were imported, to memory until `restore()`.
 *
 * `files` are laid over the real disk: other reads fall through, and every write stays in memory. Relative keys start
 * at the working directory. `fs.changes()` on the result lists what has been written since.
 */
export function mockFs(files?: FileTree): FsMock<CopyOnWriteFs<true>>;
/** `fs` replaces the disk wholly. The working directory and the temp folder are made in it if they are missing. */
export function mockFs<F extends Fs>(fs: F): FsMock<F>;
export function mockFs(filesOrFs: FileTree | Fs = {}): FsMock {
  if (isFs(filesOrFs)) {
    makeUsualFolders(filesOrFs);
    return install(filesOrFs, []);
  }
  // A Map, a promise or another library's filesystem has no keys, and would pass for an empty tree.
  const prototype = typeof filesOrFs === 'object' && filesOrFs !== null ? Object.getPrototypeOf(filesOrFs) : undefined;
  if (prototype === undefined || (prototype && Object.getPrototypeOf(prototype))) {
    throw wrongType('files', 'a plain object of files by path, or a stratafs filesystem', filesOrFs);
  }
  const devices = STANDARD_DEVICES.filter((path) => !Object.hasOwn(filesOrFs, path));
  return install(layOverDisk(filesOrFs), devices);
}

function install(fs: Fs, devices: readonly unknown[]): FsMock {
  const adapter = createAdapter(fs, { cwd: () => process.cwd() });
  const restore = activate({ ...adapter, letsThrough: (path) => devices.includes(path) });
  return { fs, restore, [Symbol.dispose]: restore };
}

function makeUsualFolders(fs: Fs): void {
  const driver = withoutFaults(driverOf(fs));
  if (!driver.capabilities.writable || !driver.capabilities.sync) return;
  for (const dir of [process.cwd(), tmpdir()])
    runSync(naming('mkdir', dir, () => driver.mkdirAll(fromHost(dir), 0o777)));
}
