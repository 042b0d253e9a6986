// A bucket for the length of one job: it remembers folders, and writes a marker only for one that stays empty.
import { FolderCache } from '../../core/driver/batch';
import type { ScannedEntry } from '../../core/file-info';
import { dirName, isWithin, join } from '../../core/paths';
import { checkKey } from './keys';
import { addPage } from './listings';
import { type Found, inParallel, ObjectTree, unlessDenied } from './object-tree';
import { type Page, pagesOf, type StoredObject, type Write } from './store';
import type { Sink } from './write-handle';

/** How many of the files that were looked at last are kept, for the change that usually follows. */
const MAX_RECENT = 256;
/** A folder's listing advances by a page for this many names that are looked for in it. */
const LOOKS_PER_PAGE = 8;

/** The listing of a folder in which names are being looked for one by one. */
interface PartialListing {
  readonly pages: AsyncGenerator<Page>;
  readonly entries: Map<string, ScannedEntry>;
  looks: number;
  reading?: Promise<void>;
}

export class BatchTree extends ObjectTree {
  protected override readonly isBatch = true;
  /** The value says that no file has the folder's name too. */
  private readonly known = new FolderCache<true>();
  /** The paths that this batch has changed, about which a listing may be out of date. */
  private readonly changed = new Set<string>();
  /** The folders that were made and hold nothing yet. */
  private readonly unmarked = new Set<string>();
  private readonly recent = new Map<string, StoredObject>();
  /** Files as a listing showed them. Each answers one look, and the next goes to the store. */
  private readonly listed = new Map<string, StoredObject>();
  private readonly listings = new Map<string, PartialListing>();
  private readonly asked = new Map<string, Promise<boolean>>();
  private readonly kept = new Map<string, Promise<void>>();

  override async find(path: string, isForChange: boolean): Promise<Found> {
    const recent = isForChange ? this.recent.get(path) : undefined;
    if (recent) return recent;
    if (!this.known.get(path) && !this.isFree(path) && !this.listed.has(path)) await this.listMore(dirName(path));
    if (this.known.get(path)) return 'folder';
    if (this.isFree(path)) return undefined;
    const listed = this.listed.get(path);
    this.listed.delete(path);
    // A change needs the object's properties, which a listing lacks.
    if (listed && !isForChange) return listed;

    const file = await this.file(path);
    this.recent.delete(path);
    if (file) {
      this.recent.set(path, file);
      if (this.recent.size > MAX_RECENT) this.recent.delete(this.recent.keys().next().value as string);
      this.known.add(dirName(path));
      return file;
    }
    if (!(await this.hasFolder(path))) return undefined;
    this.known.add(path, { value: true });
    return 'folder';
  }

  override refresh(path: string): void {
    this.listed.delete(path);
    this.recent.delete(path);
    if (!this.known.has(path)) this.known.forget(path);
  }

  override findToReplace(path: string): Promise<Found> {
    return this.find(path, true).catch((error) => unlessDenied(error) ?? super.findToReplace(path));
  }

  override async hasFolder(path: string): Promise<boolean> {
    if (this.known.has(path)) return true;
    if (this.isFree(path)) return false;
    const asking = this.asked.get(path) ?? super.hasFolder(path).finally(() => this.asked.delete(path));
    this.asked.set(path, asking);
    if (await asking) this.known.add(path);
    return this.known.has(path);
  }

  override async isEmpty(path: string): Promise<boolean> {
    await this.settle(path);
    return super.isEmpty(path);
  }

  override async list(path: string): Promise<ScannedEntry[] | undefined> {
    await this.settle(path);
    return this.learn(path, await super.list(path));
  }

  override async scan(path: string): Promise<ScannedEntry[] | undefined> {
    await this.settle(path);
    return this.learn(path, await super.scan(path));
  }

  override sink(path: string, write: Write): Sink {
    const sink = super.sink(path, write);
    return {
      put: (data, content) => this.placing(path, sink.put(data, content)),
      upload: (content) => {
        const upload = sink.upload(content);
        return {
          write: (data) => upload.write(data),
          finish: () => this.placing(path, upload.finish()),
          abort: () => upload.abort(),
        };
      },
    };
  }

  override copyFile(object: StoredObject, to: string): Promise<void> {
    return this.placing(to, super.copyFile(object, to));
  }

