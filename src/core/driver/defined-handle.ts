import { unsupported } from '../driver-error';
import { amended, type FileInfo, S_IFMT, type StatFields } from '../file-info';
import { isExclusive, O_APPEND, O_EXCL, REPLACE } from '../flags';
import type { Entry } from '../posix/resolve';
import { map, nothing, type Task } from '../task';
import type { Driver } from './driver';
import { WholeFileHandle } from './simple-handles';

/** An open file of a custom backend. It acts by path, so each step is checked against the tree as it is by then. */
export class DefinedHandle extends WholeFileHandle {
  private readonly path: string;
  private attributes: Partial<StatFields> = {};
  /** Changes of attributes that wait for the file to appear. */
  private readonly deferred: (() => Task<void>)[] = [];

  constructor(
    private readonly driver: Driver,
    { path, info }: Entry,
    content: Uint8Array,
    private readonly openFlags: number,
  ) {
    // A file that appears only when it is closed has not claimed its name yet.
    const claim = driver.capabilities.atomicWrite && isExclusive(openFlags) ? O_EXCL : 0;
    super(info, content, openFlags, (bytes) => driver.writeFile(path, bytes, REPLACE | claim, info.mode & ~S_IFMT));
    this.path = path;
  }

  override stat(): Task<FileInfo> {
    return map(super.stat(), (info) => amended(info, this.attributes));
  }

  override *write(data: Uint8Array, position: number): Task<number> {
    if (!(this.openFlags & O_APPEND)) yield* this.checkInOrder(position);
    return yield* super.write(data, position);
  }

  override *truncate(size: number): Task<void> {
    yield* this.checkInOrder(size);
    yield* super.truncate(size);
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
    return this.driver.capabilities.atomicWrite ? nothing : super.sync();
  }

  override *close(): Task<void> {
    yield* super.sync();
    for (const change of this.deferred) yield* change();
  }

  private *checkInOrder(position: number): Task<void> {
    if (this.driver.capabilities.randomWrite) return;
    if (position !== (yield* this.stat()).size) unsupported('way to write out of order');
  }

  private *amend(attributes: Partial<StatFields>, change: () => Task<void>): Task<void> {
    // Saving the content later would move the times again.
    yield* this.sync();
    if (this.driver.capabilities.atomicWrite) this.deferred.push(change);
    else yield* change();
    this.attributes = { ...this.attributes, ...attributes };
  }
}
