// Drops changes from the layer: all of them, or those at some paths.
import { DriverError } from '../../../core/driver-error';
import { toFsError } from '../../../core/fs-error';
import { dirName, isWithin } from '../../../core/paths';
import type { Task } from '../../../core/task';
import { copyOwnerAndMode, copyTimes } from '../attributes';
import type { Overlay } from '../overlay';
import type { Difference } from './differences';
import { isNamed, type PathSet } from './selection';

/** Refuses to delete what lay in the layer's folder before an overlay used it. */
export function checkOwnLayer({ journal }: Overlay): void {
  const detail = "the layer's folder held files before any overlay used it; discard with force to delete them";
  if (journal.state.foreign) throw new DriverError('EPERM', { detail });
}

/** Under the lock: has the paths in `named` show the base again. A rename is undone at both of its ends. */
export function* discardPaths(overlay: Overlay, differences: readonly Difference[], named: PathSet): Task<void> {
  addOtherEnds(differences, named);
  named.refuseInside(
    differences,
    ({ source, isVacated, losesOccupant }) => source !== undefined || isVacated || losesOccupant,
  );
  const tops = differences.filter(({ path }) => named.covers(path) && !named.covers(dirName(path)));
  try {
    // Old names first: stopping halfway then leaves a file under two names, and never under none.
    for (const top of tops.sort((a, b) => Number(b.isVacated) - Number(a.isVacated))) {
      yield* dropFromLayer(overlay, top);
      yield* showOriginal(overlay, top);
    }
  } finally {
    overlay.forgetLayer((path) => named.covers(path));
  }
  const basePaths = tops.flatMap(({ basePath }) => basePath ?? []).map(overlay.view.keyOf);
  const reads = [...overlay.journal.state.reads.keys()].filter((path) => basePaths.some((top) => isWithin(top, path)));
  yield* overlay.journal.note(reads.map((read) => ({ read })));
}

/** Takes the entry of `top`, its marker and all below it out of the layer. */
export function* dropFromLayer({ layer, view }: Overlay, top: Difference): Task<void> {
  yield* layer.setMarker(top.path, undefined);
  if (yield* layer.has(top.path)) yield* layer.removeAtOnce(top.path);
  view.forget();
  for (const { entry } of subtree(top)) {
    if (entry?.inLayer && (entry.type === 'directory' || entry.inLayer.nlink <= 1))
      view.identities.delete(entry.inLayer.ino);
    if (entry?.patch && view.patches.delete(entry.patch.id)) yield* layer.removeTree(entry.patch.path);
  }
}

function subtree(top: Difference): Difference[] {
  const all = [top];
  for (const { children } of all) for (const child of children) all.push(child);
  return all;
}

/** An end of a rename that was not named comes along if that drops nothing else. Otherwise the caller has to decide. */
function addOtherEnds(differences: readonly Difference[], named: PathSet): void {
  const holdsOnlyMoves = (end: Difference): boolean =>
    subtree(end).every((each) => !each.kind && (each === end || !each.isPending));
  let unsettled = differences.filter(({ departure }) => departure);
  for (let count = -1; count !== unsettled.length; ) {
    count = unsettled.length;
    unsettled = unsettled.filter((move) => {
      const ends = [move, move.departure as Difference];
      if (!ends.some((end) => isNamed(end, named))) return true;
      for (const end of ends.filter(({ path }) => !named.covers(path))) {
        const detail = `undoing the rename of ${move.source?.path} would drop the changes at ${end.path}; name that too`;
        if (!holdsOnlyMoves(end)) throw toFsError(new DriverError('EINVAL', { detail }), 'discard', move.path);
        named.add(end.path);
      }
      return false;
    });
  }
}

/** A folder that was removed and made again hides the base's, so the entry to bring back needs a redirect. */
function* showOriginal(overlay: Overlay, { path, parent, basePath }: Difference): Task<void> {
  const { base, layer, view, journal } = overlay;
  if (basePath === undefined || !parent?.baseFolder || parent.entry?.inBase?.path === parent.baseFolder.path) return;
  const original = yield* base.probe(basePath, false);
  if (!original) return;
  const redirect = view.redirectTo(basePath);
  yield* journal.declareFormat();
  if (!original.isDirectory()) return yield* layer.setMarker(path, redirect);
  yield* layer.withScratch(function* (scratch) {
    yield* layer.driver.mkdir(scratch, 0o700);
    yield* layer.setFolderMarker(scratch, redirect);
    yield* copyOwnerAndMode(layer.driver, scratch, view.showBase(original), view.showBase(original));
    yield* copyTimes(layer.driver, scratch, original);
    yield* layer.move(scratch, path);
  });
}
