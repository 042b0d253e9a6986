import { finishAsync, finishSync, naming } from '../core/api/boundary';
import * as calls from '../core/api/calls';
import type { File, SyncFile } from '../core/api/file';
import { driverOf, type Fs, type SyncFs } from '../core/api/fs';
import { checkPath, wrongType, wrongValue } from '../core/arguments';
import type { Driver } from '../core/driver/driver';
import { join, randomName } from '../core/paths';
import { map, type Task } from '../core/task';

/** Sixty random bits make a clash unthinkable, and creation is exclusive, so no name is ever tried twice. */
function* newPath(driver: Driver, dir = '', prefix = ''): Task<string> {
  if (typeof prefix !== 'string') throw wrongType('prefix', 'a string', prefix);
  if (/[/\0]/.test(driver.pathType.toPortable(`.${prefix}`)))
    throw wrongValue('prefix', 'a string without slashes or null bytes', prefix);
  if (dir !== '') return join(driver.pathType.toPortable(checkPath(dir, 'dir')), prefix + randomName());
  const usual = driver.tempDirectory ?? '/tmp';
  yield* naming('mkdir', usual, () => driver.mkdirAll(usual, 0o777));
  return join(usual, prefix + randomName());
}

function* makeFile(driver: Driver, dir: string | undefined, prefix: string | undefined): Task<File> {
  const path = yield* newPath(driver, dir, prefix);
  return yield* naming('open', path, () => calls.open.run(driver, path, 'wx+', 0o600));
}

function* makeFolder(driver: Driver, dir: string | undefined, prefix: string | undefined): Task<string> {
  const path = yield* newPath(driver, dir, prefix);
  return yield* naming('mkdir', path, () => map(calls.mkdir.run(driver, path, 0o700, undefined), () => path));
}

/**
 * Creates a file with mode 600 and an unguessable name that starts with `prefix`, open for reading and writing.
 * Its path is `file.name`, and the caller removes it. `dir` defaults to the system's temp folder on the disk, and to
 * `/tmp` elsewhere, which is made if it is missing.
 */
export function tempFile<CanBlock extends boolean>(
  fs: Fs<CanBlock>,
  dir?: string,
  prefix?: string,
): Promise<File<CanBlock>> {
  return finishAsync('open', dir, () => makeFile(driverOf(fs), dir, prefix)) as Promise<File<CanBlock>>;
}

/** Creates and opens a file with an unguessable name. The blocking form of {@link tempFile}. */
export function tempFileSync(fs: SyncFs, dir?: string, prefix?: string): SyncFile {
  const driver = driverOf(fs);
  return finishSync(driver.capabilities.sync, 'open', dir, () => makeFile(driver, dir, prefix)) as SyncFile;
}

/** Creates a folder with mode 700, and returns its path. It is named and placed as by {@link tempFile}. */
export function tempDir(fs: Fs, dir?: string, prefix?: string): Promise<string> {
  return finishAsync('mkdir', dir, () => makeFolder(driverOf(fs), dir, prefix));
}

/** Creates a folder with an unguessable name, and returns its path. The blocking form of {@link tempDir}. */
export function tempDirSync(fs: SyncFs, dir?: string, prefix?: string): string {
  const driver = driverOf(fs);
  return finishSync(driver.capabilities.sync, 'mkdir', dir, () => makeFolder(driver, dir, prefix));
}
