import { Handle } from '../../core/driver/handle';
import { DriverError } from '../../core/driver-error';
import type { DirEntry, FileInfo } from '../../core/file-info';
import { O_APPEND } from '../../core/flags';
import { done, nothing, type Task } from '../../core/task';
import type { Files } from './files';
import type { Inode } from './inode';
import type { OpenInode } from './store';
import type { MemoryTree } from './tree';

export class MemoryHandle extends Handle {
  constructor(
    private readonly tree: MemoryTree,
    private readonly files: Files,
    private readonly open: OpenInode,
    private readonly flags: number,
  ) {
    super();
  }

  stat(): Task<FileInfo> {
    return done(this.tree.describe(this.open.node, this.open.name));
  }

  read(buffer: Uint8Array, position: number): Task<number> {
    return done(this.files.read(this.open.node, buffer, position));
  }

  override seekData(position: number): Task<number> {
    const { content, size } = this.open.node;
    return done(Math.max(position, Math.min(content?.seekData(position) ?? size, size)));
  }

  override write(data: Uint8Array, position: number): Task<number> {
    const { node } = this.open;
    this.files.write(node, data, this.flags & O_APPEND ? node.size : position);
    this.report();
    return done(data.length);
  }

  override truncate(size: number): Task<void> {
    this.tree.platform.rules.checkHandle?.('truncate', this.flags);
    this.files.truncate(this.open.node, size);
    return this.report();
  }

  override readDir(): Task<DirEntry[]> {
    const { node } = this.open;
    if (!node.folder) throw new DriverError('ENOTDIR');
    return done(node.nlink === 0 ? [] : this.tree.list(node));
  }

  override chmod(mode: number): Task<void> {
    this.files.chmod(this.open.node, mode);
    return this.report();
  }

  override chown(uid: number, gid: number): Task<void> {
    this.files.chown(this.open.node, uid, gid);
    return this.report();
  }

  override utimes(atimeMs: number, mtimeMs: number): Task<void> {
    this.files.utimes(this.open.node, atimeMs, mtimeMs);
    return this.report();
  }

  override sync(): Task<void> {
    this.tree.platform.rules.checkHandle?.('sync', this.flags);
    return nothing;
  }

  override close(): Task<void> {
    this.tree.store.close(this.open);
    return nothing;
  }

  /** Tells watchers of a change, if the file still has the name it was last seen under. */
  private report(): Task<void> {
    const { tree } = this;
    const { node, name } = this.open;
    if (!tree.watchers.active || node.nlink === 0) return nothing;
    const parent: Inode | undefined = tree.store.get(this.open.parent);
    const isNamed = node.folder || (parent?.folder && tree.child(parent, name)?.index === node.index);
    if (isNamed) tree.watchers.report('modified', tree.pathOf(node, parent, name));
    return nothing;
  }
}
