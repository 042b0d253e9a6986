import type { Driver } from '../../core/driver/driver';
import { describe, type EntryDescription, type FileInfo, type FileType, named } from '../../core/file-info';
import { baseName, dirName, join } from '../../core/paths';

/** Whether an entry is to be seen. `path` is its real path, and `info` describes it without following a link. */
export type FilterPredicate = (path: string, info: FileInfo) => boolean;

const NUMBERS: ReadonlySet<unknown> = new Set(Object.keys(describe('', { type: 'file' })).filter(isNumberField));

function isNumberField(field: string): boolean {
  return field !== 'name' && field !== 'type';
}

/** The caller's predicate, and how it is asked about entries that are not there to be looked at. */
export class Rule {
  /** With `testsFileNamesOnly`, every folder passes and only an entry's own name and type count. */
  constructor(
    private readonly source: Driver,
    private readonly predicate: FilterPredicate,
    readonly testsFileNamesOnly: boolean,
  ) {}

  shows(path: string, info: FileInfo): boolean {
    const verdict: unknown = this.predicate(path, info);
    // A promise is truthy, and would show everything.
    if (typeof (verdict as PromiseLike<unknown> | undefined)?.then === 'function') {
      throw new TypeError('The predicate of a FilterFs must return a boolean, not a promise');
    }
    return Boolean(verdict);
  }

  /** For an entry of which only the type can be learned. It is hidden if the predicate wants to know more. */
  showsUnseen(path: string, type: FileType): boolean {
    let guessed = false;
    const info = new Proxy(describe(baseName(path), { type }), {
      get(known, field) {
        guessed ||= NUMBERS.has(field);
        return Reflect.get(known, field);
      },
    });
    return this.shows(path, info) && !guessed;
  }

  /** Whether the entry that `info` describes may be put at `path`. */
  admits(path: string, info: FileInfo): boolean {
    const name = baseName(path);
    if (!this.shows(path, named(info, name))) return false;
    // Where case does not count, making `.ENV` would make `.env`.
    const lower = this.source.capabilities.caseSensitive ? name : name.toLowerCase();
    return lower === name || this.shows(join(dirName(path), lower), named(info, lower));
  }

  /** Whether an entry may be created at `path`. */
  admitsNew(path: string, planned: EntryDescription): boolean {
    const { uid, gid } = this.source.user;
    return this.admits(path, describe(baseName(path), { uid, gid, mtimeMs: Date.now(), ...planned }));
  }
}
