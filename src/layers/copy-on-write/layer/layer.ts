// The writable side of an overlay: entries at their own paths, and markers beside them.
import { syncDirectory } from '../../../core/driver/atomic-write';
import type { Driver } from '../../../core/driver/driver';
import type { Handle } from '../../../core/driver/handle';
import type { DirEntry, FileInfo } from '../../../core/file-info';
import { O_NOFOLLOW, REPLACE } from '../../../core/flags';
import { baseName, dirName, isNameTooLong, isWithin, join } from '../../../core/paths';
import { andThen, done, map, nothing, quietly, runSync, type Task } from '../../../core/task';
import { asOwner, removeAsOwner } from '../owner-access';
import {
  CHECKPOINTS,
  decodeMarker,
  encodeMarker,
  isNameMarker,
  isReserved,
  JOURNAL,
  type Marker,
  markerPath,
  OPAQUE,
  PATCH,
  scratchPath,
} from './markers';

export interface LayerListing {
  readonly entries: DirEntry[];
  /** By the name that each one speaks for. */
  readonly markers: Map<string, Marker>;
}

/** Takes real paths, and lets no mode stand in the way. */
export class Layer {
  /** Copies whose names are not yet durable. */
  readonly unsynced = new Set<string>();

  /** `isPrivate` says that the overlay made `driver` itself, so that nobody else will ever open it. */
  constructor(
    public driver: Driver,
    readonly isPrivate: boolean,
  ) {}

  /** Runs `act`, which makes, removes or changes the entry at `path`. */
  at<T>(path: string, act: (driver: Driver) => Task<T>): Task<T> {
    return asOwner(this.driver, [dirName(path)], () => act(this.driver));
  }

  probe(path: string): Task<FileInfo | undefined> {
    // The base may be an archive with a name that is too long for any layer to hold.
    if (isNameTooLong(path) && path.split('/').some(isNameTooLong)) return nothing;
    return this.at(path, (driver) => driver.probe(path, false));
  }

  has(path: string): Task<boolean> {
    return this.at(path, (driver) => driver.exists(path, false));
  }

  /** Whether one blocking look shows that nothing is at `path`. */
  surelyLacks(path: string): boolean {
    try {
      return !runSync(this.driver.exists(path, false));
    } catch {
      return false;
    }
  }

  open(path: string, flags: number, mode = 0): Task<Handle> {
    return asOwner(this.driver, [path], () => this.driver.open(path, flags | O_NOFOLLOW, mode));
  }

  readFile(path: string): Task<Uint8Array> {
    return asOwner(this.driver, [path], () => this.driver.readFile(path, O_NOFOLLOW));
  }

  readlink(path: string): Task<string> {
    return this.at(path, (driver) => driver.readlink(path));
  }

  readDir(dir: string): Task<DirEntry[]> {
    return asOwner(this.driver, [dir], () => this.driver.readDir(dir));
  }

  *list(dir: string): Task<LayerListing> {
    const listing: LayerListing = { entries: [], markers: new Map() };
    for (const entry of yield* this.readDir(dir)) {
      if (!isReserved(entry.name)) listing.entries.push(entry);
      const read = isNameMarker(entry.name) && (yield* this.readMarker(join(dir, entry.name)));
      if (read) listing.markers.set(read.name, read.marker);
    }
    return listing;
  }

  move(from: string, to: string): Task<void> {
    const movedTo = (path: string): string => (isWithin(from, path) ? to + path.slice(from.length) : path);
    return asOwner(this.driver, [from, dirName(to)], () => this.driver.rename(from, to), movedTo);
  }

  removeTree(path: string): Task<void> {
    return removeAsOwner(this.driver, path, dirName(path));
  }

  /** Removes a tree so that a failure halfway shows neither a part of it nor the wider modes that it may take. */
  *removeAtOnce(path: string): Task<void> {
    if (!this.driver.capabilities.atomicRename) return yield* this.removeTree(path);
    const hidden = scratchPath();
    yield* this.move(path, hidden);
    yield* this.removeTree(hidden);
  }

  /** The marker beside the name `path`, and the name as it spells it. */
  spelledMarker(path: string): Task<{ name: string; marker: Marker } | undefined> {
    return this.readMarker(markerPath(path));
  }

  marker(path: string): Task<Marker | undefined> {
    return map(this.spelledMarker(path), (read) => read?.marker);
  }

