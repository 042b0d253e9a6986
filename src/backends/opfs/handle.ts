// An open file of the origin private file system.
import { Lock } from '../../core/concurrency';
import { Handle } from '../../core/driver/handle';
import { hasCode } from '../../core/driver-error';
import { amended, type FileInfo } from '../../core/file-info';
import { O_APPEND } from '../../core/flags';
import { quietly, type Task } from '../../core/task';
import { type DraftStream, openDraft } from './drafts';
import { describeFile } from './entries';
import { browser } from './errors';

const READ_ATTEMPTS = 5;
/** Given more than its pipe holds, Chromium sometimes reports a full quota as a bare AbortError. */
const MAX_WRITE = 512 * 1024;

/** Runs `read` on the file as it is now. A browser voids such a snapshot when the file changes, so it tries again. */
export function* readSnapshot(file: FileSystemFileHandle, cut: (whole: File) => Blob): Task<Uint8Array> {
  for (let attempt = 1; ; attempt++) {
    try {
      return new Uint8Array(yield* browser(async () => cut(await file.getFile()).arrayBuffer()));
    } catch (error) {
      if (attempt === READ_ATTEMPTS || !hasCode(error, 'ESTALE', 'ENOENT')) throw error;
    }
  }
}

interface Draft {
  readonly stream: DraftStream;
  size: number;
}

/**
 * An open file. The browser collects writes in a draft, which replaces the file when it is closed and cannot be read
 * before. So `sync`, `close` and a read close the draft, and the next write starts a new one.
 */
export class OpfsHandle extends Handle {
  private draft: Draft | undefined;
  private readonly turns = new Lock();

  constructor(
    private readonly file: FileSystemFileHandle,
    private readonly flags: number,
  ) {
    super();
  }

  *stat(): Task<FileInfo> {
    const info = describeFile(yield* browser(() => this.file.getFile()));
    return this.draft ? amended(info, { size: this.draft.size }) : info;
  }

  *read(buffer: Uint8Array, position: number): Task<number> {
    yield* this.sync();
    const part = yield* readSnapshot(this.file, (whole) => whole.slice(position, position + buffer.length));
    buffer.set(part);
    return part.length;
  }

  override *write(data: Uint8Array, position: number): Task<number> {
    yield* this.edit(true, async (draft) => {
      const at = this.flags & O_APPEND ? draft.size : position;
      // The browser takes no view of shared memory.
      const own = data.buffer instanceof ArrayBuffer ? (data as Uint8Array<ArrayBuffer>) : new Uint8Array(data);
      for (let done = 0; done < own.length; done += MAX_WRITE) {
        await draft.stream.write({ type: 'write', position: at + done, data: own.subarray(done, done + MAX_WRITE) });
      }
      draft.size = Math.max(draft.size, at + data.length);
    });
    return data.length;
  }

  override truncate(size: number): Task<void> {
    return this.edit(size > 0, async (draft) => {
      await draft.stream.truncate(size);
      draft.size = size;
    });
  }

  override sync(): Task<void> {
    return this.finish((stream) => stream.close());
  }

  override close(): Task<void> {
    return this.sync();
  }

  override abort(): Task<void> {
    return quietly(() => this.finish((stream) => stream.abort()));
  }

  /** After a failure the draft stays, and fails every later call: the writes that it held are lost. */
  private edit(keepExistingData: boolean, change: (draft: Draft) => Promise<void>): Task<void> {
    return this.turns.run(() =>
      browser(async () => {
        this.draft ??= {
          size: keepExistingData ? (await this.file.getFile()).size : 0,
          stream: await openDraft(this.file, keepExistingData),
        };
        await change(this.draft);
      }),
    );
  }

  private finish(end: (stream: DraftStream) => Promise<void>): Task<void> {
    return this.turns.run(() =>
      browser(async () => {
        if (this.draft) await end(this.draft.stream);
        this.draft = undefined;
      }),
    );
  }
}
