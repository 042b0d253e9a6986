// The disk, one system call at a time. On Windows, `WindowsDriver` stands in front of it.
import type { EncodingOption, Stats, StatsFs } from 'node:fs';
import { tmpdir } from 'node:os';
import { type Data, decode } from '../../core/bytes';
import { type Capabilities, DISK } from '../../core/capabilities';
import type { NewFile } from '../../core/driver/attributes';
import type { DirectStat } from '../../core/driver/direct-stat';
import { Driver, type Intent, type PathHandle, type Space } from '../../core/driver/driver';
import type { Handle } from '../../core/driver/handle';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { DriverError, hasCode, isMissing } from '../../core/driver-error';
import { type DirEntry, FileInfo } from '../../core/file-info';
import { O_RDONLY } from '../../core/flags';
import { hasRawBytes, isSecondSpelling, mayBeLossy } from '../../core/name-codec';
import { baseName, isAbsolute, join } from '../../core/paths';
import { processUser, type User } from '../../core/posix/permissions';
import { map, nothing, type Task } from '../../core/task';
import { OsHandle } from './handle';
import { decodeFromHost, exactPath } from './host-names';
import { hostPaths, toSystem } from './host-paths';
import { hostTime } from './host-time';
import { listHostFolder } from './listing';
import { hasPathDescriptors, holdChild, holdDirectory, statDirect } from './path-handles';
import { type Callback, realFs, system } from './real-fs';
import { watchDisk } from './watch';
import { AS_BYTES, AS_TEXT, readAtOnce, writeAtOnce, writeNewAtOnce } from './whole-files';

const { fromHost } = hostPaths();
const IS_LINUX = process.platform === 'linux';
const NO_THROW = { throwIfNoEntry: false } as const;

const CAPABILITIES: Capabilities = Object.freeze({ ...DISK, caseSensitive: process.platform !== 'darwin' });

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

export class OsDriver extends Driver implements DirectStat {
  readonly name = 'OsFs';
  readonly capabilities = CAPABILITIES;
  private knownUser: User | undefined;

