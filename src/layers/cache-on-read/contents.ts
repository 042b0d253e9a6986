import { byteLength, concat, decode } from '../../core/bytes';
import type { Driver } from '../../core/driver/driver';
import { ForwardingHandle } from '../../core/driver/forwarding';
import { closing, copyContent, type Handle, writeFully } from '../../core/driver/handle';
import { O_RDONLY } from '../../core/flags';
import { done, map, nothing, quietly, recover, type Task } from '../../core/task';
import type { Known } from './node';
import type { Counters } from './settings';
import type { ContentStore, Copy, Fill } from './store';
import type { MetadataTree } from './tree';

/** A file that is opened is fetched in one call up to this size, and in parts above it. */
const MAX_AT_ONCE = 1024 * 1024;

/** Ends early at a failure of the source, and remembers it: thrown, the store would take it for one of the cache. */
class Download extends ForwardingHandle {
  failure: { error: unknown } | undefined;

  override read(buffer: Uint8Array, position: number): Task<number> {
    return recover(
      () => super.read(buffer, position),
      (error) => {
        this.failure = { error };
        return done(0);
      },
    );
  }
}

function copyOf({ node, isCurrent }: Known): Copy | undefined {
  return isCurrent && node.copy?.kept ? node.copy : undefined;
}

/** The content of regular files: from their copies, or downloaded once and copied. */
export class Contents {
  constructor(
    private readonly source: Driver,
    private readonly tree: MetadataTree,
    private readonly store: ContentStore,
    private readonly counters: Counters,
  ) {}

  read(file: Known): Task<Uint8Array> {
    const copy = copyOf(file);
    return copy ? this.readCopy(file, copy) : this.fetch(file);
  }

  /** `copy` is the current one of `file`. */
  readCopy(file: Known, copy: Copy): Task<Uint8Array> {
    return recover(
      () => map(this.store.cache.readFile(copy.file, O_RDONLY), (bytes) => this.accept(copy, bytes.length, bytes)),
      () => {
        this.store.condemn(copy);
        return this.fetch(file);
      },
    );
  }

  readText(file: Known): Task<string> {
    const copy = copyOf(file);
    // Bytes that are not UTF-8 change their length when decoded, so only `read` can tell that a copy is damaged.
    const fromBytes = (): Task<string> => map(this.read(file), decode);
    if (!copy) return fromBytes();
    return recover(
      () => map(this.store.cache.readText(copy.file, O_RDONLY), (text) => this.accept(copy, byteLength(text), text)),
      fromBytes,
    );
  }

  /** Opens the file's copy, making it first if need be. Undefined if the source has to serve the file. */
  *open(file: Known): Task<{ copy: Copy; content: Handle } | undefined> {
    const isDue = !copyOf(file) && this.fits(file);
    const downloaded = isDue && !(yield* this.fill(file, file.info.size > MAX_AT_ONCE)).joined;
    const copy = copyOf(file);
    const content = copy && (yield* this.openCopy(copy));
    if (!downloaded) this.counters[content ? 'hits' : 'misses']++;
    return copy && content && { copy, content };
  }

  private accept<T>(copy: Copy, size: number, content: T): T {
    if (size !== copy.size) throw new RangeError('The copy has the wrong size');
    this.store.touch(copy);
    this.counters.hits++;
    return content;
  }

  private *openCopy(copy: Copy): Task<Handle | undefined> {
    let content: Handle | undefined;
    try {
      content = yield* this.store.cache.open(copy.file, O_RDONLY, 0);
      if ((yield* content.stat()).size === copy.size) {
        this.store.touch(copy);
        return content;
      }
    } catch {
      // The source can serve it.
    }
    yield* quietly(() => content?.close() ?? nothing);
    this.store.condemn(copy);
    return undefined;
  }

  private fits(file: Known): boolean {
    return file.isCurrent && file.info.size <= this.store.maxBytes;
  }

  private *fetch(file: Known): Task<Uint8Array> {
    if (this.fits(file)) {
      const { bytes, joined } = yield* this.fill(file, false);
      if (bytes && joined) this.counters.hits++;
      if (bytes) return concat([bytes]);
      if (copyOf(file)) return yield* this.read(file);
    }
    this.counters.misses++;
    return yield* this.source.readFile(file.path, O_RDONLY);
  }

  /** Downloads the file, or joins a download that is under way. `bytes` is shared by all who joined. */
  private *fill(file: Known, inParts: boolean): Task<{ bytes: Uint8Array | undefined; joined: boolean }> {
    let joined = true;
    const bytes = yield* file.node.share('content', () => {
      joined = false;
      this.counters.misses++;
      return inParts ? this.downloadInParts(file) : this.download(file);
    });
    return { bytes, joined };
  }

  private *download(file: Known): Task<Uint8Array | undefined> {
    const bytes = yield* this.source.readFile(file.path, O_RDONLY);
    // Some sources give 0 for a size they do not know. Any other mismatch means that the file has changed.
    if (file.info.size !== bytes.length && file.info.size !== 0) this.outdate(file);
    else yield* this.keep(file, bytes.length, (to) => map(writeFully(to, bytes, 0), () => true));
    return bytes;
  }

  private *downloadInParts(file: Known): Task<undefined> {
    const { size } = file.info;
    const from = new Download(yield* this.source.open(file.path, O_RDONLY, 0));
    const check = (count: number): boolean => {
      if (count !== size) this.outdate(file);
      return count === size && !from.failure;
    };
    yield* closing(from, () => this.keep(file, size, (to) => map(copyContent(from, to, size), check)));
    if (from.failure) throw from.failure.error;
    return undefined;
  }

  private outdate(file: Known): void {
    if (file.isCurrent) file.node.expire();
  }

  private *keep(file: Known, size: number, fill: Fill): Task<void> {
    const copy = file.isCurrent ? yield* this.store.add(file.path, file.stamp, size, fill) : undefined;
    if (copy && file.isCurrent) this.tree.giveCopy(file.node, copy);
    else this.store.discard(copy);
    yield* this.store.sweep();
  }
}
