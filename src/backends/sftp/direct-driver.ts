import type { InputAttributes } from 'ssh2';
import { type Capabilities, DISK } from '../../core/capabilities';
import { Driver, type Space } from '../../core/driver/driver';
import { closing, type Handle } from '../../core/driver/handle';
import { DirectoryHandle } from '../../core/driver/simple-handles';
import { Fault, hasCode, unsupported } from '../../core/fault';
import type { DirEntry, FileInfo } from '../../core/file-info';
import { needsWrite, O_CREAT, O_DIRECTORY, O_NOFOLLOW, O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY } from '../../core/flags';
import { EXECUTE, READ, WRITE } from '../../core/posix/permissions';
import { nothing, type Task } from '../../core/task';
import { asNotOwner, ownerAttributes, timeAttributes } from './attributes';
import { diagnosed, unlinking } from './diagnosis';
import { SftpHandle } from './handle';
import { sftpFlags } from './open-flags';
import * as plain from './plain-calls';
import { Rehearsal, StepwiseRename } from './rehearsal';
import { type Request, type Session, STATUS, statusOf } from './session';
import { checkWritable, volumeOf } from './volume';

/** Leaves each call to the server's kernel, in one request, and looks further only when it fails. */
export class SftpDriver extends Driver {
  readonly name = 'SftpFs';
  readonly capabilities: Capabilities;
  private readonly rehearsal: Rehearsal;

  constructor(private readonly session: Session) {
    super();
    this.rehearsal = new Rehearsal(session);
    this.capabilities = Object.freeze({
      ...DISK,
      sync: false,
      watch: false,
      hardLinks: session.has('hardlink'),
      atomicRename: session.has('posix-rename'),
      fsync: session.has('fsync'),
    });
  }

  override get isHostRoot(): boolean {
    return true;
  }

  stat(path: string, follow: boolean): Task<FileInfo> {
    return diagnosed(
      () => plain.stat(this.session, this.absolute(path), follow),
      () => this.rehearsal.stat(path, follow),
    );
  }

  readDir(path: string): Task<DirEntry[]> {
    return diagnosed(
      () => plain.list(this.session, this.absolute(path)),
      () => this.rehearsal.readDir(path),
    );
  }

  readlink(path: string): Task<string> {
    return diagnosed(
      () => plain.readlink(this.session, this.absolute(path)),
      () => this.rehearsal.readlink(path),
    );
  }

  /** The server's own would pass over a last name that is missing. */
  override *realpath(path: string): Task<string> {
    yield* this.stat(path, true);
    return yield* this.session.ask<string>((sftp, answer) => sftp.realpath(this.absolute(path), answer));
  }

  *open(given: string, flags: number, mode: number): Task<Handle> {
    const path = this.absolute(given);
    const rehearse = (): Task<unknown> => this.rehearsal.open(path, flags, mode);
    if (flags & O_DIRECTORY || (flags & O_NOFOLLOW && (yield* this.isLink(path)))) yield* rehearse();
    if (flags & O_TRUNC) this.session.changes++;
    try {
      const request: Request<Buffer> = (sftp, answer) => sftp.open(path, sftpFlags(flags), { mode }, answer);
      return new SftpHandle(this.session, yield* this.perform(request, rehearse), path, flags);
    } catch (error) {
      // Unlike OpenSSH, many servers refuse to open a folder as a file.
      const mayBeFolder = statusOf(error) === STATUS.FAILURE && !needsWrite(flags) && (flags & O_CREAT) === 0;
      const info = mayBeFolder ? yield* plain.probe(this.session, path, true) : undefined;
      if (!info?.isDirectory()) throw error;
      return new DirectoryHandle(info, () => this.readDir(path));
    }
  }

  /** Who the user is cannot be asked, so rights to a file are found by opening it. */
  override *access(path: string, wanted: number): Task<void> {
    yield* super.access(path, wanted & EXECUTE);
    if ((wanted & (READ | WRITE)) === 0 || !(yield* this.stat(path, true)).isFile()) return;
    const flags = wanted & WRITE ? (wanted & READ ? O_RDWR : O_WRONLY) : O_RDONLY;
    yield* closing(yield* this.open(path, flags, 0), () => nothing);
  }

  mkdir(path: string, mode: number): Task<void> {
    return this.perform(
      (sftp, answer) => sftp.mkdir(this.absolute(path), { mode }, answer),
      () => this.rehearsal.mkdir(path, mode),
    );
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
        ? this.perform(request, () => this.rehearsal.rename(source, target))
        : new StepwiseRename(this.session).rename(source, target),
    );
  }

  symlink(target: string, path: string): Task<void> {
    return this.perform(
      (sftp, answer) => sftp.symlink(target, this.absolute(path), answer),
      () => this.rehearsal.symlink(target, path),
    );
  }

  *link(existing: string, path: string): Task<void> {
    if (!this.capabilities.hardLinks) unsupported('hard links');
    try {
      yield* this.perform(
        (sftp, answer) => sftp.ext_openssh_hardlink(this.absolute(existing), this.absolute(path), answer),
        () => this.rehearsal.link(existing, path),
      );
    } catch (error) {
      throw hasCode(error, 'EACCES') && (yield* this.stat(existing, false)).isDirectory() ? new Fault('EPERM') : error;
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
      () => this.rehearsal.stat(path, true),
    );
    if (!volume) return yield* super.space(path);
    return { totalBytes: volume.f_frsize * volume.f_blocks, freeBytes: volume.f_frsize * volume.f_bavail };
  }

  private perform<T = void>(request: Request<T>, rehearse: () => Task<unknown>): Task<T> {
    return diagnosed(() => this.session.ask(request), rehearse);
  }

  private *isLink(path: string): Task<boolean> {
    return (yield* plain.probe(this.session, this.absolute(path), false))?.type === 'symlink';
  }

  private removeName(call: 'unlink' | 'rmdir', path: string): Task<void> {
    const request: Request<void> = (sftp, answer) => sftp[call](path, answer);
    return unlinking(this.session, path, () => this.perform(request, () => this.rehearsal[call](path)));
  }

  private *rehearseChange(path: string, follow: boolean): Task<void> {
    yield* this.rehearsal.stat(path, follow);
    yield* checkWritable(this.session, this.absolute(path));
  }

  private *setAsOwner(path: string, attributes: InputAttributes, follow: boolean): Task<void> {
    const isOnLink = !follow && (yield* this.isLink(path));
    if (isOnLink && !this.session.has('lsetstat')) unsupported('way to change a link itself');
    const call = isOnLink ? 'ext_openssh_lsetstat' : 'setstat';
    try {
      yield* this.perform(
        (sftp, answer) => sftp[call](this.absolute(path), attributes, answer),
        () => this.rehearseChange(path, follow),
      );
    } catch (error) {
      if (hasCode(error, 'EACCES')) yield* this.stat(path, follow);
      throw asNotOwner(error);
    }
  }
}
