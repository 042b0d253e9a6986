// Copies the content of one file.

import { naming } from '../../core/api/boundary';
import { CHUNK_SIZE } from '../../core/bytes';
import type { NewFile } from '../../core/driver/attributes';
import type { Driver } from '../../core/driver/driver';
import { closing, copyContent, type Handle, readFully } from '../../core/driver/handle';
import { O_EXCL, O_NOFOLLOW, O_RDONLY, REPLACE } from '../../core/flags';
import { map, type Task } from '../../core/task';
import type { Item } from './item';
import type { Progress } from './progress';
import type { Scheduler } from './scheduler';

/** Where a file's content goes, and the attributes that it gets there. */
export interface Destination extends NewFile {
  readonly path: string;
  /** Whether to write over the file that is there. Otherwise the name must be free. */
  readonly overwrites: boolean;
}

const READ = O_RDONLY | O_NOFOLLOW;

/** Moves files' content. An error in reading names the source; any other is left for the caller to name. */
export class Content {
  constructor(
    private readonly source: Driver,
    private readonly target: Driver,
    private readonly progress: Progress,
    private readonly reading: Scheduler,
  ) {}

  /** Returns how many of the bytes it has not reported as progress. */
  *copy(item: Item, destination: Destination): Task<number> {
    const { source, target } = this;
    const { from, info } = item;
    const { path, overwrites, initialMode } = destination;
    const flags = REPLACE | (overwrites ? O_NOFOLLOW : O_EXCL);
    let unreported: number;
    if (source === target && (yield* source.copyInPlace(from, path))) unreported = info.size;
    else if (info.size <= CHUNK_SIZE) {
      const bytes = yield* naming('open', from, () => this.reading.step(info.size, () => source.readFile(from, READ)));
      unreported = bytes.length;
      if (!overwrites) return yield* map(target.writeNew(path, bytes, destination), () => bytes.length);
      yield* target.writeFile(path, bytes, flags, initialMode);
    } else {
      const reader = yield* naming('open', from, () => source.open(from, READ, 0));
      const fill = (writer: Handle): Task<number> => this.stream(item, reader, writer);
      unreported = yield* closing(reader, function* () {
        return yield* closing(yield* target.open(path, flags, initialMode), fill);
      });
    }
    yield* target.setAttributes(path, destination);
    return unreported;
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
