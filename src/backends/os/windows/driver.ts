// The disk under Windows, with Linux's results and error codes.
//
// Node on Windows resolves dots from the text alone, ignores a trailing slash, and gives ENOENT or EPERM for most
// errors. So a plain path goes straight to the system, and only a failure is explained by the resolver and the kernel's
// rules. Any other path is resolved and checked first.
import type { BigIntStats } from 'node:fs';
import { Driver, type Intent, type PathHandle, type Space } from '../../../core/driver/driver';
import type { Handle } from '../../../core/driver/handle';
import type { Watcher, WatchListener } from '../../../core/driver/watchers';
import { DriverError, hasCode, isDriverError, isMissing, unsupported } from '../../../core/driver-error';
import { type DirEntry, describe, type FileInfo } from '../../../core/file-info';
import { needsWrite, O_CREAT, O_DIRECTORY, O_NOFOLLOW } from '../../../core/flags';
import type { PathType } from '../../../core/path-type';
import { baseName, dirName, isAbsolute, isNameTooLong, isPlain, isWithin, join, randomName } from '../../../core/paths';
import { type FollowMode, followModeFor, followModeForOpen, type Location } from '../../../core/posix/path-walk';
import { ROOT } from '../../../core/posix/permissions';
import { Entry, realPathOf } from '../../../core/posix/resolve';
import * as rules from '../../../core/posix/rules';
import { done, quietly, type Task } from '../../../core/task';
import { foldWindowsCase, hasReservedCharacter } from '../../../core/windows-names';
import { fromWindowsPath, volumeOf } from '../../../core/windows-paths';
import { OsDriver } from '../driver';
import { toSystem } from '../host-paths';
import { realFs, system } from '../real-fs';
import { watchDisk } from '../watch';
import { WINDOWS_DISK } from './capabilities';
import { withExactId } from './file-id';
import { openOnWindows } from './handle';
import { resolveOnVolume } from './volume';
import { whenFree } from './when-free';

/** Throws what Linux would give for a call on `location`. */
type Rule = (location: Location<Entry>) => unknown;

const WINDOWS_PATHS: PathType = { hasDrives: true, toPortable: fromWindowsPath, toResult: (path) => path };

/** The way to a share, which a layer walks name by name although Windows has no such folders. */
const ABOVE_SHARES = /^\/UNC(?:\/[^/]+)?$/i;

function isSamePath(a: string, b: string): boolean {
  return foldWindowsCase(a) === foldWindowsCase(b);
}

const BY_NAME: rules.Ancestry<Entry> = {
  isSame: (a, b) => isSamePath(a.path, b.path),
  holds: (outer, inner) => isWithin(foldWindowsCase(outer.path), foldWindowsCase(inner.path)),
};

/** Whether the absolute `path` is made of ordinary names below its volume, and so means the same to Windows. */
function isDirect(path: string): boolean {
  return isPlain(path.slice(volumeOf(path).length)) || path.startsWith('/UNC/./');
}

function isReadOnly(info: FileInfo | undefined): boolean {
  return info?.type === 'file' && (info.mode & 0o200) === 0;
}

/** Whether Linux may have a better code for `error`. */
function isVague(error: unknown): boolean {
  return hasCode(error, 'ENOENT', 'EPERM', 'EINVAL', 'EBUSY', 'EACCES');
}

export class WindowsDriver extends Driver {
  readonly name = 'OsFs';
  readonly capabilities = WINDOWS_DISK;
  private readonly host = new OsDriver();

  override get prefersBlocking(): boolean {
    return true;
  }

  override get isHostRoot(): boolean {
    return true;
  }

  override get tempDirectory(): string {
    return this.host.tempDirectory;
  }

  override get pathType(): PathType {
    return WINDOWS_PATHS;
  }

  override absolute(given: string): string {
    // In a portable path a backslash is part of a name, such as one from an archive, and is refused later.
    const path = volumeOf(given) ? given : fromWindowsPath(given);
    if (volumeOf(path) || ABOVE_SHARES.test(path)) return path;
    const cwd = fromWindowsPath(process.cwd());
    if (!isAbsolute(path)) return join(cwd, path);
    return volumeOf(cwd) + (path === '/' ? '' : path);
  }

  stat(path: string, follow: boolean): Task<FileInfo> {
    if (ABOVE_SHARES.test(path)) return done(describe(baseName(path), { type: 'directory' }));
    return this.at(path, followModeFor(follow), rules.existing, (plain) => this.statPlain(plain, follow));
  }

