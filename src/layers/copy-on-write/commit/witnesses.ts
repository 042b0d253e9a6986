// Tells afterwards whether a commit made its moves, for a layer whose commit another overlay has ended.
import { toBytes } from '../../../core/bytes';
import type { Driver } from '../../../core/driver/driver';
import { hasCode } from '../../../core/driver-error';
import { Entry } from '../../../core/posix/resolve';
import { map, type Task } from '../../../core/task';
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
    const digest = sources.get(to)?.size === size ? yield* contentDigest(base, source) : undefined;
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
  const atNewNames: Entry[] = [];
  for (const witness of witnesses) {
    const [from, to] = [yield* entryAt(base, witness.from), yield* entryAt(base, witness.to)];
    if (from) lead -= yield* likeness(base, witness, from);
    if (!to) continue;
    atNewNames.push(to);
    const asEdited = (yield* isEditOf(layer, base, to)) ? EDITED_LIKENESS : 0;
    lead += Math.max(asEdited, yield* likeness(base, witness, to));
  }
  if (lead !== 0) return lead > 0;
  // A hard link has left the file under both names. The new one then no longer holds what it held.
  for (const { path, info } of atNewNames) {
    const before = journal.baseline(path);
    if (before !== undefined && !(yield* isUnchanged(base, path, before, info))) return true;
  }
  return undefined;
}

function entryAt(base: Driver, path: string): Task<Entry | undefined> {
  return map(base.probe(path, false), (info) => info && new Entry(path, info));
}

/** A file that was moved and edited ends up like the layer's, and not like itself. */
function* isEditOf(layer: Layer, base: Driver, { path, info }: Entry): Task<boolean> {
  const edited = yield* layer.probe(path);
  if (!edited?.isFile() || !info.isFile() || edited.size !== info.size) return false;
  return (yield* readDigest(layer.driver, path, edited)) === (yield* readDigest(base, path, info));
}

function* likeness(base: Driver, witness: Witness, entry: Entry): Task<number> {
  const hasContent = witness.digest !== undefined && witness.digest === (yield* contentDigest(base, entry));
  return 1 + Number(hasContent) + FIELDS.filter((field) => witness[field] === entry.info[field]).length;
}

/** A folder's content is its listing. */
function* contentDigest(base: Driver, { path, info }: Entry): Task<string | undefined> {
  if (!info.isDirectory()) return yield* readDigest(base, path, info);
  try {
    const entries = yield* base.readDir(path);
    return digestOf(toBytes(entries.map(({ name, type }) => `${type} ${name}`).join('/')));
  } catch (error) {
    if (!hasCode(error, 'EACCES')) throw error;
    return undefined;
  }
}