  /** Puts `marker` beside the name `path`, or with undefined takes away the one that is there. */
  *setMarker(path: string, marker: Marker | undefined): Task<void> {
    const file = markerPath(path);
    if (marker !== undefined) yield* this.writeMarker(file, baseName(path), marker);
    else if (yield* this.has(file)) yield* this.at(file, (driver) => driver.unlink(file));
  }

  /** What the layer's folder `dir` shows of the base. Its own marker wins, and any marker beside it is a whiteout. */
  *folderMarker(dir: string): Task<Marker | undefined> {
    const own = yield* this.readMarker(join(dir, OPAQUE));
    if (own) return own.marker;
    return dir !== '/' && (yield* this.has(markerPath(dir))) ? null : undefined;
  }

  setFolderMarker(dir: string, marker: Marker): Task<void> {
    return this.keepingTimes(dir, () => this.writeMarker(join(dir, OPAQUE), '', marker));
  }

  /** Runs `act`, a change inside `dir` that users do not see as one. */
  *keepingTimes(dir: string, act: () => Task<void>): Task<void> {
    const before = dir !== '/' && this.driver.capabilities.times ? yield* this.probe(dir) : undefined;
    yield* act();
    if (before) yield* this.at(dir, (driver) => driver.utimes(dir, before.atimeMs, before.mtimeMs, false));
  }

  /** Whether the layer stands in front of whatever the base has at `path`. */
  *covers(path: string): Task<boolean> {
    if (path !== '/' && (yield* this.has(path))) return true;
    for (let step = path; step !== '/'; step = dirName(step)) {
      const dir = dirName(step);
      if (isReserved(baseName(step)) || (yield* this.has(markerPath(step)))) return true;
      if ((yield* this.has(join(dir, OPAQUE))) || (yield* this.probe(dir))?.isDirectory() === false) return true;
    }
    return false;
  }

  /** Makes durable the names of `path` and the folders above it, where they are copies. */
  *syncWayTo(path: string): Task<void> {
    for (let dir = path; dir !== '/' && this.unsynced.size > 0; dir = dirName(dir)) {
      if (!this.unsynced.has(dir)) continue;
      yield* syncDirectory(this.driver, dirName(dir));
      this.unsynced.delete(dir);
    }
  }

  /** Runs `work` on a scratch path, and removes what it left there if it fails. */
  *withScratch<T>(work: (scratch: string) => Task<T>): Task<T> {
    const scratch = scratchPath();
    try {
      return yield* work(scratch);
    } catch (error) {
      yield* quietly(() => this.removeTree(scratch));
      throw error;
    }
  }

  /** Removes all but the journal and the checkpoints. */
  *clear(): Task<void> {
    this.unsynced.clear();
    const paths = (yield* this.readDir('/')).map(({ name }) => `/${name}`);
    // Patches last, since markers refer to them.
    for (const path of paths.sort((a, b) => Number(a.startsWith(PATCH)) - Number(b.startsWith(PATCH))))
      if (path !== JOURNAL && path !== CHECKPOINTS) yield* this.removeAtOnce(path);
  }

  private readMarker(file: string): Task<{ name: string; marker: Marker } | undefined> {
    return andThen(this.probe(file), (info) => {
      if (!info) return nothing;
      const content = info.isFile() && info.size > 0 ? this.readFile(file) : done(new Uint8Array());
      return map(content, (bytes) => decodeMarker(baseName(file), bytes));
    });
  }

  private *writeMarker(file: string, name: string, marker: Marker): Task<void> {
    const content = encodeMarker(name, marker);
    if (content.length === 0) return yield* this.at(file, (to) => to.writeFile(file, '', REPLACE | O_NOFOLLOW, 0o644));
    yield* this.withScratch((scratch) => this.writeWhole(scratch, file, content));
    // A whiteout at the old name follows, and must never outlive this in a power cut.
    for (let dir = file; !this.isPrivate && dir !== '/'; dir = dirName(dir))
      yield* this.at(dir, (driver) => syncDirectory(driver, dirName(dir)));
  }

  private *writeWhole(scratch: string, file: string, content: Uint8Array): Task<void> {
    yield* this.driver.writeNew(scratch, content, { initialMode: 0o644, durable: true });
    yield* this.move(scratch, file);
  }
}