  override *probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    const absolute = this.absolute(path);
    if (!isDirect(absolute) || ABOVE_SHARES.test(path)) return yield* super.probe(path, follow);
    const info = yield* this.host.probe(absolute, follow);
    return info && (yield* withExactId(info, () => statExactly(absolute, follow)));
  }

  readDir(path: string): Task<DirEntry[]> {
    const rule: Rule = (location) => rules.checkList(ROOT, rules.existing(location));
    return this.at(path, 'follow', rule, (plain) => this.host.readDir(plain));
  }

  open(path: string, flags: number, mode: number): Task<Handle> {
    const rule: Rule = (location) => rules.checkOpen(ROOT, location, flags);
    return this.at(path, followModeForOpen(flags), rule, (plain) => this.openPlain(plain, flags, mode));
  }

  readlink(path: string): Task<string> {
    const rule: Rule = (location) => {
      if (rules.existing(location).type !== 'symlink') throw new DriverError('EINVAL');
    };
    return this.at(path, 'nofollow', rule, (plain) => this.host.readlink(plain));
  }

  override realpath(path: string): Task<string> {
    return this.at(path, 'follow', rules.existing, (plain) => this.host.realpath(plain));
  }

  mkdir(path: string, mode: number): Task<void> {
    const rule: Rule = (location) => rules.checkCreate(ROOT, location, true);
    return this.at(path, 'entry', rule, (plain) => this.host.mkdir(plain, mode));
  }

  unlink(path: string): Task<void> {
    const rule: Rule = (location) => rules.checkUnlink(ROOT, location);
    return this.at(path, 'entry', rule, (plain) => this.unlinkPlain(plain));
  }

  rmdir(path: string): Task<void> {
    const rule: Rule = (location) => rules.checkRmdir(ROOT, location);
    return this.at(path, 'entry', rule, (plain) => this.host.rmdir(plain));
  }

  /** Checked first where something is to be replaced: Windows would let a folder replace a file. */
  *rename(fromPath: string, toPath: string): Task<void> {
    const [source, target] = [this.absolute(fromPath), this.absolute(toPath)];
    const old = isDirect(target) ? yield* this.probe(target, false) : undefined;
    const replacesFile =
      old?.type === 'file' && !isSamePath(source, target) && !(yield* this.probe(source, false))?.isDirectory();
    if (!isDirect(source) || !isDirect(target) || (old && !replacesFile))
      return yield* this.renameChecked(source, target);
    try {
      yield* this.host.rename(source, target);
    } catch (error) {
      if (!isVague(error)) throw error;
      yield* this.renameChecked(source, target);
    }
  }

  symlink(target: string, path: string): Task<void> {
    if (!this.capabilities.symlinks) unsupported('right to make symbolic links, which takes Developer Mode');
    const rule: Rule = (location) => rules.checkCreate(ROOT, location, false);
    return this.at(path, 'entry', rule, (plain) => this.host.symlink(fromWindowsPath(target), plain));
  }

  *link(existing: string, path: string): Task<void> {
    const node = rules.existing(yield* this.locate(existing, 'nofollow'));
    const rule: Rule = (location) => rules.checkLink(ROOT, node, location);
    yield* this.at(path, 'entry', rule, (plain) => this.host.link(node.path, plain));
  }

  override access(path: string, wanted: number): Task<void> {
    return this.at(path, 'follow', rules.existing, (plain) => this.host.access(plain, wanted));
  }

  /** Only the owner's write bit counts. Without it, the entry gets the read-only attribute. */
  chmod(path: string, mode: number): Task<void> {
    return this.at(path, 'follow', rules.existing, (plain) => this.host.chmod(plain, mode));
  }

  chown(): Task<void> {
    return unsupported('owners');
  }

  utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    const followMode = followModeFor(follow);
    return this.at(path, followMode, rules.existing, (plain) => this.host.utimes(plain, atimeMs, mtimeMs, follow));
  }

  override space(path: string): Task<Space | undefined> {
    return this.at(path, 'follow', rules.existing, (plain) => this.host.space(plain));
  }

  override watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    return watchDisk(this, path, recursive, listener);
  }

  override checkIntent(intent: Intent): Task<void> {
    if (hasReservedCharacter(intent.path.slice(volumeOf(intent.path).length))) {
      throw new DriverError('EINVAL', { detail: 'Windows allows no such name' });
    }
    return super.checkIntent(intent);
  }

  /** The system's real path has every link, junction and short name spelt out. */
  override *holdDirectory(given: string): Task<PathHandle | undefined> {
    const path = this.absolute(given);
    try {
      const isReal = (yield* this.host.realpath(path)) === path && (yield* this.host.stat(path, false)).isDirectory();
      return isReal ? { path, release() {} } : undefined;
    } catch (error) {
      if (isDriverError(error)) return undefined;
      throw error;
    }
  }

  private locate(path: string, followMode: FollowMode = 'entry'): Task<Location<Entry>> {
    return resolveOnVolume(this.host, this.absolute(path), followMode);
  }

  /** Runs `act` on a plain form of `given`, and fails as `rule` says. */
  private *at<T>(given: string, followMode: FollowMode, rule: Rule, act: (plain: string) => Task<T>): Task<T> {
    const path = this.absolute(given);
    if (!isDirect(path)) {
      const location = yield* this.locate(path, followMode);
      rule(location);
      return yield* act(realPathOf(location));
    }
    try {
      return yield* act(path);
    } catch (error) {
      if (isVague(error) && !(isMissing(error) && (yield* this.isPlainMiss(path))))
        rule(yield* this.locate(path, followMode));
      throw error;
    }
  }

  /** Misses are common, and most need no walk: the folder is there, and has no such name. */
  private *isPlainMiss(path: string): Task<boolean> {
    if (isNameTooLong(baseName(path)) || !(yield* this.host.probe(dirName(path), true))?.isDirectory()) return false;
    return !(yield* this.host.probe(path, false));
  }

  private *statPlain(path: string, follow: boolean): Task<FileInfo> {
    return yield* withExactId(yield* this.host.stat(path, follow), () => statExactly(path, follow));
  }

  /** Windows has neither O_NOFOLLOW nor O_DIRECTORY, opens folders for writing, and follows links under O_EXCL. */
  private *openPlain(path: string, flags: number, mode: number): Task<Handle> {
    if (needsWrite(flags) || flags & (O_CREAT | O_NOFOLLOW | O_DIRECTORY)) {
      const followMode = followModeForOpen(flags);
      const info = yield* this.host.probe(path, followMode === 'follow' || followMode === 'create');
      const node = info && new Entry(path, info);
      if (node) rules.checkOpen(ROOT, { parent: node, name: baseName(path), node, slash: false }, flags);
    }
    return yield* openOnWindows(toSystem(path), flags & ~(O_NOFOLLOW | O_DIRECTORY), mode);
  }

  /** Not every volume lets libuv remove a read-only file, so the attribute is cleared for a second try. */
  private *unlinkPlain(path: string): Task<void> {
    try {
      return yield* this.host.unlink(path);
    } catch (error) {
      if (!hasCode(error, 'EPERM') || !isReadOnly(yield* this.host.probe(path, false))) throw error;
    }
    yield* this.host.chmod(path, 0o666);
    try {
      yield* this.host.unlink(path);
    } catch (error) {
      yield* quietly(() => this.host.chmod(path, 0o444));
      throw error;
    }
  }

  /** Some volumes take a rename that changes only the letter case to mean nothing. There it takes two steps. */
  private *changeCase(from: string, to: string): Task<void> {
    if (baseName(from) === baseName(to)) return;
    yield* whenFree(() => this.host.rename(from, to));
    if ((yield* this.host.readDir(dirName(to))).some(({ name }) => name === baseName(to))) return;
    const between = `${to}.${randomName()}`;
    yield* this.host.rename(from, between);
    yield* whenFree(() => this.host.rename(between, to));
  }

  private *renameChecked(source: string, target: string): Task<void> {
    const [from, to] = [yield* this.locate(source), yield* this.locate(target)];
    const moved = rules.checkRename(ROOT, from, to, BY_NAME);
    const [fromPath, toPath] = [realPathOf(from), realPathOf(to)];
    const attempt = (): Task<void> => this.host.rename(fromPath, toPath);
    // A read-only file is never replaced, however long one waits.
    const rename = (): Task<void> => (isReadOnly(to.node?.info) ? attempt() : whenFree(attempt));
    if (!moved) return yield* this.changeCase(fromPath, toPath);
    if (to.node?.type !== 'directory') return yield* rename();
    // Windows replaces no folder, not even an empty one.
    yield* this.host.rmdir(toPath);
    try {
      yield* rename();
    } catch (error) {
      yield* quietly(() => this.host.mkdir(toPath, 0o777));
      throw error;
    }
  }
}

function statExactly(path: string, follow: boolean): Task<BigIntStats> {
  const host = toSystem(path);
  return system(
    () => (follow ? realFs.statSync : realFs.lstatSync)(host, { bigint: true }),
    (callback) => (follow ? realFs.stat : realFs.lstat)(host, { bigint: true }, callback),
  );
}
