import type { InputAttributes, Stats } from 'ssh2';
import { Handle } from '../../core/driver/handle';
import { Fault } from '../../core/fault';
import type { DirEntry, FileInfo } from '../../core/file-info';
import { O_APPEND, O_SYNC } from '../../core/flags';
import { quietly, type Task, wait } from '../../core/task';
import { asNotOwner, infoOf, ownerAttributes, timeAttributes } from './attributes';
import { diagnosed } from './diagnosis';
import { list } from './plain-calls';
import { Reader } from './reader';
import { type Session, statusOf } from './session';
import { checkRoom } from './volume';
import { Writer } from './writer';

export class SftpHandle extends Handle {
  private readonly reader: Reader;
  private readonly writer: Writer;
  /** Where the next append goes, for a server that ignores the append flag. */
  private end: number | undefined;

  constructor(
    private readonly session: Session,
    private readonly handle: Buffer,
    private readonly path: string,
    private readonly flags: number,
  ) {
    super();
    this.reader = new Reader(session, handle);
    this.writer = new Writer(session, handle);
  }

  *stat(): Task<FileInfo> {
    yield* this.flush();
    return infoOf('', yield* this.session.ask<Stats>((sftp, answer) => sftp.fstat(this.handle, answer)));
  }

  *read(buffer: Uint8Array, position: number): Task<number> {
    yield* this.flush();
    try {
      return yield* wait(() => this.reader.read(buffer, position));
    } catch (error) {
      throw statusOf(error) && (yield* this.stat()).isDirectory() ? new Fault('EISDIR') : error;
    }
  }

  override *write(data: Uint8Array, position: number): Task<number> {
    const at = this.flags & O_APPEND ? (this.end ?? (yield* this.stat()).size) : position;
    yield* this.writing(() => this.writer.write(data, at));
    this.end = at + data.length;
    if (this.flags & O_SYNC) yield* this.sync();
    return data.length;
  }

  override truncate(size: number): Task<void> {
    this.session.changes++;
    this.end = size;
    return this.set({ size });
  }

  /** SFTP cannot list by a handle that was opened as a file. */
  override *readDir(): Task<DirEntry[]> {
    if (!(yield* this.stat()).isDirectory()) throw new Fault('ENOTDIR');
    return yield* list(this.session, this.path);
  }

  override chmod(mode: number): Task<void> {
    return this.setAsOwner({ mode });
  }

  override *chown(uid: number, gid: number): Task<void> {
    yield* this.setAsOwner(yield* ownerAttributes(uid, gid, () => this.stat()));
  }

  override utimes(atimeMs: number, mtimeMs: number): Task<void> {
    return this.setAsOwner(timeAttributes(atimeMs, mtimeMs));
  }

  override *sync(): Task<void> {
    yield* this.flush();
    if (this.session.has('fsync'))
      yield* this.session.ask((sftp, answer) => sftp.ext_openssh_fsync(this.handle, answer));
  }

  override *close(): Task<void> {
    const release = (): Task<void> => this.session.ask((sftp, answer) => sftp.close(this.handle, answer));
    try {
      yield* this.flush();
    } catch (error) {
      yield* quietly(release);
      throw error;
    }
    yield* release();
  }

  private flush(): Task<void> {
    return this.writing(() => this.writer.flush());
  }

  private writing(step: () => Promise<void>): Task<void> {
    return diagnosed(
      () => wait(step),
      () => checkRoom(this.session, this.path),
    );
  }

  private *set(attributes: InputAttributes): Task<void> {
    yield* this.flush();
    yield* this.session.ask((sftp, answer) => sftp.fsetstat(this.handle, attributes, answer));
  }

  private *setAsOwner(attributes: InputAttributes): Task<void> {
    try {
      yield* this.set(attributes);
    } catch (error) {
      throw asNotOwner(error);
    }
  }
}
