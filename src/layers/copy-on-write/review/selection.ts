// Works out which differences a list of paths stands for.
import { naming } from '../../../core/api/boundary';
import { checkPath } from '../../../core/arguments';
import type { Driver } from '../../../core/driver/driver';
import { FsError } from '../../../core/fs-error';
import { baseName, dirName, isDots, join } from '../../../core/paths';
import type { Task } from '../../../core/task';
import type { Overlay } from '../overlay';
import type { Difference } from './differences';

/** Files and folders that a caller has named, each with all that is below it. */
export class PathSet {
  /** Those that the overlay or the base holds. */
  readonly existing: string[] = [];
  /** The others, as they were given. */
  readonly missing: string[] = [];
  private readonly keys = new Set<string>();

  constructor(readonly keyOf: (path: string) => string) {}

  add(path: string): void {
    this.keys.add(this.keyOf(path));
  }

  covers(path: string): boolean {
    for (let key = this.keyOf(path); ; key = dirName(key)) {
      if (this.keys.has(key)) return true;
      if (key === '/') return false;
    }
  }

  /** Throws for a named path that lies in an unnamed folder for which `isWhole` holds, and has no change of its own. */
  refuseInside(differences: readonly Difference[], isWhole: (folder: Difference) => boolean): void {
    const { keyOf } = this;
    const byPath = new Map(differences.map((each) => [keyOf(each.path), each]));
    const sources = new Set(differences.flatMap(({ source }) => (source ? [keyOf(source.path)] : [])));
    for (const path of this.existing) {
      if (byPath.has(keyOf(path)) || sources.has(keyOf(path))) continue;
      for (let dir = dirName(path); dir !== '/'; dir = dirName(dir)) {
        const folder = byPath.get(keyOf(dir));
        if (!folder || !isWhole(folder) || this.covers(dir)) continue;
        const detail = `${dir} was removed or renamed as a whole, so name that`;
        throw new FsError('EINVAL', { syscall: 'lstat', path, detail });
      }
    }
  }
}

/** `paths` as real paths of `view`. Links are followed on the way to each, and a name that is gone is taken as spelled. */
export function* namePaths({ base, view: { keyOf } }: Overlay, view: Driver, paths: readonly string[]): Task<PathSet> {
  const named = new PathSet(keyOf);
  for (const given of paths) {
    yield* naming('lstat', given, function* () {
      const path = view.absolute(checkPath(given, 'paths'));
      const names = [baseName(path)];
      let dir = dirName(path);
      for (; !(yield* view.probe(dir, true))?.isDirectory(); dir = dirName(dir)) names.unshift(baseName(dir));
      const real = names.reduce(step, yield* view.realpath(dir));
      named.add(real);
      if ((yield* view.exists(real, false)) || (yield* base.exists(real, false))) named.existing.push(real);
      else named.missing.push(given);
    });
  }
  return named;
}

function step(dir: string, name: string): string {
  if (name === '/') return dir;
  if (!isDots(name)) return join(dir, name);
  return name === '.' ? dir : dirName(dir);
}

/**
 * What has to be committed for `named` to be: the folders above them, and the whole of each rename that has an end
 * among them or frees a name that they need. In the order of `differences`.
 */
export function selectToCommit(differences: readonly Difference[], named: PathSet): Difference[] {
  const leaving = new Map<Difference, Difference[]>();
  for (const move of differences) {
    if (move.departure)
      leaving
        .set(move.departure, leaving.get(move.departure) ?? [])
        .get(move.departure)
        ?.push(move);
  }
  named.refuseInside(differences, ({ entry, losesOccupant }) => losesOccupant && entry?.type !== 'directory');
  const ways = new Set(named.existing.map(named.keyOf));
  for (const path of ways) ways.add(dirName(path));
  // What is named through the removed folder that a move leaves is that move, and not the removal.
  const isOnWay = (each: Difference): boolean =>
    ways.has(named.keyOf(each.path)) && !(each.losesOccupant && !each.entry);
  const selected = new Set(differences.filter((each) => isNamed(each, named) || isOnWay(each)));
  for (const difference of selected) {
    if (difference.parent) selected.add(difference.parent);
    for (const move of leaving.get(difference) ?? []) selected.add(move);
  }
  return differences.filter((each) => selected.has(each));
}

export function isNamed({ path, source, departure }: Difference, named: PathSet): boolean {
  // A move out of a removed folder has no difference of its own at the old name.
  return named.covers(path) || (source !== undefined && departure?.isVacated !== true && named.covers(source.path));
}
