import { unsupported } from '../../driver-error';
import { amended, type FileInfo, S_IFMT, type StatFields } from '../../file-info';
import { needsWrite, O_APPEND, O_CREAT } from '../../flags';
import { map, nothing, type Task } from '../../task';
import type { Driver } from '../driver';
import { Handle } from '../handle';

/** An open file of a custom backend. It acts by path, so each step is checked against the tree as it is by then. */
export class DefinedHandle extends Handle {
  private attributes: Partial<StatFields> = {};
  /** Changes of attributes that wait for the file to appear. */
  private readonly deferred: (() => Task<void>)[] = [];

  constructor(
    private readonly driver: Driver,
    private readonly path: string,
    private readonly flags: number,
    private content: Handle,
    /** Given if `content` can only be read: it makes what takes its place at the first change. */
    private edit?: (keepsContent: boolean) => Task<Handle>,
  ) {
    super();
  }

  stat(): Task<FileInfo> {
    return map(this.content.stat(), (info) => amended(info, this.attributes));
  }

  read(buffer: Uint8Array, position: number): Task<number> {
    return this.content.read(buffer, position);
  }

  override expect(size: number): void {
    this.content.expect(size);
  }

  override *write(data: Uint8Array, position: number): Task<number> {
    yield* this.makeWritable(true);
    if (this.flags & O_APPEND) return yield* this.content.write(data, (yield* this.content.stat()).size);
    yield* this.checkInOrder(position);
    return yield* this.content.write(data, position);
  }

  override *truncate(size: number): Task<void> {
    yield* this.checkInOrder(size);
    yield* this.makeWritable(size > 0);
    yield* this.content.truncate(size);
  }

  override *chmod(mode: number): Task<void> {
    if (!this.driver.capabilities.permissions) return yield* super.chmod(mode);
    const type = (yield* this.stat()).mode & S_IFMT;
    yield* this.amend({ mode: type | mode }, () => this.driver.chmod(this.path, mode));
  }

  override chown(uid: number, gid: number): Task<void> {
    if (!this.driver.capabilities.owners) return super.chown(uid, gid);
    const ids = { ...(uid !== -1 && { uid }), ...(gid !== -1 && { gid }) };
    return this.amend(ids, () => this.driver.chown(this.path, uid, gid, false));
  }

  override utimes(atimeMs: number, mtimeMs: number): Task<void> {
    if (!this.driver.capabilities.times) return super.utimes(atimeMs, mtimeMs);
    return this.amend({ atimeMs, mtimeMs }, () => this.driver.utimes(this.path, atimeMs, mtimeMs, false));
  }

  override sync(): Task<void> {
    return this.driver.capabilities.atomicWrite ? nothing : this.content.sync();
  }

  override *close(): Task<void> {
    yield* this.content.close();
    for (const change of this.deferred) yield* change();
  }

  override abort(): Task<void> {
    return this.content.abort();
  }

  private *makeWritable(keepsContent: boolean): Task<void> {
    if (!this.edit) return;
    this.content = yield* this.edit(keepsContent);
    this.edit = undefined;
  }

  private *checkInOrder(position: number): Task<void> {
    if (this.driver.capabilities.randomWrite) return;
    if (position !== (yield* this.stat()).size) unsupported('way to write out of order');
  }

  private *amend(attributes: Partial<StatFields>, change: () => Task<void>): Task<void> {
    // Saving the content later would move the times again.
    yield* this.sync();
    const isSavedOnClose = needsWrite(this.flags) || this.flags & O_CREAT;
    if (this.driver.capabilities.atomicWrite && isSavedOnClose) this.deferred.push(change);
    else yield* change();
    this.attributes = { ...this.attributes, ...attributes };
  }
}
