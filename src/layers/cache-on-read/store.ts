// What is kept in the cache filesystem. docs/cache.md gives the format.
import { forEachLimited, Lock } from '../../core/concurrency';
import type { Driver } from '../../core/driver/driver';
import { closing, type Handle } from '../../core/driver/handle';
import { isMissing } from '../../core/driver-error';
import { O_EXCL, REPLACE } from '../../core/flags';
import { isPlain, join, randomName } from '../../core/paths';
import { nothing, type Task } from '../../core/task';
import type { Counters } from './settings';

const FOLDER = 'stratafs-cache-v1';
const OWN_NAME = /^([0-9a-v]{12})\.(data|json)$/;
const AT_ONCE = 16;

/** What the `.json` file beside a copy holds. */
interface CopyRecord {
  /** The real path of the file in the source. */
  readonly path: string;
  /** What the source said of that file. The copy is good while it says the same. */
  readonly stamp: string;
  readonly size: number;
  readonly cachedAtMs: number;
}

/** One file's content in the cache filesystem. It is never changed, only discarded. */
export interface Copy extends CopyRecord {
  readonly file: string;
  kept: boolean;
  /** The higher, the more recently it was used. */
  lastUse: number;
}

/** Writes a copy's content, and tells whether the source gave just what was expected. */
export type Fill = (to: Handle) => Task<boolean>;

function copyAt(file: string, { path, stamp, size, cachedAtMs }: CopyRecord): Copy {
  return { file, kept: true, lastUse: 0, size, path, stamp, cachedAtMs };
}

function recordFileOf(file: string): string {
  return file.replace(/data$/, 'json');
}

function parseRecord(text: string): CopyRecord | undefined {
  try {
    const { path, stamp, size, cachedAtMs } = JSON.parse(text);
    const isValid =
      isPlain(path) && typeof stamp === 'string' && size >= 0 && [size, cachedAtMs].every(Number.isInteger);
    return isValid ? { path, stamp, size, cachedAtMs } : undefined;
  } catch {
    return undefined;
  }
}

/** The copies, within a budget of bytes. A failure of the cache filesystem is counted and never thrown. */
export class ContentStore {
  readonly copies = new Set<Copy>();
  bytes = 0;
  isLoaded = false;
  /** Room promised to copies that are being written. */
  private reserved = 0;
  private uses = 0;
  /** The copies as they were once ranked, the least recently used last. Ranking at each use would slow reads down. */
  private ranking: Copy[] = [];
  private rankedAt = 0;
  private trash: string[] = [];
  private readonly folder: string;
  private readonly loading = new Lock();

  constructor(
    readonly cache: Driver,
    readonly maxBytes: number,
    private readonly counters: Counters,
    private readonly onLoaded: (copy: Copy) => void,
  ) {
    this.folder = cache.absolute(FOLDER);
  }

  /** Takes over what earlier runs left. It must be done before anything is looked up or changed. */
  load(): Task<void> {
    return this.isLoaded ? nothing : this.loading.run(() => this.loadOnce());
  }

  touch(copy: Copy): void {
    copy.lastUse = ++this.uses;
  }

  /**
   * Makes a copy of `size` bytes, which `fill` writes; undefined if that fails, falls short or has no room.
   * The record is written last, once the content is durable, so a crash never leaves a copy that seems whole and is not.
   */
  *add(path: string, stamp: string, size: number, fill: Fill): Task<Copy | undefined> {
    if (size + this.reserved > this.maxBytes) return undefined;
    const record: CopyRecord = { path, stamp, size, cachedAtMs: Date.now() };
    const file = join(this.folder, `${randomName()}.data`);
    this.reserved += size;
    try {
      this.evict();
      yield* this.sweep();
      const isWhole = yield* closing(yield* this.create(file), function* (handle) {
        if (!(yield* fill(handle))) return false;
        yield* handle.sync();
        return true;
      });
      if (isWhole) {
        yield* this.cache.writeFile(recordFileOf(file), JSON.stringify(record), REPLACE, 0o600);
        return this.keep(copyAt(file, record));
      }
    } catch {
      this.counters.errors++;
    } finally {
      this.reserved -= size;
    }
    this.trash.push(file);
    return undefined;
  }

