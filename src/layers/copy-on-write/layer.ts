import { syncDirectory } from '../../core/driver/atomic-write';
import type { Driver } from '../../core/driver/driver';
import type { Handle } from '../../core/driver/handle';
import type { DirEntry, FileInfo } from '../../core/file-info';
import { O_NOFOLLOW, REPLACE } from '../../core/flags';
import { baseName, dirName, isWithin, join, randomName } from '../../core/paths';
import { runSync, type Task } from '../../core/task';
import { hiddenName, isLongWhiteout, isMarker, JOURNAL, OPAQUE, STAGED, whiteoutPath } from './markers';
import { asOwner, removeAsOwner } from './owner-access';

export interface LayerListing {
  readonly entries: DirEntry[];
  /** The names that have a whiteout. */
  readonly hidden: string[];
  readonly opaque: boolean;
}

/** The writable side of an overlay, by real paths, with no mode standing in the way. */
export class Layer {
  /** Copies whose names are not yet durable. */
  readonly unsynced = new Set<string>();

  constructor(readonly driver: Driver) {}

  /** Runs `act`, which makes, removes or changes the entry at `path`. */
  at<T>(path: string, act: (driver: Driver) => Task<T>): Task<T> {
    return asOwner(this.driver, [dirName(path)], () => act(this.driver));
  }

  probe(path: string): Task<FileInfo | undefined> {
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

  readlink(path: string): Task<string> {
    return this.at(path, (driver) => driver.readlink(path));
  }

  *list(dir: string): Task<LayerListing> {
    const all = yield* asOwner(this.driver, [dir], () => this.driver.readDir(dir));
    const markers = all.filter(({ name }) => isMarker(name)).map(({ name }) => name);
    const hidden = markers.flatMap((marker) => hiddenName(marker) || []);
    for (const marker of markers.filter(isLongWhiteout)) {
      const path = join(dir, marker);
      hidden.push(yield* this.at(path, (driver) => driver.readText(path)));
    }
    return { entries: all.filter(({ name }) => !isMarker(name)), hidden, opaque: markers.includes(OPAQUE) };
  }

  move(from: string, to: string): Task<void> {
    const movedTo = (path: string): string => (isWithin(from, path) ? to + path.slice(from.length) : path);
    return asOwner(this.driver, [from, dirName(to)], () => this.driver.rename(from, to), movedTo);
  }

  removeTree(path: string): Task<void> {
    return removeAsOwner(this.driver, path, dirName(path));
  }

  hasWhiteout(path: string): Task<boolean> {
    return this.has(whiteoutPath(path));
  }

  addWhiteout(path: string): Task<void> {
    const marker = whiteoutPath(path);
    return this.mark(marker, isLongWhiteout(baseName(marker)) ? baseName(path) : '');
  }

  *dropWhiteout(path: string): Task<void> {
    if (yield* this.hasWhiteout(path)) yield* this.at(path, (driver) => driver.unlink(whiteoutPath(path)));
  }

  isOpaque(dir: string): Task<boolean> {
    return this.has(join(dir, OPAQUE));
  }

  makeOpaque(dir: string): Task<void> {
    return this.keepingTimes(dir, () => this.mark(join(dir, OPAQUE), ''));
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
      if (isMarker(baseName(step)) || (yield* this.hasWhiteout(step)) || (yield* this.isOpaque(dir))) return true;
      if ((yield* this.probe(dir))?.isDirectory() === false) return true;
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

  /** Removes all but the journal. */
  *clear(): Task<void> {
    this.unsynced.clear();
    for (const { name } of yield* this.driver.readDir('/'))
      if (`/${name}` !== JOURNAL) yield* this.removeUnseen(`/${name}`);
  }

  /** Removing a tree may take wider modes, which must not show if it fails halfway. */
  private *removeUnseen(path: string): Task<void> {
    if (!this.driver.capabilities.atomicRename) return yield* this.removeTree(path);
    const hidden = `/${STAGED}${randomName()}`;
    yield* this.at(path, (driver) => driver.rename(path, hidden));
    yield* this.removeTree(hidden);
  }

  private mark(path: string, content: string): Task<void> {
    return this.at(path, (driver) => driver.writeFile(path, content, REPLACE | O_NOFOLLOW, 0o644));
  }
}
