// An open file on an SFTP server.
import type { InputAttributes, Stats } from 'ssh2';
import type { Capabilities } from '../../core/capabilities';
import { Handle } from '../../core/driver/handle';
import { DriverError, unsupported } from '../../core/driver-error';
import { type DirEntry, describe, type FileInfo } from '../../core/file-info';
import { O_APPEND, O_SYNC } from '../../core/flags';
import { quietly, type Task, wait } from '../../core/task';
import { asNotOwner, infoOf, ownerAttributes, timeAttributes } from './attributes';
import { diagnosed } from './diagnosis';
import { list, probe } from './plain-calls';
import { Reader } from './reader';
import { isRefusal, type Session, statusOf } from './session';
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
    private readonly can: Capabilities,
  ) {
    super();
    this.reader = new Reader(session, handle);
    this.writer = new Writer(session, handle);
  }

  *stat(): Task<FileInfo> {
    yield* this.flush();
    try {
      return infoOf('', yield* this.session.ask<Stats>((sftp, answer) => sftp.fstat(this.handle, answer)));
    } catch (error) {
      if (!isRefusal(error)) throw error;
    }
    // Without FSTAT only the path is left to ask about, and the file may no longer have it.
    return (yield* probe(this.session, this.path, true)) ?? describe('', { type: 'file', size: this.end ?? 0 });
  }

  *read(buffer: Uint8Array, position: number): Task<number> {
    yield* this.flush();
    try {
      return yield* wait(() => this.reader.read(buffer, position));
    } catch (error) {
      throw statusOf(error) && (yield* this.stat()).isDirectory() ? new DriverError('EISDIR') : error;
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
    if (!this.can.truncate) unsupported('truncation');
    this.session.changes++;
    this.end = size;
    return this.set({ size });
  }

  /** SFTP cannot list by a handle that was opened as a file. */
  override *readDir(): Task<DirEntry[]> {
    if (!(yield* this.stat()).isDirectory()) throw new DriverError('ENOTDIR');
    return yield* list(this.session, this.path);
  }

  override chmod(mode: number): Task<void> {
    return this.can.permissions ? this.setAsOwner({ mode }) : super.chmod(mode);
  }

  override *chown(uid: number, gid: number): Task<void> {
    if (!this.can.owners) return yield* super.chown(uid, gid);
    yield* this.setAsOwner(yield* ownerAttributes(uid, gid, () => this.stat()));
  }

  override utimes(atimeMs: number, mtimeMs: number): Task<void> {
    return this.can.times ? this.setAsOwner(timeAttributes(atimeMs, mtimeMs)) : super.utimes(atimeMs, mtimeMs);
  }

  override *sync(): Task<void> {
    yield* this.flush();
    if (this.can.fsync) yield* this.session.ask((sftp, answer) => sftp.ext_openssh_fsync(this.handle, answer));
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

  /**
   * Writes all of a new file, sets its attributes, flushes it if asked, and closes it, waiting only once if it can.
   * Returns false if the server refused the attributes.
   */
  *fillAndClose(data: Uint8Array, attributes: InputAttributes | undefined, durable: boolean): Task<boolean> {
    const { session, handle, writer } = this;
    const requests = async (): Promise<boolean> => {
      // A failure is kept by the writer, for the flush below.
      await writer.send(data, 0).catch(() => {});
      if (!session.keepsOrder) await writer.flush().catch(() => {});
      const [written, set, ...others] = await Promise.allSettled([
        writer.flush(),
        attributes && session.send((sftp, answer) => sftp.fsetstat(handle, attributes, answer)),
        durable && session.send((sftp, answer) => sftp.ext_openssh_fsync(handle, answer)),
        session.send((sftp, answer) => sftp.close(handle, answer)),
      ]);
      const isRefused = set.status === 'rejected' && isRefusal(set.reason);
      for (const step of [written, ...(isRefused ? [] : [set]), ...others]) {
        if (step.status === 'rejected') throw step.reason;
      }
      return !isRefused;
    };
    return yield* this.writing(requests);
  }

  private flush(): Task<void> {
    return this.writing(() => this.writer.flush());
  }

  private writing<T>(step: () => Promise<T>): Task<T> {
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