  /** The copy is not used again. Its files go at the next `sweep`. */
  discard(copy: Copy | undefined): void {
    if (!copy?.kept) return;
    copy.kept = false;
    this.copies.delete(copy);
    this.bytes -= copy.size;
    this.trash.push(copy.file);
  }

  /** Gives up a copy that could not be read. */
  condemn(copy: Copy): void {
    if (copy.kept) this.counters.errors++;
    this.discard(copy);
  }

  sweep(): Task<void> {
    if (this.trash.length === 0) return nothing;
    return forEachLimited(this.trash.splice(0), AT_ONCE, (file) => this.erase(file));
  }

  private keep(copy: Copy): Copy {
    this.touch(copy);
    this.copies.add(copy);
    this.bytes += copy.size;
    return copy;
  }

  private evict(): void {
    while (this.copies.size > 0 && this.bytes + this.reserved > this.maxBytes) {
      this.discard(this.leastRecentlyUsed());
      this.counters.evictions++;
    }
  }

  /** Whatever was added or used since the ranking is newer than all in it that was not. */
  private leastRecentlyUsed(): Copy {
    for (let copy = this.ranking.pop(); copy; copy = this.ranking.pop()) {
      if (copy.kept && copy.lastUse <= this.rankedAt) return copy;
    }
    this.ranking = [...this.copies].sort((a, b) => b.lastUse - a.lastUse);
    this.rankedAt = this.uses;
    return this.ranking.pop() as Copy;
  }

  private *create(file: string): Task<Handle> {
    try {
      return yield* this.cache.open(file, REPLACE | O_EXCL, 0o600);
    } catch (error) {
      if (!isMissing(error)) throw error;
    }
    yield* this.cache.mkdirAll(this.folder, 0o700);
    return yield* this.cache.open(file, REPLACE | O_EXCL, 0o600);
  }

  private *erase(file: string): Task<void> {
    for (const path of [recordFileOf(file), file]) yield* this.attempt(() => this.cache.unlink(path));
  }

  private *attempt<T>(work: () => Task<T>): Task<T | undefined> {
    try {
      return yield* work();
    } catch (error) {
      if (!isMissing(error)) this.counters.errors++;
      return undefined;
    }
  }

  private *loadOnce(): Task<void> {
    if (this.isLoaded) return;
    const { whole, broken } = yield* this.survey();
    // A blocking call overtook this one, and what seems broken here may be its work.
    if (this.isLoaded) return;
    this.isLoaded = true;
    this.trash = broken;
    for (const copy of whole.sort((a, b) => a.cachedAtMs - b.cachedAtMs)) this.onLoaded(this.keep(copy));
    this.evict();
    yield* this.sweep();
  }

  private *survey(): Task<{ whole: Copy[]; broken: string[] }> {
    const parts = new Map<string, number>();
    for (const { name, type } of (yield* this.attempt(() => this.cache.readDir(this.folder))) ?? []) {
      const id = type === 'file' && OWN_NAME.exec(name)?.[1];
      if (id) parts.set(id, (parts.get(id) ?? 0) + 1);
    }
    const found = { whole: [] as Copy[], broken: [] as string[] };
    const store = this;
    yield* forEachLimited([...parts], AT_ONCE, function* ([id, count]) {
      const file = join(store.folder, `${id}.data`);
      const text = count === 2 && (yield* store.attempt(() => store.cache.readText(recordFileOf(file))));
      const record = text && parseRecord(text);
      if (record) found.whole.push(copyAt(file, record));
      else found.broken.push(file);
    });
    return found;
  }
}
