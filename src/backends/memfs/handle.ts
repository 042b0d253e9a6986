import { checkWholeSize } from '../../core/driver/handle';
import type { Task } from '../../core/task';
import { NodeLikeHandle } from '../node-like/handle';

/** memfs holds each file in one array, holes and all, and counts a change of mode or owner as one of content. */
export class MemfsHandle extends NodeLikeHandle {
  override write(data: Uint8Array, position: number): Task<number> {
    checkWholeSize(position + data.length);
    return super.write(data, position);
  }

  override truncate(size: number): Task<void> {
    return super.truncate(checkWholeSize(size));
  }

  override chmod(mode: number): Task<void> {
    return this.keepingTimes(() => super.chmod(mode));
  }

  override chown(uid: number, gid: number): Task<void> {
    return this.keepingTimes(() => super.chown(uid, gid));
  }

  private *keepingTimes(change: () => Task<void>): Task<void> {
    const { atimeMs, mtimeMs } = yield* this.stat();
    yield* change();
    yield* this.utimes(atimeMs, mtimeMs);
  }
}
