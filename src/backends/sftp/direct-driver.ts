// For a server such as OpenSSH, whose kernel judges each request.
import type { InputAttributes } from 'ssh2';
import type { Capabilities } from '../../core/capabilities';
import { Locks } from '../../core/concurrency';
import type { Attributes, NewFile } from '../../core/driver/attributes';
import type { FolderCache } from '../../core/driver/batch';
import { Driver, type PathHandle, type Space } from '../../core/driver/driver';
import { closing, type Handle } from '../../core/driver/handle';
import { DirectoryHandle } from '../../core/driver/simple-handles';
import { DriverError, hasCode, unsupported } from '../../core/driver-error';
import type { DirEntry, FileInfo, ScannedEntry } from '../../core/file-info';
import {
  isExclusive,
  needsWrite,
  O_APPEND,
  O_CREAT,
  O_DIRECTORY,
  O_EXCL,
  O_NOFOLLOW,
  O_RDONLY,
  O_RDWR,
  O_TRUNC,
  O_WRONLY,
  REPLACE,
} from '../../core/flags';
import { baseName, dirName, isNameTooLong, isPlain, join } from '../../core/paths';
import { EXECUTE, READ, WRITE } from '../../core/posix/permissions';
import type { Entry } from '../../core/posix/resolve';
import { done, map, nothing, runAsync, type Task, wait } from '../../core/task';
import { acceptedAttributes, asNotOwner, ownerAttributes, timeAttributes } from './attributes';
import { diagnosed, unlinking } from './diagnosis';
import { DryRunDriver, StepwiseRename } from './dry-run-driver';
import { SftpHandle } from './handle';
import { sftpFlags } from './open-flags';
import * as plain from './plain-calls';
import type { Server } from './server';
import { isRefusal, type Request, type Session, STATUS, statusOf } from './session';
import { readSmallFile } from './small-file';
import { checkWritable, volumeOf } from './volume';

/** Leaves each call to the server's kernel, in one request, and looks further only when it fails. */
export class DirectDriver extends Driver {
  readonly name = 'SftpFs';
  readonly capabilities: Capabilities;
  private readonly session: Session;
  private readonly dryRun: DryRunDriver;
  private readonly holding = new Locks();

  /** In a batch, `known` holds the folders that are known to be reached through no link. */
  constructor(
    private readonly server: Server,
    private readonly known?: FolderCache<Entry>,
  ) {
    super();
    this.session = server.session;
    this.capabilities = server.capabilities;
    this.dryRun = new DryRunDriver(server.session);
  }

  stat(given: string, follow: boolean): Task<FileInfo> {
    const path = this.absolute(given);
    return diagnosed(
      () => plain.stat(this.session, path, follow),
      () => this.explainMissing(path, follow),
    );
  }

  /** Nearly always the name is simply not in its folder, which takes less to see than a dry run does. */
  private *explainMissing(path: string, follow: boolean): Task<void> {
    const { session, known } = this;
    if (isPlain(path) && !isNameTooLong(baseName(path))) {
      const look = (at: string, follows: boolean): Promise<FileInfo | undefined> =>
        runAsync(plain.probe(session, at, follows));
      const [isInFolder, link] = yield* wait(() =>
        Promise.all([
          known?.has(dirName(path)) ||
            look(dirName(path), true).then(
              (info) => info?.isDirectory(),
              () => false,
            ),
          follow && look(path, false),
        ]),
      );
      if (isInFolder && !link) return;
    }
    yield* this.dryRun.stat(path, follow);
  }

  readDir(path: string): Task<DirEntry[]> {
    return diagnosed(
      () => plain.list(this.session, this.absolute(path)),
      () => this.dryRun.readDir(path),
    );
  }

  override *scan(given: string): Task<readonly ScannedEntry[]> {
    const [path, { known }] = [this.absolute(given), this];
    const entries = yield* diagnosed(
      () => plain.scan(this.session, path),
      () => this.dryRun.readDir(path),
    );
    // Where folders are being held, this listing spares the check of each one in it.
    if (isPlain(path) && known?.has(dirName(path)) && (yield* this.holdDirectory(path))) {
      for (const { name, type } of entries) if (type === 'directory') known.add(join(path, name));
    }
    return entries;
  }

