import type { Driver } from '../../core/driver/driver';
import { isDriverError } from '../../core/driver-error';
import { describe, type EntryDescription, type FileInfo, type FileType, named } from '../../core/file-info';
import { baseName, dirName, join } from '../../core/paths';
import { isStagingPath } from '../../core/staging';
import { runSync } from '../../core/task';
import { type AttributeSource, LazyInfo } from './lazy-info';

/** Whether an entry is to be seen. `path` is its real path, and `info` describes it without following a link. */
export type FilterPredicate = (path: string, info: FileInfo) => boolean;

/** What a filter hides. */
export interface Criteria {
  readonly shows: FilterPredicate;
  /** Whether anything below a folder could be judged differently once that folder has moved from `from` to `to`. */
  tellsApart(from: string, to: string): boolean;
}

/** The criteria, and how they are asked about entries whose attributes are not at hand. */
export class Rule implements AttributeSource {
  /** Once the predicate has read a size, a mode or a time, entries are looked up before it is asked. */
  private readsAttributes = false;
  private lackedAttributes = false;

  constructor(
    private readonly source: Driver,
    private readonly criteria: Criteria,
  ) {}

  shows(path: string, info: FileInfo): boolean {
    return isStagingPath(path) || this.ask(path, info);
  }

  /** The verdict for a listing. Undefined if it takes the entry's attributes. */
  showsByName(path: string, name: string, type: FileType): boolean | undefined {
    return this.readsAttributes ? undefined : this.askLazily(path, name, type);
  }

  /** For an entry of which only the type can be learned. It is hidden if the predicate wants to know more. */
  showsUnseen(path: string, type: FileType): boolean {
    return this.askLazily(path, baseName(path), type) === true;
  }

  /** A commit checks a whole move beforehand, so a stop under a staging name needs no check. */
  tellsApart(from: string, to: string): boolean {
    return !isStagingPath(from) && !isStagingPath(to) && this.criteria.tellsApart(from, to);
  }

  attributesOf(path: string): FileInfo | undefined {
    this.readsAttributes = true;
    try {
      if (this.source.capabilities.sync) return runSync(this.source.stat(path, false));
    } catch (error) {
      if (!isDriverError(error)) throw error;
    }
    this.lackedAttributes = true;
    return undefined;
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

  private askLazily(path: string, name: string, type: FileType): boolean | undefined {
    this.lackedAttributes = false;
    const verdict = this.ask(path, new LazyInfo(name, type, path, this));
    return this.lackedAttributes ? undefined : verdict;
  }

  private ask(path: string, info: FileInfo): boolean {
    const verdict: unknown = this.criteria.shows(path, info);
    if (typeof verdict === 'boolean') return verdict;
    // A promise is truthy, and would show everything.
    if (typeof (verdict as PromiseLike<unknown> | undefined)?.then === 'function') {
      throw new TypeError('The predicate of a FilterFs must return a boolean, not a promise');
    }
    return Boolean(verdict);
  }
}
