import type { ChangeKind, Watcher, WatchListener } from '../../core/driver/watchers';
import { below, dirName, isWithin, join } from '../../core/paths';
import { nothing, runAsync, runSync, type Task } from '../../core/task';
import type { MountedEntry } from './namespace';
import { innerPath, type Mount, type MountTable } from './table';

/** One watch, made of a watch on each mount that it takes in. */
export class MountWatch implements Watcher {
  /** Undefined while that mount's watch is starting. */
  private readonly parts = new Map<Mount, Watcher | undefined>();
  private keeps = true;

  constructor(
    private readonly table: MountTable,
    private readonly path: string,
    private readonly recursive: boolean,
    private readonly listener: WatchListener,
    private readonly live: Set<MountWatch>,
  ) {}

  /** `entry` is what is at the watched path. */
  *start(entry: MountedEntry): Task<Watcher> {
    this.live.add(this);
    try {
      if (entry.mount !== this.table.scaffold) yield* this.include(entry.mount, this.path);
      for (const mount of [...this.table.mounts.values()]) if (mount !== entry.mount) yield* this.offer(mount);
      return this;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  mounted(mount: Mount): void {
    this.report('added', mount.path);
    const fail = (error: unknown): void => this.listener.fail(error);
    try {
      if (mount.source.capabilities.sync) runSync(this.offer(mount));
      else runAsync(this.offer(mount)).catch(fail);
    } catch (error) {
      fail(error);
    }
  }

  unmounted(mount: Mount): void {
    this.report('removed', mount.path);
    this.parts.get(mount)?.close();
    this.parts.delete(mount);
  }

  keepAlive(keep: boolean): void {
    this.keeps = keep;
    for (const part of this.parts.values()) part?.keepAlive?.(keep);
  }

  close(): void {
    this.live.delete(this);
    for (const part of this.parts.values()) part?.close();
    this.parts.clear();
  }

  /** Watches `mount` if the watch reaches into it. One that can neither change nor be watched, an archive say, is left. */
  private offer(mount: Mount): Task<void> {
    const { watch, writable } = mount.source.capabilities;
    const isReached = this.recursive ? isWithin(this.path, mount.path) : this.path === mount.path;
    return isReached && (watch || writable) ? this.include(mount, mount.path) : nothing;
  }

  private *include(mount: Mount, top: string): Task<void> {
    if (!this.live.has(this) || this.parts.has(mount)) return;
    this.parts.set(mount, undefined);
    const part = yield* mount.source.watch(innerPath(mount, top), this.recursive, {
      change: (kind, relative) => {
        const path = relative ? join(top, relative) : top;
        const staysInView = kind !== 'modified' && path !== mount.path && this.table.leadsToMount(path);
        if (this.table.ownerOf(path) === mount && !staysInView) this.report(kind, path);
      },
      fail: (error) => this.listener.fail(error),
    });
    if (!this.parts.has(mount)) return part.close();
    this.parts.set(mount, part);
    if (!this.keeps) part.keepAlive?.(false);
  }

  private report(kind: ChangeKind, path: string): void {
    const isSeen = this.recursive ? isWithin(this.path, path) : path === this.path || dirName(path) === this.path;
    if (isSeen) this.listener.change(kind, below(this.path, path));
  }
}
