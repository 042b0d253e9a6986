// Works out which differences a list of paths stands for.
import { naming } from '../../../core/api/boundary';
import { checkPath } from '../../../core/arguments';
import { Fault } from '../../../core/fault';
import { baseName, dirName, isDots, join } from '../../../core/paths';
import { done, type Task } from '../../../core/task';
import type { Overlay } from '../overlay';
import type { Difference } from './differences';

/** Files and folders that a caller has named, each with all that is below it. */
export class PathSet {
  private readonly keys = new Set<string>();

  constructor(private readonly keyOf: (path: string) => string) {}

  add(path: string): void {
    this.keys.add(this.keyOf(path));
  }

  covers(path: string): boolean {
    for (let key = this.keyOf(path); ; key = dirName(key)) {
      if (this.keys.has(key)) return true;
      if (key === '/') return false;
    }
  }
}

/** `paths` as real paths. Links are followed on the way to each, and a name that is gone is taken as it is spelled. */
export function* namePaths(
  overlay: Overlay,
  realpath: (path: string) => Task<string | undefined>,
  paths: readonly string[],
  differences: readonly Difference[],
): Task<PathSet> {
  const { keyOf } = overlay.view;
  const named = new PathSet(keyOf);
  const real: string[] = [];
  for (const given of paths) {
    const path = yield* naming('lstat', given, () => done(overlay.base.absolute(checkPath(given, 'paths'))));
    const missing = [baseName(path)];
    let dir = dirName(path);
    let found = yield* naming('lstat', given, () => realpath(dir));
    for (; found === undefined; found = yield* realpath(dir)) [dir] = [dirName(dir), missing.unshift(baseName(dir))];
    real.push(missing.reduce(step, found));
    named.add(real.at(-1) as string);
  }
  const gone = differences.filter((each) => each.entry?.type !== 'directory' && (each.isVacated || each.losesOccupant));
  const goneByPath = new Map(gone.map((each) => [keyOf(each.path), each.path]));
  const sources = new Set(differences.flatMap(({ source }) => (source ? [keyOf(source.path)] : [])));
  for (const path of real.filter((each) => !sources.has(keyOf(each)))) {
    for (let dir = dirName(path); dir !== '/'; dir = dirName(dir)) {
      if (!goneByPath.has(keyOf(dir)) || named.covers(dir)) continue;
      const detail = `${dir} was removed or renamed as a whole, so name that`;
      yield* naming('lstat', path, () => {
        throw new Fault('EINVAL', { detail });
      });
    }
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
  const selected = new Set(differences.filter((each) => isNamed(each, named)));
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
