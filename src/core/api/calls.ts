// Each method of Fs, once: its arguments checked, and the driver calls it takes.
import { checkEncoding, checkFlags, checkId, checkMode, checkOffset, checkPath, checkTime } from '../arguments';
import { asBytes, type Bytes, type Data, decode, type Encoding } from '../bytes';
import type { Driver } from '../driver/driver';
import { OpenFile } from '../driver/open-file';
import { type FileInfo, named } from '../file-info';
import { APPEND, O_RDONLY, type OpenFlags, REPLACE } from '../flags';
import { baseName } from '../paths';
import { done, map, type Task } from '../task';
import type { Call } from './boundary';
import { File } from './file';
import { type DataStream, type WriteOptions, writeFile as write } from './write-file';

export type Time = Date | number;

function call<B, C, T>(
  syscall: string,
  run: (driver: Driver, path: string, second: B, third: C) => Task<T>,
  hasDest = false,
): Call<string, B, C, T> {
  return { syscall, hasDest, run };
}

/** A caller's path, checked and in portable form. */
function pathFor(driver: Driver, path: string, name?: string): string {
  return driver.pathType.toPortable(checkPath(path, name));
}

function statAs(driver: Driver, path: string, follow: boolean): Task<FileInfo> {
  const portable = pathFor(driver, path);
  return map(driver.stat(portable, follow), (info) => named(info, baseName(portable)));
}

export const open = call('open', (driver, path, flags: OpenFlags = 'r', mode: number = 0o666) => {
  const parsed = checkFlags(flags);
  const portable = pathFor(driver, path);
  const opening = driver.open(portable, parsed, checkMode(mode));
  return map(opening, (handle) => new File(path, new OpenFile(handle, parsed), driver.capabilities.sync, portable));
});

export const mkdir = call('mkdir', (driver, path, mode: number = 0o777) =>
  driver.mkdir(pathFor(driver, path), checkMode(mode)),
);

export const mkdirAll = call('mkdir', (driver, path, mode: number = 0o777) =>
  map(driver.mkdirAll(pathFor(driver, path), checkMode(mode)), (): void => {}),
);

export const remove = call('unlink', (driver, path) => driver.remove(pathFor(driver, path)));

export const removeAll = call('rm', (driver, path) => driver.removeAll(pathFor(driver, path)));

export const rename = call(
  'rename',
  (driver, from, to: string) => driver.rename(pathFor(driver, from, 'from'), pathFor(driver, to, 'to')),
  true,
);

export const stat = call('stat', (driver, path) => statAs(driver, path, true));

export const lstat = call('lstat', (driver, path) => statAs(driver, path, false));

export const chmod = call('chmod', (driver, path, mode: number) =>
  driver.chmod(pathFor(driver, path), checkMode(mode)),
);

export const chown = call('chown', (driver, path, uid: number, gid: number) =>
  driver.chown(pathFor(driver, path), checkId(uid, 'uid'), checkId(gid, 'gid'), true),
);

export const chtimes = call('utime', (driver, path, atime: Time, mtime: Time) =>
  driver.utimes(pathFor(driver, path), checkTime(atime, 'atime'), checkTime(mtime, 'mtime'), true),
);

export const symlink = call(
  'symlink',
  (driver, target, path: string) => driver.symlink(pathFor(driver, target, 'target'), pathFor(driver, path)),
  true,
);

export const readlink = call('readlink', (driver, path) =>
  map(driver.readlink(pathFor(driver, path)), driver.pathType.toResult),
);

export const link = call(
  'link',
  (driver, existing, path: string) => driver.link(pathFor(driver, existing, 'existing'), pathFor(driver, path)),
  true,
);

export const realpath = call('realpath', (driver, path) =>
  map(driver.realpath(pathFor(driver, path)), driver.pathType.toResult),
);

export const readFile = call('open', (driver, given, encoding?: Encoding): Task<Bytes | string> => {
  const path = pathFor(driver, given);
  if (encoding === undefined || encoding === null) return map(driver.readFile(path, O_RDONLY), asBytes);
  if (checkEncoding(encoding) === 'utf8') return driver.readText(path, O_RDONLY);
  return map(driver.readFile(path, O_RDONLY), (bytes) => decode(bytes, encoding));
});

export const writeFile = call('open', (driver, path, data: Data | DataStream, options?: WriteOptions) =>
  write(driver, pathFor(driver, path), data, options, REPLACE),
);

export const appendFile = call('open', (driver, path, data: Data | DataStream, options?: WriteOptions) =>
  write(driver, pathFor(driver, path), data, options, APPEND),
);

export const truncate = call('open', (driver, path, size: number = 0) =>
  driver.truncate(pathFor(driver, path), checkOffset(size, 'size')),
);

export const readDir = call('scandir', (driver, path) => driver.readDir(pathFor(driver, path)));

const no = done(false);

export const exists = call('stat', (driver, path) => (path === '' ? no : driver.exists(pathFor(driver, path), true)));

export const dirExists = call('stat', (driver, path) =>
  path === '' ? no : map(driver.probe(pathFor(driver, path), true), (info) => info?.type === 'directory'),
);

export const isDir = call('stat', (driver, path) =>
  map(driver.stat(pathFor(driver, path), true), (info) => info.isDirectory()),
);

export const isEmpty = call('stat', function* (driver, path): Task<boolean> {
  const info = yield* driver.stat(pathFor(driver, path), true);
  return (info.isDirectory() ? (yield* driver.readDir(pathFor(driver, path))).length : info.size) === 0;
});