  override *readFile(path: string, flags: number = O_RDONLY): Task<Uint8Array> {
    const content = yield* wait(() => readSmallFile(this.session, this.absolute(path), (flags & O_NOFOLLOW) === 0));
    return content ?? (yield* super.readFile(path, flags));
  }

  override holdDirectory(path: string): Task<PathHandle | undefined> {
    const { known } = this;
    if (!known) return super.holdDirectory(path);
    const pathHandle = { path, release() {} };
    const check = (): Task<PathHandle | undefined> =>
      known.has(path)
        ? done(pathHandle)
        : map(super.holdDirectory(path), (found) => {
            if (found) known.add(path);
            return found;
          });
    // The calls for one folder's files come together, and the first of them can answer for all.
    return known.has(path) ? done(pathHandle) : this.holding.run(path, check);
  }

  readlink(path: string): Task<string> {
    return diagnosed(
      () => plain.readlink(this.session, this.absolute(path)),
      () => this.dryRun.readlink(path),
    );
  }

  /** The server's own would pass over a last name that is missing. */
  override *realpath(path: string): Task<string> {
    const real = this.session.send<string>((sftp, answer) => sftp.realpath(this.absolute(path), answer));
    real.catch(() => {});
    yield* this.stat(path, true);
    return yield* wait(() => real);
  }

  *open(given: string, flags: number, mode: number): Task<Handle> {
    const path = this.absolute(given);
    const mustNotFollow = flags & O_NOFOLLOW && !isExclusive(flags);
    if (flags & O_DIRECTORY || (mustNotFollow && (yield* this.isLink(path))))
      yield* this.dryRun.open(path, flags, mode);
    try {
      return yield* this.openFile(path, flags, mode);
    } catch (error) {
      // Unlike OpenSSH, many servers refuse to open a folder as a file.
      const mayBeFolder = statusOf(error) === STATUS.FAILURE && !needsWrite(flags) && (flags & O_CREAT) === 0;
      const info = mayBeFolder ? yield* plain.probe(this.session, path, true) : undefined;
      if (!info?.isDirectory()) throw error;
      return new DirectoryHandle(info, () => this.readDir(path));
    }
  }

  /** Sends the request as it is. */
  *openFile(path: string, flags: number, mode: number): Task<SftpHandle> {
    if (flags & O_TRUNC) this.session.changes++;
    const request: Request<Buffer> = (sftp, answer) =>
      sftp.open(path, sftpFlags(flags), flags & O_CREAT ? { mode } : {}, answer);
    const handle = yield* this.change(flags & O_CREAT ? [path] : [], request, () =>
      this.dryRun.open(path, flags, mode),
    );
    return new SftpHandle(this.session, handle, path, flags, this.capabilities);
  }

  override *writeNew(path: string, data: Uint8Array, file: NewFile): Task<void> {
    const { capabilities } = this;
    const handle = yield* this.openFile(this.absolute(path), REPLACE | O_EXCL, file.initialMode);
    const durable = file.durable === true && capabilities.fsync;
    // Some servers take only the request that names a path.
    if (!(yield* handle.fillAndClose(data, acceptedAttributes(capabilities, file), durable))) {
      yield* this.setAttributes(path, file);
    }
  }

  override *setAttributes(path: string, wanted: Attributes): Task<void> {
    const attributes = acceptedAttributes(this.capabilities, wanted);
    if (!attributes) return;
    try {
      yield* this.perform(
        (sftp, answer) => sftp.setstat(this.absolute(path), attributes, answer),
        () => this.dryRunChange(path, true),
      );
    } catch (error) {
      if (!isRefusal(error)) throw error;
    }
  }

  /** Who the user is cannot be asked, so rights to a file are found by opening it. */
  override *access(path: string, wanted: number): Task<void> {
    yield* super.access(path, wanted & EXECUTE);
    if ((wanted & (READ | WRITE)) === 0 || !(yield* this.stat(path, true)).isFile()) return;
    // With O_APPEND, because some servers take any other open for writing to mean a new file.
    const flags = wanted & WRITE ? (wanted & READ ? O_RDWR : O_WRONLY) | O_APPEND : O_RDONLY;
    yield* closing(yield* this.open(path, flags, 0), () => nothing);
  }

  *mkdir(given: string, mode: number): Task<void> {
    const path = this.absolute(given);
    yield* this.change(
      [path],
      (sftp, answer) => sftp.mkdir(path, { mode }, answer),
      () => this.dryRun.mkdir(path, mode),
    );
    if (isPlain(path) && this.known?.has(dirName(path))) this.known.add(path);
  }