  override get prefersBlocking(): boolean {
    return true;
  }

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
    return isAbsolute(path) ? path : join(workingDirectory(), path);
  }

  stat(path: string, follow: boolean): Task<FileInfo> {
    const host = toSystem(path);
    return system(
      () => new FileInfo(baseName(path), follow ? realFs.statSync(host) : realFs.lstatSync(host)),
      (callback) => statLater(path, follow, callback),
    );
  }

  override probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    const look = (): FileInfo | undefined => {
      try {
        const stats = (follow ? realFs.statSync : realFs.lstatSync)(toSystem(path), NO_THROW);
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
    return listHostFolder(toSystem(path));
  }

  open(path: string, flags: number, mode: number): Task<Handle> {
    const host = toSystem(path);
    return system<Handle>(
      () => new OsHandle(realFs.openSync(host, flags, mode), flags, host),
      (callback) => realFs.open(host, flags, mode, (error, fd) => callback(error, new OsHandle(fd, flags, host))),
    );
  }

  override readFile(path: string, flags: number = O_RDONLY): Task<Uint8Array> {
    return readAtOnce(toSystem(path), flags, AS_BYTES, () => super.readFile(path, flags));
  }

  override readText(path: string, flags: number = O_RDONLY): Task<string> {
    return readAtOnce(toSystem(path), flags, AS_TEXT, () => map(super.readFile(path, flags), decode));
  }

  override writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    return writeAtOnce(toSystem(path), data, flags, mode, () => super.writeFile(path, data, flags, mode));
  }

  override writeNew(path: string, data: Uint8Array, file: NewFile): Task<void> {
    return writeNewAtOnce(toSystem(path), data, file, () => super.writeNew(path, data, file));
  }

  readlink(path: string): Task<string> {
    const host = toSystem(path);
    const target = exactPath((encoding) =>
      system(
        () => realFs.readlinkSync(host, { encoding } as EncodingOption),
        (callback) => realFs.readlink(host, { encoding } as EncodingOption, callback),
      ),
    );
    return map(target, fromHost);
  }

  override realpath(path: string): Task<string> {
    const host = toSystem(path);
    const real = exactPath((encoding) =>
      system(
        () => realFs.realpathSync.native(host, { encoding } as EncodingOption),
        (callback) => realFs.realpath.native(host, { encoding } as EncodingOption, callback),
      ),
    );
    return map(real, fromHost);
  }

  mkdir(path: string, mode: number): Task<void> {
    return perform('mkdir', toSystem(path), mode);
  }

  unlink(path: string): Task<void> {
    return IS_LINUX ? perform('unlink', toSystem(path)) : this.unlinkElsewhere(path);
  }

  rmdir(path: string): Task<void> {
    return perform('rmdir', toSystem(path));
  }

  rename(from: string, to: string): Task<void> {
    return perform('rename', toSystem(from), toSystem(to));
  }

  symlink(target: string, path: string): Task<void> {
    return perform('symlink', toSystem(target), toSystem(path));
  }

  *link(existing: string, path: string): Task<void> {
    // Other systems would link to the target, which may lie outside a jail.
    if (!IS_LINUX && (yield* this.stat(existing, false)).isSymbolicLink()) {
      throw new DriverError('ENOTSUP', { detail: 'only Linux can give a symbolic link a second name' });
    }
    yield* perform('link', toSystem(existing), toSystem(path));
  }

  override access(path: string, wanted: number): Task<void> {
    // access(2) answers for the real user, and every other call acts as the effective one.
    return process.getuid?.() === process.geteuid?.()
      ? perform('access', toSystem(path), wanted)
      : super.access(path, wanted);
  }

  chmod(path: string, mode: number): Task<void> {
    return perform('chmod', toSystem(path), mode);
  }

  chown(path: string, uid: number, gid: number, follow: boolean): Task<void> {
    return perform(follow ? 'chown' : 'lchown', toSystem(path), uid, gid);
  }

  utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    return perform(follow ? 'utimes' : 'lutimes', toSystem(path), hostTime(atimeMs), hostTime(mtimeMs));
  }

  override space(path: string): Task<Space | undefined> {
    const host = toSystem(path);
    const stats = system<StatsFs>(
      () => realFs.statfsSync(host),
      (callback) => realFs.statfs(host, callback),
    );
    return map(stats, ({ bsize, blocks, bavail }) => ({ totalBytes: bsize * blocks, freeBytes: bsize * bavail }));
  }

  override watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    return watchDisk(this, path, recursive, listener);
  }

  override checkIntent(intent: Intent): Task<void> {
    const isRefused = process.platform === 'darwin' ? hasRawBytes : isSecondSpelling;
    if (isRefused(intent.path)) throw new DriverError('EILSEQ', { detail: 'the disk cannot hold this name' });
    return super.checkIntent(intent);
  }

  statDirect(path: string): Task<FileInfo | undefined> {
    return hasPathDescriptors() ? statDirect(path) : nothing;
  }

  override holdDirectory(path: string): Task<PathHandle | undefined> {
    return hasPathDescriptors() ? holdDirectory(path) : super.holdDirectory(path);
  }

  override holdChild(dir: PathHandle, name: string): Task<PathHandle> {
    return hasPathDescriptors() ? holdChild(dir, name) : super.holdChild(dir, name);
  }

  /** Other systems say EPERM for a folder. */
  private *unlinkElsewhere(path: string): Task<void> {
    try {
      yield* perform('unlink', toSystem(path));
    } catch (error) {
      throw hasCode(error, 'EPERM') && (yield* this.probe(path, false))?.isDirectory()
        ? new DriverError('EISDIR')
        : error;
    }
  }
}

function workingDirectory(): string {
  const path = process.cwd();
  return mayBeLossy(path) ? decodeFromHost(realFs.realpathSync.native('.', 'buffer')) : path;
}

function statLater(path: string, follow: boolean, callback: Callback<FileInfo>): void {
  (follow ? realFs.stat : realFs.lstat)(toSystem(path), (error: unknown, stats: Stats) =>
    callback(error, error ? undefined : new FileInfo(baseName(path), stats)),
  );
}
