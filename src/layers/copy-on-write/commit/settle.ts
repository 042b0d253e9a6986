// After a commit: tells the journal what the base holds now, and frees what the layer no longer needs.
import { CALLS_AT_ONCE, forEachLimited } from '../../../core/concurrency';
import { hasCode } from '../../../core/driver-error';
import { dirName } from '../../../core/paths';
import { nothing, recover, type Task } from '../../../core/task';
import { type Baseline, type Fingerprint, fingerprintOf, isWorthDigest, matches, readDigest } from '../baseline';
import type { JournalState, Line } from '../layer/journal-state';
import type { Overlay } from '../overlay';
import type { Difference } from '../review/differences';
import { dropFromLayer } from '../review/discard';
import { PathSet } from '../review/selection';

/** What the base holds at the paths of `landed` is this overlay's own work, and no conflict for a later commit. */
export function* rebaseline(
  overlay: Overlay,
  landed: readonly Difference[],
  written: ReadonlyMap<string, Fingerprint>,
  keepsLayer: boolean,
): Task<void> {
  const { journal, options } = overlay;
  const lines: Line[] = [];
  yield* forEachLimited(landed, CALLS_AT_ONCE, function* ({ path, entry, kind }) {
    const isRead = options.tracksReads && entry?.type !== 'directory';
    if (!kind || (!keepsLayer && !isRead)) return;
    const base = entry ? (written.get(path) ?? (yield* lookAt(overlay, path))) : null;
    if (keepsLayer) lines.push({ path, base, former: kind === 'added' ? null : journal.baseline(path) });
    if (isRead) lines.push({ read: path, saw: base ?? undefined });
  });
  yield* journal.note(keepsLayer ? [...goneBelow(journal.state, landed), ...lines] : lines);
}

/** What was in a folder that the commit has removed is gone too, though it has no difference of its own. */
function goneBelow({ baselines, keyOf }: JournalState, landed: readonly Difference[]): Line[] {
  const removed = landed.filter(({ entry, occupant }) => occupant?.type === 'directory' && entry?.type !== 'directory');
  const folders = new PathSet(keyOf);
  for (const { path } of removed) folders.add(path);
  const gone = removed.length > 0 ? [...baselines].filter(([path, base]) => base && folders.covers(dirName(path))) : [];
  return gone.map(([path, former]) => ({ path, base: null, former }));
}

/** After a crash, nothing says which steps were taken. Where the base agrees with the layer, they were. */
export function* rebaselineAgreeing(overlay: Overlay, differences: readonly Difference[]): Task<void> {
  const lines: Line[] = [];
  for (const { entry, kind, counterpart } of differences) {
    const isOutdated = counterpart && !matches(overlay.journal.baseline(counterpart.path), counterpart.info);
    if (!entry?.inLayer || kind || !isOutdated) continue;
    const base = yield* lookAt(overlay, counterpart.path);
    const isCopy = entry.type !== 'file' || base?.digest === (yield* digestIn(overlay, entry));
    if (isCopy) lines.push({ path: counterpart.path, base });
  }
  yield* overlay.journal.note(lines);
}

function digestIn(
  { layer }: Overlay,
  { path, info, patch }: NonNullable<Difference['entry']>,
): Task<string | undefined> {
  return patch ? nothing : readDigest(layer.driver, path, info);
}

/** The commit may have given a folder a mode that shuts the way. Nothing behind it can be looked at, or changed. */
function unlessShut<T>(look: () => Task<T>): Task<T | undefined> {
  return recover<T | undefined>(look, (error) => {
    if (!hasCode(error, 'EACCES')) throw error;
    return nothing;
  });
}

function* lookAt({ base }: Overlay, path: string): Task<Baseline> {
  const info = yield* unlessShut(() => base.probe(path, false));
  if (!info) return null;
  return fingerprintOf(info, isWorthDigest(base, info) ? yield* readDigest(base, path, info) : undefined);
}

/** Under the lock: takes out of the layer each tree in which nothing is pending or open. */
export function* prune(
  overlay: Overlay,
  differences: readonly Difference[],
  landed: ReadonlySet<Difference>,
  open: readonly string[],
): Task<void> {
  const kept = new Set(open);
  for (const difference of differences) {
    if (!difference.isPending || landed.has(difference)) continue;
    kept.add(difference.path).add(difference.departure?.path ?? '/');
  }
  for (const path of kept) kept.add(dirName(path));
  kept.add('/');
  for (const difference of differences) {
    const { path } = difference;
    if (kept.has(path) || !kept.has(dirName(path))) continue;
    // Only then does the base's entry show in its place.
    if ((yield* unlessShut(() => overlay.view.at(dirName(path))))?.inBase?.path === dirName(path))
      yield* dropFromLayer(overlay, difference);
  }
}
