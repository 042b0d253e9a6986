// Each method of Fs, once: its arguments checked, and the driver calls it takes.
import {
  checkEncoding,
  checkFlags,
  checkId,
  checkMode,
  checkOffset,
  checkPath,
  checkSignal,
  checkTime,
  wrongValue,
} from '../arguments';
import { asBytes, type Bytes, type Data, decode, type Encoding } from '../bytes';
import type { Driver } from '../driver/driver';
import { OpenFile } from '../driver/open-file';
import { type FileInfo, namedAfter } from '../file-info';
import { APPEND, O_RDONLY, type OpenFlags, REPLACE } from '../flags';
import { POSIX_PATHS } from '../path-type';
import { done, map, type Task } from '../task';
import { warnOfUnknown } from '../warnings';
import type { Method } from './boundary';
import { File } from './file';
import { warnOfOptions } from './node-habits';
import { type DataStream, type WriteOptions, writeFile as write } from './write-file';

export type Time = Date | number;

function call<B, C, T>(
  syscall: string,
  run: (driver: Driver, path: string, second: B, third: C) => Task<T>,
  hasDest = false,
): Method<string, B, C, T> {
  return { syscall, hasDest, run };
}

/** A caller's path, checked and in portable form. */
function pathFor(driver: Driver, path: string, name = 'path'): string {
  const { pathType } = driver;
  checkPath(path, name);
  return pathType === POSIX_PATHS ? path : pathType.toPortable(path);
}

const PLAIN_STAT = { bigint: false, throwIfNoEntry: true };

function statAs(driver: Driver, path: string, follow: boolean, extra: unknown): Task<FileInfo> {
  if (extra) warnOfOptions('stat', extra, 'It gives numbers and throws on a missing path; see exists.', PLAIN_STAT);
  const portable = pathFor(driver, path);
  return map(driver.stat(portable, follow), (info) => namedAfter(info, portable));
}

export const open = call('open', (driver, path, flags: OpenFlags = 'r', mode: number = 0o666) => {
  const parsed = checkFlags(flags);
  const portable = pathFor(driver, path);
  const opening = driver.open(portable, parsed, checkMode(mode));
  return map(opening, (handle) => new File(path, new OpenFile(handle, parsed), driver.capabilities.sync, portable));
});

/** The options of `mkdir`, as Node spells them. */
export interface MkdirOptions {
  /** Before the umask. Default 0o777. */
  readonly mode?: number | undefined;
  /** Make missing parents too, as `mkdirAll` does. */
  readonly recursive?: boolean | undefined;
}

function makeFolder(driver: Driver, path: string, given: number | MkdirOptions, withParents: boolean): Task<void> {
  const options = typeof given === 'object' && given !== null ? given : { mode: given };
  warnOfUnknown('mkdir', options, ['mode', 'recursive']);
  const { mode = 0o777, recursive } = options;
  if (!withParents && !recursive) return driver.mkdir(pathFor(driver, path), checkMode(mode));
  return map(driver.mkdirAll(pathFor(driver, path), checkMode(mode)), (): void => {});
}

export const mkdir = call('mkdir', (driver, path, mode: number | MkdirOptions = 0o777) =>
  makeFolder(driver, path, mode, false),
);

export const mkdirAll = call('mkdir', (driver, path, mode: number = 0o777) => makeFolder(driver, path, mode, true));

export const remove = call('unlink', (driver, path, extra: unknown) => {
  warnOfOptions('remove', extra, 'For a whole tree, or a path that may be missing, use removeAll.');
  return driver.remove(pathFor(driver, path));
});

export const removeAll = call('rm', (driver, path, extra: unknown) => {
  warnOfOptions('removeAll', extra, 'It removes everything at the path.', { recursive: true, force: true });
  return driver.removeAll(pathFor(driver, path));
});

export const rename = call(
  'rename',
  (driver, from, to: string, extra: unknown) => {
    if ((extra as { overwrite?: unknown } | undefined)?.overwrite === false) {
      throw wrongValue('options.overwrite', 'left out, because rename always replaces; link, then remove', false);
    }
    warnOfOptions('rename', extra, 'It takes two paths.', { overwrite: true });
    return driver.rename(pathFor(driver, from, 'from'), pathFor(driver, to, 'to'));
  },
  true,
);

export const stat = call('stat', (driver, path, extra: unknown) => statAs(driver, path, true, extra));

export const lstat = call('lstat', (driver, path, extra: unknown) => statAs(driver, path, false, extra));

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

/** The options of `readFile`. */
export interface ReadOptions {
  /** Give text in this encoding, and not bytes. */
  readonly encoding?: Encoding | null | undefined;
  /** If it has aborted by the time the content is read, the call rejects with its reason. */
  readonly signal?: AbortSignal | undefined;
}

function read(driver: Driver, path: string, encoding: Encoding | null | undefined): Task<Bytes | string> {
  if (encoding === undefined || encoding === null) return map(driver.readFile(path, O_RDONLY), asBytes);
  if (checkEncoding(encoding) === 'utf8') return driver.readText(path, O_RDONLY);
  return map(driver.readFile(path, O_RDONLY), (bytes) => decode(bytes, encoding));
}

export const readFile = call('open', (driver, given, options?: Encoding | ReadOptions): Task<Bytes | string> => {
  const path = pathFor(driver, given);
  if (typeof options !== 'object' || options === null) return read(driver, path, options);
  warnOfUnknown('readFile', options, ['encoding', 'signal']);
  const signal = checkSignal(options.signal);
  signal?.throwIfAborted();
  return map(read(driver, path, options.encoding), (content) => {
    signal?.throwIfAborted();
    return content;
  });
});

export const writeFile = call('open', (driver, path, data: Data | DataStream, options?: WriteOptions | Encoding) =>
  write(driver, pathFor(driver, path), data, options, REPLACE),
);

export const appendFile = call('open', (driver, path, data: Data | DataStream, options?: WriteOptions | Encoding) =>
  write(driver, pathFor(driver, path), data, options, APPEND),
);

export const truncate = call('open', (driver, path, size: number = 0) =>
  driver.truncate(pathFor(driver, path), checkOffset(size, 'size')),
);

const PLAIN_LISTING = { withFileTypes: true, recursive: false, encoding: 'utf8' };

export const readDir = call('scandir', (driver, path, extra: unknown) => {
  warnOfOptions('readDir', extra, 'It lists one folder; for a tree, use walk or glob.', PLAIN_LISTING);
  return driver.readDir(pathFor(driver, path));
});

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
