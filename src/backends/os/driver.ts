import type { EncodingOption, Stats, StatsFs } from 'node:fs';
import { tmpdir } from 'node:os';
import nodePath from 'node:path';
import { type Data, decode } from '../../core/bytes';
import { type Capabilities, DISK } from '../../core/capabilities';
import type { NewFile } from '../../core/driver/attributes';
import { Driver, type Pin, type Space } from '../../core/driver/driver';
import type { Handle } from '../../core/driver/handle';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { Fault, hasCode, isMissing } from '../../core/fault';
import { type DirEntry, FileInfo } from '../../core/file-info';
import { O_DIRECTORY, O_NOFOLLOW, O_RDONLY } from '../../core/flags';
import { mayBeLossy } from '../../core/name-codec';
import { baseName, isAbsolute, join } from '../../core/paths';
import { processUser, type User } from '../../core/posix/permissions';
import { map, type Task } from '../../core/task';
import { copyPinnedFile } from './copy-file';
import { OsHandle } from './handle';
import { decodeFromHost, encodeForHost, exactPath, type HostPath } from './host-names';
import { hostPaths } from './host-paths';
import { hostTime } from './host-time';
import { listHostFolder } from './listing';
import { canPin, pinChild, pinDirectory, pinEntry } from './pins';
import { type Callback, realFs, system } from './real-fs';
import { watchDisk } from './watch';
import { AS_BYTES, AS_TEXT, readAtOnce, writeAtOnce } from './whole-files';

const { toHost: toNative, fromHost } = hostPaths();
const toHost = (path: string): HostPath => encodeForHost(toNative(path));
const IS_LINUX = process.platform === 'linux';
const IS_WINDOWS = process.platform === 'win32';
const NO_THROW = { throwIfNoEntry: false } as const;

const CAPABILITIES: Capabilities = Object.freeze({
  ...DISK,
  permissions: !IS_WINDOWS,
  owners: !IS_WINDOWS,
  caseSensitive: !IS_WINDOWS && process.platform !== 'darwin',
});

type SimpleCall =
  | 'mkdir'
  | 'unlink'
  | 'rmdir'
  | 'rename'
  | 'symlink'
  | 'link'
  | 'access'
  | 'chmod'
  | 'chown'
  | 'lchown'
  | 'utimes'
  | 'lutimes';

/** A system call that returns nothing. */
function perform(name: SimpleCall, ...args: unknown[]): Task<void> {
  return system(
    () => void Reflect.apply(realFs[`${name}Sync`], undefined, args),
    (callback) => Reflect.apply(realFs[name], undefined, [...args, callback]),
  );
}

export class OsDriver extends Driver {
  readonly name = 'OsFs';
  readonly capabilities = CAPABILITIES;
  private knownUser: User | undefined;

  override get isHostRoot(): boolean {
    return true;
  }

  override get user(): User {
    if (!this.knownUser || this.knownUser.uid !== (process.geteuid?.() ?? this.knownUser.uid))
      this.knownUser = processUser();
    return this.knownUser;
  }

  override get tempDirectory(): string {
    return fromHost(tmpdir());
  }

  override absolute(path: string): string {
    if (isAbsolute(path)) return path;
    return IS_WINDOWS ? fromHost(nodePath.resolve(path)) : join(workingDirectory(), path);
  }

  stat(path: string, follow: boolean): Task<FileInfo> {
    const host = toHost(path);
    return system(
      () => new FileInfo(baseName(path), follow ? realFs.statSync(host) : realFs.lstatSync(host)),
      (callback) => statLater(path, follow, callback),
    );
  }