  unlink(path: string): Task<void> {
    return this.removeName('unlink', this.absolute(path));
  }

  rmdir(path: string): Task<void> {
    return this.removeName('rmdir', this.absolute(path));
  }

  rename(from: string, to: string): Task<void> {
    const [source, target] = [this.absolute(from), this.absolute(to)];
    const request: Request<void> = (sftp, answer) => sftp.ext_openssh_rename(source, target, answer);
    return unlinking(this.session, source, () =>
      this.capabilities.atomicRename
        ? this.change([source, target], request, () => this.dryRun.rename(source, target))
        : this.server.folders.changing([source, target], () => this.renameInSteps(source, target)),
    );
  }

  /** The protocol's own rename will do if nothing is in the way. */
  private *renameInSteps(from: string, to: string): Task<void> {
    try {
      yield* this.session.ask((sftp, answer) => sftp.rename(from, to, answer));
    } catch (error) {
      if (statusOf(error) === undefined) throw error;
      yield* new StepwiseRename(this.session).rename(from, to);
    }
  }

  symlink(target: string, path: string): Task<void> {
    const link = this.absolute(path);
    return diagnosed(
      () => this.server.folders.changing([link], () => this.server.links.make(target, link)),
      () => this.dryRun.symlink(target, path),
    );
  }

  *link(existing: string, path: string): Task<void> {
    try {
      yield* this.change(
        [this.absolute(path)],
        (sftp, answer) => sftp.ext_openssh_hardlink(this.absolute(existing), this.absolute(path), answer),
        () => this.dryRun.link(existing, path),
      );
    } catch (error) {
      throw hasCode(error, 'EACCES') && (yield* this.stat(existing, false)).isDirectory()
        ? new DriverError('EPERM')
        : error;
    }
  }

  chmod(path: string, mode: number): Task<void> {
    return this.setAsOwner(path, { mode }, true);
  }

  *chown(path: string, uid: number, gid: number, follow: boolean): Task<void> {
    yield* this.setAsOwner(path, yield* ownerAttributes(uid, gid, () => this.stat(path, follow)), follow);
  }

  utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    return this.setAsOwner(path, timeAttributes(atimeMs, mtimeMs), follow);
  }

  override *space(path: string): Task<Space | undefined> {
    const volume = yield* diagnosed(
      () => volumeOf(this.session, this.absolute(path)),
      () => this.dryRun.stat(path, true),
    );
    if (!volume) return yield* super.space(path);
    return { totalBytes: volume.f_frsize * volume.f_blocks, freeBytes: volume.f_frsize * volume.f_bavail };
  }

  private perform<T = void>(request: Request<T>, dryRun: () => Task<unknown>): Task<T> {
    return diagnosed(() => this.session.ask(request), dryRun);
  }

  /** As `perform`, for a request that makes, moves or removes the names at `paths`. */
  private change<T = void>(paths: string[], request: Request<T>, dryRun: () => Task<unknown>): Task<T> {
    return this.server.folders.changing(paths, () => this.perform(request, dryRun));
  }

  private *isLink(path: string): Task<boolean> {
    return (yield* plain.probe(this.session, this.absolute(path), false))?.type === 'symlink';
  }

  private removeName(call: 'unlink' | 'rmdir', path: string): Task<void> {
    const request: Request<void> = (sftp, answer) => sftp[call](path, answer);
    return unlinking(this.session, path, () => this.change([path], request, () => this.dryRun[call](path)));
  }

  private *dryRunChange(path: string, follow: boolean): Task<void> {
    yield* this.dryRun.stat(path, follow);
    yield* checkWritable(this.session, this.absolute(path));
  }

  private *setAsOwner(path: string, attributes: InputAttributes, follow: boolean): Task<void> {
    const isOnLink = !follow && (yield* this.isLink(path));
    if (isOnLink && !this.session.has('lsetstat')) unsupported('way to change a link itself');
    const call = isOnLink ? 'ext_openssh_lsetstat' : 'setstat';
    try {
      yield* this.perform(
        (sftp, answer) => sftp[call](this.absolute(path), attributes, answer),
        () => this.dryRunChange(path, follow),
      );
    } catch (error) {
      if (hasCode(error, 'EACCES')) yield* this.stat(path, follow);
      throw asNotOwner(error);
    }
  }
}
