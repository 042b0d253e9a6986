// Reads a file of a custom backend through its `readRange`.
import { asBytes, concat } from '../../bytes';
import { DriverError } from '../../driver-error';
import type { FileInfo } from '../../file-info';
import type { Entry } from '../../posix/resolve';
import { done, type Task } from '../../task';
import { Handle } from '../handle';
import { type BackendMethods, misbehaved } from './methods';

const MAX_RANGE = 4 * 1024 * 1024;

function isSameContent(a: FileInfo, b: FileInfo): boolean {
  if (a.type !== b.type || a.size !== b.size) return false;
  return a.version === undefined ? a.mtimeMs === b.mtimeMs && a.ino === b.ino : a.version === b.version;
}

/**
 * One version of a file. A jump fetches just what is asked for. Reading on fetches ahead by as much as has been read
 * in order, so that small reads do not each cost a call, and no more than half of what is fetched can go to waste.
 */
export class RangeHandle extends Handle {
  /** The bytes fetched last, and where the reads in order that led to them began. */
  private fetched = { position: 0, bytes: new Uint8Array(0) as Uint8Array, runStart: 0 };

  constructor(
    private readonly backend: BackendMethods,
    private readonly entry: Entry,
    /** What is at the file's path now. */
    private readonly look: () => Task<Entry | undefined>,
  ) {
    super();
  }

  stat(): Task<FileInfo> {
    return done(this.entry.info);
  }

  /** Never short before the end: much code that was written for a disk counts on that. */
  *read(buffer: Uint8Array, position: number): Task<number> {
    const { size } = this.entry.info;
    const count = Math.max(0, Math.min(buffer.length, size - position));
    for (let filled = 0; filled < count; ) {
      const at = position + filled;
      let { fetched } = this;
      const end = fetched.position + fetched.bytes.length;
      if (at < fetched.position || at >= end) {
        const runStart = at === end ? fetched.runStart : at;
        const length = Math.min(Math.max(count - filled, at - runStart), MAX_RANGE, size - at);
        fetched = { position: at, bytes: yield* this.fetch(at, length), runStart };
        this.fetched = fetched;
      }
      const part = fetched.bytes.subarray(at - fetched.position, position + count - fetched.position);
      buffer.set(part, filled);
      filled += part.length;
    }
    return count;
  }

  private *fetch(position: number, length: number): Task<Uint8Array> {
    try {
      const bytes = yield* this.backend.call('readRange', this.entry.path, position, length);
      if (!ArrayBuffer.isView(bytes)) misbehaved('readRange', 'what is not a Uint8Array');
      if (bytes.byteLength === 0 || bytes.byteLength > length)
        misbehaved('readRange', `${bytes.byteLength} bytes when asked for ${length}`);
      return concat([asBytes(bytes)]);
    } finally {
      // Afterwards, so that parts of two versions are never joined. A change also explains any failure above.
      yield* this.checkUnchanged();
    }
  }

  private *checkUnchanged(): Task<void> {
    const now = yield* this.look();
    if (now && isSameContent(this.entry.info, now.info)) return;
    throw new DriverError('ESTALE', { detail: 'the file was replaced or removed while in use' });
  }
}
