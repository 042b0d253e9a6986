// What the tree and the driver need to know of an entry, whatever its format.
import type { EntryDescription, FileType } from '../../core/file-info';
import type { Task } from '../../core/task';

/** Reads one member's content, one call at a time. It stays usable after a failure. */
export interface Reader {
  /** Fills all of `buffer`, which is not empty and lies within the member, from `position`. */
  fill(buffer: Uint8Array, position: number): Task<void>;
}

/** One entry as its archive describes it. */
export interface Member {
  readonly type: FileType;
  readonly size: number;
  describe(): EntryDescription;
  /** Throws if it is known beforehand that the content cannot be read. */
  checkReadable(): void;
  readTarget(): Task<string>;
  /** The whole content, in an array that is the caller's. */
  readAll(): Task<Uint8Array>;
  reader(): Reader;
}

/** An archive's members, numbered in their stored order. It keeps little of each, and makes a `Member` when asked. */
export interface Catalog {
  readonly format: 'zip' | 'tar';
  member(place: number, type: FileType): Member;
}

/** A reader that is set up by its first read. */
export function lazyReader(open: () => Task<Reader>): Reader {
  let reader: Reader | undefined;
  return {
    *fill(buffer, position) {
      reader ??= yield* open();
      yield* reader.fill(buffer, position);
    },
  };
}
