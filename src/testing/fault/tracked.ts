import { ForwardingHandle } from '../../core/driver/forwarding';
import type { Handle } from '../../core/driver/handle';
import type { FileInfo } from '../../core/file-info';
import { O_APPEND, O_SYNC } from '../../core/flags';
import type { Task } from '../../core/task';

/** A write, or a change of size. */
export type Edit = { readonly data: Uint8Array; readonly position: number } | { readonly size: number };

/** A file, link or folder that a call has come near, and what a power cut would leave of it. */
export class Tracked {
  /** The entries of a folder that are tracked, as they are now. */
  readonly children = new Map<string, Tracked>();
  /** For each name that has changed since the folder's last fsync, what it held then. */
  readonly formerly = new Map<string, Tracked | undefined>();
  /** The edits that make a file's durable content. Undefined while the source still holds that content. */
  durable: Edit[] | undefined;
  target: string | undefined;
  private pending: Edit[] = [];
  private size = 0;

  /** `info` has the durable mode, owner and times. */
  constructor(public info: FileInfo) {}

  setChild(name: string, child: Tracked | undefined): void {
    if (!this.formerly.has(name)) this.formerly.set(name, this.children.get(name));
    if (child) this.children.set(name, child);
    else this.children.delete(name);
  }

  keepContent(data: Uint8Array): void {
    this.durable = [{ data, position: 0 }];
    this.size = data.length;
  }

  write(data: Uint8Array, position = this.size): void {
    this.pending.push({ data: new Uint8Array(data), position });
    this.size = Math.max(this.size, position + data.length);
  }

  truncate(size: number): void {
    if (size === 0) this.pending = [];
    this.pending.push({ size });
    this.size = size;
  }

  /** What fsync does. */
  flush(info: FileInfo): void {
    const [first] = this.pending;
    if (first && 'size' in first && first.size === 0) this.durable = [];
    for (const edit of this.pending.splice(0)) this.durable?.push(edit);
    this.formerly.clear();
    this.info = info;
  }
}

/** Tells `entry` of the writes and flushes that succeed. */
export class TrackedHandle extends ForwardingHandle {
  constructor(
    inner: Handle,
    private readonly entry: Tracked,
    private readonly flags: number,
  ) {
    super(inner);
  }

  override *write(data: Uint8Array, position: number): Task<number> {
    const count = yield* this.inner.write(data, position);
    this.entry.write(data.subarray(0, count), this.flags & O_APPEND ? undefined : position);
    if (this.flags & O_SYNC) this.entry.flush(yield* this.inner.stat());
    return count;
  }

  override *truncate(size: number): Task<void> {
    yield* this.inner.truncate(size);
    this.entry.truncate(size);
  }

  override *sync(): Task<void> {
    yield* this.inner.sync();
    this.entry.flush(yield* this.inner.stat());
  }
}
