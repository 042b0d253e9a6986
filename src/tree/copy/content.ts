import { naming } from '../../core/api/boundary';
import { allocate, CHUNK_SIZE, sameBytes } from '../../core/bytes';
import type { Driver } from '../../core/driver/driver';
import { closing, type Handle, readFully, writeFully } from '../../core/driver/handle';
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

let zeros: Uint8Array | undefined;

function isBlank(chunk: Uint8Array): boolean {
  zeros ??= new Uint8Array(CHUNK_SIZE);
  return chunk[0] === 0 && sameBytes(chunk, zeros);
}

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
    const fill = (writer: Handle): Task<number> => this.stream(from, reader, writer);
    return yield* closing(reader, function* () {
      return yield* closing(yield* target.open(path, flags, mode), fill);
    });
  }

  private *stream(from: string, reader: Handle, writer: Handle): Task<number> {
    const buffer = allocate(CHUNK_SIZE);
    const canLeaveHoles = this.target.capabilities.randomWrite;
    for (let position = 0, endsInHole = false; ; position += CHUNK_SIZE) {
      const count = yield* naming('read', from, () => readFully(reader, buffer, position));
      if (count < CHUNK_SIZE) {
        if (count > 0) yield* writeFully(writer, buffer.subarray(0, count), position);
        else if (endsInHole) yield* writer.truncate(position);
        return count;
      }
      endsInHole = canLeaveHoles && isBlank(buffer);
      if (!endsInHole) yield* writeFully(writer, buffer, position);
      this.progress.advance(from, 0, count);
      this.progress.check();
    }
  }
}
