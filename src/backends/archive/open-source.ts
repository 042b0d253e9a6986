import { type File, openFileOf } from '../../core/api/file';
import { checkBuffer, checkPath } from '../../core/arguments';
import { concat } from '../../core/bytes';
import { OpenFile } from '../../core/driver/open-file';
import { Fault } from '../../core/fault';
import { O_RDONLY } from '../../core/flags';
import { nothing, quietly, type Task } from '../../core/task';
import { OsDriver } from '../os/driver';
import { BytesSource, FileSource, type HeldFile, type Source } from './source';

/** A host path, bytes (which are copied), or an open file of any filesystem (which stays the caller's to close). */
export type ArchiveSource<CanBlock extends boolean = boolean> = string | Uint8Array | File<CanBlock>;

/** The path to name in an error about `place`, a source or a destination. */
export function pathOf(place: unknown): string | undefined {
  if (typeof place === 'string') return place;
  return openFileOf(place) && (place as File).name;
}

/** Whether `place` is anything but a file that cannot block. */
export function canBlockOn(place: unknown): boolean {
  return !openFileOf(place) || (place as File).canBlock;
}

/** Runs `work`, and if it fails, `undo` too. */
export function* undoing<T>(work: () => Task<T>, undo: (error: unknown) => Task<unknown>): Task<T> {
  try {
    return yield* work();
  } catch (error) {
    yield* quietly(() => undo(error));
    throw error;
  }
}

/** Opens `given`. A pipe or a device has no positions, and goes to `fromPipe`. `wanted` describes a right argument. */
export function* openSource<P>(given: unknown, wanted: string, fromPipe: (pipe: HeldFile) => P): Task<Source | P> {
  const held = yield* hold(given);
  if (!held) return new BytesSource(concat([checkBuffer(given, 'source', wanted)]));
  return yield* undoing(function* () {
    const { type, size } = yield* held.file.use((handle) => handle.stat());
    if (type === 'directory') throw new Fault('EISDIR');
    return type === 'file' ? new FileSource(held, size) : fromPipe(held);
  }, held.release);
}

function* hold(given: unknown): Task<HeldFile | undefined> {
  if (typeof given === 'string') {
    const file = new OpenFile(yield* new OsDriver().open(checkPath(given, 'source'), O_RDONLY, 0), O_RDONLY);
    return { file, canBlock: true, release: () => file.close() };
  }
  const file = openFileOf(given);
  return file && { file, canBlock: canBlockOn(given), release: () => nothing };
}