  override probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    const look = (): FileInfo | undefined => {
      try {
        const stats = (follow ? realFs.statSync : realFs.lstatSync)(toHost(path), NO_THROW);
        return stats && new FileInfo(baseName(path), stats);
      } catch (error) {
        if (isMissing(error)) return undefined;
        throw error;
      }
    };
    return system(look, (callback) =>
      statLater(path, follow, (error, info) => callback(isMissing(error) ? null : error, info)),
    );
  }

  readDir(path: string): Task<DirEntry[]> {
    return listHostFolder(toHost(path));
  }

  open(path: string, flags: number, mode: number): Task<Handle> {
    if (IS_WINDOWS && flags & (O_NOFOLLOW | O_DIRECTORY)) return this.openChecked(path, flags, mode);
    const host = toHost(path);
    return system<Handle>(
      () => new OsHandle(realFs.openSync(host, flags, mode), flags, host),
      (callback) => realFs.open(host, flags, mode, (error, fd) => callback(error, new OsHandle(fd, flags, host))),
    );
  }

  override readFile(path: string, flags: number = O_RDONLY): Task<Uint8Array> {
    if (IS_WINDOWS) return super.readFile(path, flags);
    return readAtOnce(toHost(path), flags, AS_BYTES, () => super.readFile(path, flags));
  }

  override readText(path: string, flags: number = O_RDONLY): Task<string> {
    if (IS_WINDOWS) return super.readText(path, flags);
    return readAtOnce(toHost(path), flags, AS_TEXT, () => map(super.readFile(path, flags), decode));
  }

  override writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    if (IS_WINDOWS) return super.writeFile(path, data, flags, mode);
    return writeAtOnce(toHost(path), data, flags, mode, () => super.writeFile(path, data, flags, mode));
  }

  readlink(path: string): Task<string> {
    const host = toHost(path);
    const target = exactPath((encoding) =>
      system(
        () => realFs.readlinkSync(host, { encoding } as EncodingOption),
        (callback) => realFs.readlink(host, { encoding } as EncodingOption, callback),
      ),
    );
    return map(target, fromHost);
  }

  override realpath(path: string): Task<string> {
    const host = toHost(path);
    const real = exactPath((encoding) =>
      system(
        () => realFs.realpathSync.native(host, { encoding } as EncodingOption),
        (callback) => realFs.realpath.native(host, { encoding } as EncodingOption, callback),
      ),
    );
    return map(real, fromHost);
  }

  mkdir(path: string, mode: number): Task<void> {
    return perform('mkdir', toHost(path), mode);
  }

  unlink(path: string): Task<void> {
    return IS_LINUX ? perform('unlink', toHost(path)) : this.unlinkElsewhere(path);
  }

  rmdir(path: string): Task<void> {
    return perform('rmdir', toHost(path));
  }

  rename(from: string, to: string): Task<void> {
    return perform('rename', toHost(from), toHost(to));
  }

  symlink(target: string, path: string): Task<void> {
    return perform('symlink', toHost(target), toHost(path));
  }

  *link(existing: string, path: string): Task<void> {
    // Other systems would link to the target, which may lie outside a jail.
    if (!IS_LINUX && (yield* this.stat(existing, false)).isSymbolicLink()) {
      throw new Fault('ENOTSUP', { detail: 'only Linux can give a symbolic link a second name' });
    }
    yield* perform('link', toHost(existing), toHost(path));
  }

  override access(path: string, wanted: number): Task<void> {
    // access(2) answers for the real user, and every other call acts as the effective one.
    return process.getuid?.() === process.geteuid?.()
      ? perform('access', toHost(path), wanted)
      : super.access(path, wanted);
  }

  chmod(path: string, mode: number): Task<void> {
    return perform('chmod', toHost(path), mode);
  }

  chown(path: string, uid: number, gid: number, follow: boolean): Task<void> {
    return perform(follow ? 'chown' : 'lchown', toHost(path), uid, gid);
  }

  utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    return perform(follow ? 'utimes' : 'lutimes', toHost(path), hostTime(atimeMs), hostTime(mtimeMs));
  }

  override space(path: string): Task<Space | undefined> {
    const host = toHost(path);
    const stats = system<StatsFs>(
      () => realFs.statfsSync(host),
      (callback) => realFs.statfs(host, callback),
    );
    return map(stats, ({ bsize, blocks, bavail }) => ({ totalBytes: bsize * blocks, freeBytes: bsize * bavail }));
  }

  override watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    return watchDisk(this, path, recursive, listener);
  }

  override pinOnDisk(path: string): Task<Pin | undefined> {
    return canPin() ? pinEntry(path) : super.pinOnDisk(path);
  }

  override copyFromDisk(source: Pin, path: string, file: NewFile): Task<boolean> {
    return copyPinnedFile(source, toHost(path), file);
  }

  override pinDirectory(path: string): Task<Pin | undefined> {
    return canPin() ? pinDirectory(path) : super.pinDirectory(path);
  }

  override pinChild(dir: Pin, name: string): Task<Pin> {
    return canPin() ? pinChild(dir, name) : super.pinChild(dir, name);
  }

  /** Windows has neither O_NOFOLLOW nor O_DIRECTORY. */
  private *openChecked(path: string, flags: number, mode: number): Task<Handle> {
    const info = yield* this.probe(path, (flags & O_NOFOLLOW) === 0);
    if (info && flags & O_DIRECTORY && !info.isDirectory()) throw new Fault('ENOTDIR');
    if (info?.isSymbolicLink()) throw new Fault('ELOOP');
    return yield* this.open(path, flags & ~(O_NOFOLLOW | O_DIRECTORY), mode);
  }

  /** Other systems say EPERM for a folder. */
  private *unlinkElsewhere(path: string): Task<void> {
    try {
      yield* perform('unlink', toHost(path));
    } catch (error) {
      throw hasCode(error, 'EPERM') && (yield* this.probe(path, false))?.isDirectory() ? new Fault('EISDIR') : error;
    }
  }
}

function workingDirectory(): string {
  const path = process.cwd();
  return mayBeLossy(path) ? decodeFromHost(realFs.realpathSync.native('.', 'buffer')) : path;
}

function statLater(path: string, follow: boolean, callback: Callback<FileInfo>): void {
  (follow ? realFs.stat : realFs.lstat)(toHost(path), (error: unknown, stats: Stats) =>
    callback(error, error ? undefined : new FileInfo(baseName(path), stats)),
  );
}
