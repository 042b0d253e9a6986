// Tells afterwards whether a commit made its moves, for a layer whose commit another overlay has ended.
import { toBytes } from '../../../core/bytes';
import type { Driver } from '../../../core/driver/driver';
import { hasCode } from '../../../core/driver-error';
import { type FileInfo, sortByName } from '../../../core/file-info';
import type { Task } from '../../../core/task';
import { digestOf, isUnchanged, readDigest } from '../baseline';
import type { Witness } from '../layer/journal-state';
import type { Layer } from '../layer/layer';
import type { Overlay } from '../overlay';
import type { Difference } from '../review/differences';

const MAX_WITNESSES = 16;
const FIELDS = ['ino', 'size', 'mtimeMs', 'birthtimeMs'] as const;
/** More than a stranger of the same size scores, and less than the entry itself. */
const EDITED_LIKENESS = 3.5;

/** Describes some of the entries that `differences` move. */
export function* chooseWitnesses(base: Driver, differences: readonly Difference[]): Task<Witness[]> {
  const moves = differences.flatMap(({ source, path: to }) => (source ? [{ source, to }] : []));
  const sources = new Map(moves.map(({ source }) => [source.path, source.info]));
  const witnesses: Witness[] = [];
  for (const { source, to } of moves.slice(0, MAX_WITNESSES)) {
    const { ino, size, mtimeMs, birthtimeMs } = source.info;
    // Not every store has inode numbers that last, so only content tells two alike entries that trade places apart.
    const digest = sources.get(to)?.size === size ? yield* contentDigest(base, source.path, source.info) : undefined;
    witnesses.push({ from: source.path, to, ino, size, mtimeMs, birthtimeMs, digest });
  }
  return witnesses;
}

/** Whether all of the moves were made, or none. Undefined if the base does not tell. */
export function* askWitnesses(
  { layer, journal }: Overlay,
  base: Driver,
  witnesses: readonly Witness[],
): Task<boolean | undefined> {
  let lead = 0;
  for (const witness of witnesses) {
    const asEdited = (yield* hasEditOf(layer, base, witness.to)) ? EDITED_LIKENESS : 0;
    lead += Math.max(asEdited, yield* likeness(base, witness, witness.to));
    lead -= yield* likeness(base, witness, witness.from);
  }
  if (lead !== 0) return lead > 0;
  // A hard link has left the file under both names. The new one then no longer holds what it held.
  for (const { to } of witnesses) {
    const [before, now] = [journal.baseline(to), yield* base.probe(to, false)];
    if (before !== undefined && now && !(yield* isUnchanged(base, to, before, now))) return true;
  }
  return undefined;
}

/** A file that was moved and edited ends up like the layer's, and not like itself. */
function* hasEditOf(layer: Layer, base: Driver, path: string): Task<boolean> {
  const [edited, there] = [yield* layer.probe(path), yield* base.probe(path, false)];
  if (!edited?.isFile() || !there?.isFile() || edited.size !== there.size) return false;
  return (yield* readDigest(layer.driver, path, edited)) === (yield* readDigest(base, path, there));
}

function* likeness(base: Driver, witness: Witness, path: string): Task<number> {
  const info = yield* base.probe(path, false);
  if (!info) return 0;
  const hasContent = witness.digest !== undefined && witness.digest === (yield* contentDigest(base, path, info));
  return 1 + Number(hasContent) + FIELDS.filter((field) => witness[field] === info[field]).length;
}

/** A folder's content is its listing. */
function* contentDigest(base: Driver, path: string, info: FileInfo): Task<string | undefined> {
  if (!info.isDirectory()) return yield* readDigest(base, path, info);
  try {
    const entries = sortByName(yield* base.readDir(path));
    return digestOf(toBytes(entries.map(({ name, type }) => `${type} ${name}`).join('/')));
  } catch (error) {
    if (!hasCode(error, 'EACCES')) throw error;
    return undefined;
  }
}
