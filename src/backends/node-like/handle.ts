import { asBytes } from '../../core/bytes';
import { Handle } from '../../core/driver/handle';
import type { FileInfo } from '../../core/file-info';
import { O_APPEND } from '../../core/flags';
import { map, nothing, type Task } from '../../core/task';
import { hostTime } from '../os/host-time';
import type { DescriptorCall, Methods } from './methods';
import { infoOf, type StatsLike } from './stats';

export interface Opened {
  /** A descriptor or a `FileHandle`. */
  readonly file: unknown;
  readonly flags: number;
  readonly canSync: boolean;
}

export class NodeLikeHandle extends Handle {
  constructor(
    private readonly methods: Methods,
    private readonly opened: Opened,
  ) {
    super();
  }

  stat(): Task<FileInfo> {
    return map(this.methods.callOn<StatsLike>(this.opened.file, 'fstat'), (stats) => infoOf('', stats));
  }

  read(buffer: Uint8Array, position: number): Task<number> {
    return this.methods.callOn(this.opened.file, 'read', asBytes(buffer), 0, buffer.length, position);
  }

  override write(data: Uint8Array, position: number): Task<number> {
    const { file, flags } = this.opened;
    return this.methods.callOn(file, 'write', asBytes(data), 0, data.length, flags & O_APPEND ? null : position);
  }

  override truncate(size: number): Task<void> {
    return this.act('ftruncate', size);
  }

  override chmod(mode: number): Task<void> {
    return this.act('fchmod', mode);
  }

  override *chown(uid: number, gid: number): Task<void> {
    yield* this.act('fchown', ...ownerAfter(yield* this.stat(), uid, gid));
  }

  override utimes(atimeMs: number, mtimeMs: number): Task<void> {
    return this.act('futimes', hostTime(atimeMs), hostTime(mtimeMs));
  }

  override sync(): Task<void> {
    return this.opened.canSync ? this.act('fsync') : nothing;
  }

  override close(): Task<void> {
    return this.act('close');
  }

  private act(name: DescriptorCall, ...args: unknown[]): Task<void> {
    return map(this.methods.callOn(this.opened.file, name, ...args), () => {});
  }
}

/** Look-alikes tend to store -1, where the kernel takes it to mean no change. */
export function ownerAfter(present: FileInfo, uid: number, gid: number): [uid: number, gid: number] {
  return [uid === -1 ? present.uid : uid, gid === -1 ? present.gid : gid];
}
