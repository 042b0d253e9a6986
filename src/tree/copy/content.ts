import { naming } from '../../core/api/boundary';
import { CHUNK_SIZE } from '../../core/bytes';
import type { Driver } from '../../core/driver/driver';
import { closing, copyContent, type Handle, readFully } from '../../core/driver/handle';
import { O_NOFOLLOW, O_RDONLY } from '../../core/flags';
import type { Task } from '../../core/task';
import type { Item } from './plan';
import type { Progress } from './progress';

/** Where a file's content goes, and how that is opened. */
export interface Destination {
  readonly path: string;
  readonly flags: number;
  readonly mode: number;
}

const READ = O_RDONLY | O_NOFOLLOW;

/** Moves files' content. An error in reading names the source; any other is left for the caller to name. */
export class Content {
  constructor(
    private readonly source: Driver,
    private readonly target: Driver,
    private readonly progress: Progress,
  ) {}

  /** Returns how many of the bytes it has not reported as progress. */
  *copy(item: Item, { path, flags, mode }: Destination): Task<number> {
    const { source, target } = this;
    const { from, info } = item;
    if (source === target && (yield* source.copyInPlace(from, path))) return info.size;
    if (info.size <= CHUNK_SIZE) {
      const bytes = yield* naming('open', from, () => source.readFile(from, READ));
      yield* target.writeFile(path, bytes, flags, mode);
      return bytes.length;
    }
    const reader = yield* naming('open', from, () => source.open(from, READ, 0));
    const fill = (writer: Handle): Task<number> => this.stream(item, reader, writer);
    return yield* closing(reader, function* () {
      return yield* closing(yield* target.open(path, flags, mode), fill);
    });
  }

  private *stream({ from, info }: Item, reader: Handle, writer: Handle): Task<number> {
    const { progress } = this;
    const read = (buffer: Uint8Array, position: number): Task<number> =>
      naming('read', from, () => readFully(reader, buffer, position));
    const onPart = (size: number): void => {
      // A short part is the last, and is reported with the finished entry.
      if (size === CHUNK_SIZE) progress.advance(from, 0, size);
      progress.check();
    };
    const keepHoles = this.target.capabilities.randomWrite;
    return (yield* copyContent({ read }, writer, info.size, { keepHoles, onPart })) % CHUNK_SIZE;
  }
}
