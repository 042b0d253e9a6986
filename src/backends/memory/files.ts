import { allocate, decode } from '../../core/bytes';
import { checkWholeSize } from '../../core/driver/handle';
import { DriverError } from '../../core/driver-error';
import { S_IFMT } from '../../core/file-info';
import { checkChown, demandOwner, grantable, withoutPrivileges } from '../../core/posix/permissions';
import { Content } from './content';
import type { Inode } from './inode';
import type { Settings } from './settings';
import type { InodeStore } from './store';

const DAY_MS = 24 * 60 * 60 * 1000;

let versions = 0;

/** The content and attributes of inodes, whether they are reached by path or through a handle. */
export class Files {
  constructor(
    private readonly store: InodeStore,
    private readonly settings: Settings,
  ) {}

  read(node: Inode, buffer: Uint8Array, position: number): number {
    if (node.folder) throw new DriverError('EISDIR', { syscall: 'read' });
    const count = Math.max(0, Math.min(buffer.length, node.size - position));
    if (node.content) node.content.read(buffer, position, count);
    else buffer.fill(0, 0, count);
    this.accessed(node);
    return count;
  }

  readAll(node: Inode): Uint8Array {
    const buffer = allocate(checkWholeSize(node.size));
    this.read(node, buffer, 0);
    return buffer;
  }

  readText(node: Inode): string {
    const bytes = node.content?.view(node.size);
    if (!bytes) return decode(this.readAll(node));
    this.accessed(node);
    return decode(bytes);
  }

  /** Writes all of `data` or, for want of space, none. */
  write(file: Inode, data: Uint8Array, position: number, now = this.settings.now()): void {
    if (data.length === 0) return;
    if (file.folder) throw new DriverError('EISDIR', { syscall: 'write' });
    if (position + data.length > Number.MAX_SAFE_INTEGER) throw new DriverError('EFBIG', { syscall: 'write' });
    const node = this.store.edit(file);
    const content = node.content ?? new Content();
    const room = this.settings.maxBytes - this.store.usedBytes;
    if (room !== Number.POSITIVE_INFINITY && content.growth(position, data.length) > room) {
      throw new DriverError('ENOSPC', { syscall: 'write' });
    }
    const before = content.stored;
    content.write(data, position);
    this.store.charge(node, content.stored - before);
    node.content = content;
    node.size = Math.max(node.size, position + data.length);
    this.modified(node, now);
  }

  /** Returns the inode as it now is. */
  truncate(file: Inode, size: number, now = this.settings.now()): Inode {
    if (file.folder) throw new DriverError('EINVAL');
    const node = this.store.edit(file);
    const before = node.content?.stored ?? 0;
    if (size === 0) node.content = undefined;
    else if (size < node.size) node.content?.cut(size);
    this.store.charge(node, (node.content?.stored ?? 0) - before);
    node.size = size;
    this.modified(node, now);
    return node;
  }

  chmod(node: Inode, mode: number): void {
    const { user, platform } = this.settings;
    demandOwner(user, node);
    const stored = platform.storedMode?.(node.type, mode, false) ?? grantable(user, node.gid, mode);
    this.changed(node).mode = (node.mode & S_IFMT) | stored;
  }

  chown(node: Inode, uid: number, gid: number): void {
    // Where there are no owners, Node's chown succeeds and does nothing.
    if (!this.settings.platform.capabilities.owners) return;
    checkChown(this.settings.user, node, uid, gid);
    const changed = this.changed(node);
    changed.mode = withoutPrivileges(node);
    if (uid !== -1) changed.uid = uid;
    if (gid !== -1) changed.gid = gid;
  }

  utimes(node: Inode, atimeMs: number, mtimeMs: number): void {
    demandOwner(this.settings.user, node);
    Object.assign(this.changed(node), { atimeMs, mtimeMs });
  }

  /** Linux's default, relatime: the access time moves only if it is no later than the last change, or a day old. */
  accessed(node: Inode): void {
    const { atimeMs } = node;
    const now = this.settings.now();
    const isDue = atimeMs <= node.mtimeMs || atimeMs <= node.ctimeMs || now - atimeMs >= DAY_MS;
    if (isDue && now !== atimeMs) this.store.edit(node).atimeMs = now;
  }

  private modified(node: Inode, now: number): void {
    node.mtimeMs = now;
    node.ctimeMs = now;
    node.version = ++versions;
    if (this.settings.user.uid !== 0) node.mode = withoutPrivileges(node);
  }

  private changed(node: Inode): Inode {
    if (node.folder) this.store.folderCache.clear();
    const changed = this.store.edit(node);
    changed.ctimeMs = this.settings.now();
    return changed;
  }
}
