import { ForwardingHandle } from '../../core/driver/forwarding';
import { Handle } from '../../core/driver/handle';
import { DriverError } from '../../core/driver-error';
import { amended, type FileInfo } from '../../core/file-info';
import { canWrite } from '../../core/flags';
import { done, quietly, type Task } from '../../core/task';
import type { Changes, Effect, Reader, Target } from './changes';
import type { Known } from './node';
import type { ContentStore, Copy } from './store';
import type { MetadataTree } from './tree';

/** An open file of the source. The cache forgets whatever is changed through it. */
export class SourceHandle extends ForwardingHandle {
  private learned = -1;

  constructor(
    inner: Handle,
    private readonly flags: number,
    private readonly target: Target,
    private readonly changes: Changes,
    private readonly tree: MetadataTree,
  ) {
    super(inner);
    changes.held.set(target, canWrite(flags));
  }

  override write(data: Uint8Array, position: number): Task<number> {
    return this.change('replace', () => super.write(data, position));
  }
  override truncate(size: number): Task<void> {
    return this.change('replace', () => super.truncate(size));
  }
  override chmod(mode: number): Task<void> {
    return this.change('attributes', () => super.chmod(mode));
  }
  override chown(uid: number, gid: number): Task<void> {
    return this.change('attributes', () => super.chown(uid, gid));
  }
  override utimes(atimeMs: number, mtimeMs: number): Task<void> {
    return this.change('attributes', () => super.utimes(atimeMs, mtimeMs));
  }
  override sync(): Task<void> {
    return this.flush(() => super.sync());
  }
  override close(): Task<void> {
    return this.release(() => super.close());
  }
  override abort(): Task<void> {
    return this.release(() => super.abort());
  }

  private *change<T>(effect: Effect, act: () => Task<T>): Task<T> {
    const { target, tree } = this;
    // Without an inode number, the file's other names are known by its size and time as the cache last saw them.
    if (this.changes.hasLinks && !target.info?.ino && this.learned !== tree.learned) {
      this.learned = tree.learned;
      target.info = yield* this.inner.stat();
    }
    return yield* this.changes.apply(effect, [target], act);
  }

  /** Some sources show what was written only now. */
  private flush(act: () => Task<void>): Task<void> {
    return canWrite(this.flags) ? this.changes.apply('replace', [this.target], act) : act();
  }

  private *release(act: () => Task<void>): Task<void> {
    try {
      yield* this.flush(act);
    } finally {
      this.changes.held.delete(this.target);
    }
  }
}

/** A file that is read from its copy, until it is about to change or the copy fails. Then the source takes over. */
export class CopyHandle extends Handle implements Reader {
  private live: Handle | undefined;

  constructor(
    readonly known: Known,
    private readonly copy: Copy,
    private readonly content: Handle,
    private readonly openSource: () => Task<Handle>,
    private readonly parts: { readonly changes: Changes; readonly tree: MetadataTree; readonly store: ContentStore },
  ) {
    super();
    parts.changes.readers.add(this);
  }

  /** Gives ESTALE if the source has another file there by now: the bytes of two must never be mixed. */
  *attach(): Task<Handle> {
    if (this.live) return this.live;
    const handle = yield* this.openSource();
    try {
      const isSame = this.parts.tree.stampOf(yield* handle.stat()) === this.known.stamp;
      // Another call may have attached or closed this file meanwhile.
      if (isSame && this.parts.changes.readers.delete(this)) this.live = handle;
    } finally {
      if (this.live !== handle) yield* quietly(() => handle.close());
    }
    if (this.live) return this.live;
    throw new DriverError('ESTALE');
  }

  stat(): Task<FileInfo> {
    return this.live?.stat() ?? done(amended(this.known.info, { size: this.copy.size }));
  }

  *read(buffer: Uint8Array, position: number): Task<number> {
    if (!this.live) {
      try {
        const count = yield* this.content.read(buffer, position);
        if (count > 0 || position >= this.copy.size) return count;
      } catch {
        // The source can serve it.
      }
      this.parts.store.condemn(this.copy);
    }
    return yield* (yield* this.attach()).read(buffer, position);
  }

  override *chmod(mode: number): Task<void> {
    yield* (yield* this.attach()).chmod(mode);
  }
  override *chown(uid: number, gid: number): Task<void> {
    yield* (yield* this.attach()).chown(uid, gid);
  }
  override *utimes(atimeMs: number, mtimeMs: number): Task<void> {
    yield* (yield* this.attach()).utimes(atimeMs, mtimeMs);
  }
  override *sync(): Task<void> {
    yield* (yield* this.attach()).sync();
  }

  override *close(): Task<void> {
    this.parts.changes.readers.delete(this);
    yield* quietly(() => this.content.close());
    if (this.live) yield* this.live.close();
  }
}