  override async mark(path: string): Promise<void> {
    checkKey(`${this.keys.ofNewFile(path)}/`);
    for (let dir = path; dir !== '/' && !this.known.has(dir); dir = dirName(dir)) this.unmarked.delete(dirName(dir));
    this.known.add(path, { value: true, names: new Set() });
    this.unmarked.add(path);
  }

  override keep(path: string): Promise<void> {
    const keeping = this.kept.get(path) ?? super.keep(path);
    this.kept.set(path, keeping);
    return keeping;
  }

  override async settle(path: string): Promise<void> {
    await inParallel(
      [...this.unmarked].filter((dir) => isWithin(path, dir)),
      (dir) => super.mark(dir).then(() => this.unmarked.delete(dir)),
    );
  }

  override removeFile(path: string): Promise<void> {
    return super.removeFile(path).finally(() => this.forget(path));
  }

  override removeEmptyFolder(path: string): Promise<void> {
    return this.reshaping([path], () => super.removeEmptyFolder(path));
  }

  override removeFolder(path: string): Promise<void> {
    return this.reshaping([path], () => super.removeFolder(path));
  }

  override moveFolder(from: string, to: string): Promise<void> {
    return this.reshaping([from, to], () => super.moveFolder(from, to));
  }

  private isFree(path: string): boolean {
    return this.known.isFree(path) && !this.changed.has(path);
  }

  private forget(path: string): void {
    this.changed.add(path);
    this.listed.delete(path);
    this.recent.delete(path);
  }

  /** Awaits `writing`, which puts a file at `path`. Its folder then needs no marker. */
  private async placing(path: string, writing: Promise<void>): Promise<void> {
    await writing.finally(() => this.forget(path));
    this.unmarked.delete(dirName(path));
  }

  /** Runs a change to whole folders, after which nothing that was known at or below `paths` holds. */
  private async reshaping(paths: string[], change: () => Promise<void>): Promise<void> {
    for (const path of paths) await this.settle(path);
    try {
      await change();
    } finally {
      for (const path of paths) {
        this.forget(path);
        this.known.forget(path);
        for (const map of [this.kept, this.listings, this.recent, this.listed]) {
          for (const key of map.keys()) if (isWithin(path, key)) map.delete(key);
        }
      }
    }
  }

  /** Notes the whole listing of the folder at `path`, and those that came with it. */
  private learn<Listing extends readonly ScannedEntry[] | undefined>(path: string, listing: Listing): Listing {
    const pending: { path: string; entries: readonly ScannedEntry[] }[] =
      listing || path === '/' ? [{ path, entries: listing ?? [] }] : [];
    for (const { path, entries } of pending) {
      const names = new Set(entries.map(({ name }) => name));
      this.known.add(path, { names });
      for (const entry of entries) {
        if (entry.type !== 'directory' || entry.name === '' || this.changed.has(join(path, entry.name))) continue;
        this.known.add(join(path, entry.name), { value: true });
        if (entry.entries) pending.push({ path: join(path, entry.name), entries: entry.entries });
      }
    }
    return listing;
  }

  /** Before a name is looked for in `dir`: lists a little more of it, so that later names need no request. */
  private async listMore(dir: string): Promise<void> {
    const prefix = this.keys.ofFolder(dir);
    const listing: PartialListing = this.listings.get(dir) ?? {
      pages: pagesOf(this.store, prefix, { shallow: true }),
      entries: new Map(),
      looks: 0,
    };
    this.listings.set(dir, listing);
    const advance = async (): Promise<void> => {
      const { done, value } = await listing.pages.next();
      if (done) return;
      addPage(listing.entries, prefix, value);
      if (this.listings.get(dir) !== listing) return;
      for (const object of value.objects) {
        const path = join(dir, object.key.slice(prefix.length));
        if (!this.changed.has(path)) this.listed.set(path, object);
      }
      const exists = listing.entries.size > 0 || dir === '/';
      if (!value.next && exists) this.learn(dir, [...listing.entries.values()]);
    };
    // The first look may well be the only one. A login may also be allowed to list less than the whole folder.
    if (listing.looks++ % LOOKS_PER_PAGE === 1) listing.reading = advance().catch(unlessDenied);
    await listing.reading;
  }
}
